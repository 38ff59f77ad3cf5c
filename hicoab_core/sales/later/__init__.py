"""Later files, read in an existing study's terms."""
