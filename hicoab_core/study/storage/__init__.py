"""The study file and the recipe file."""
