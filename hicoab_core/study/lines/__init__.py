"""A study's steps under the default method."""
