"""Plans, what-ifs and live use."""
