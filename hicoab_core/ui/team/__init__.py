"""Serving a team: its settings, sign-in, limits and sharing. docs/guide/serve.md sets it up."""
