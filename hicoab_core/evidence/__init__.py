"""The checks on a claimed gain, and their verdict."""
