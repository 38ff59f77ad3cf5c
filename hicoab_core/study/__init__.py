"""A study, its recipe, and their files."""
