"""Designing a randomised test in the shops, and reading it. docs/testing.md has the method."""
