"""Reports, pivots and split tables, made into one long table."""
