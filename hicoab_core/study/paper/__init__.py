"""A study's steps under the paper's method."""
