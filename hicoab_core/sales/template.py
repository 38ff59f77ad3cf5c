"""A small invented file that shows the layout which needs no settings."""

from importlib import resources

TEMPLATE = (resources.files(__package__) / "template.csv").read_bytes()
