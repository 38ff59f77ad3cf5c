"""What the dashboard keeps on disk. docs/reference/dashboard.md describes the folders."""
