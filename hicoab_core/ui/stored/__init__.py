"""What the dashboard keeps on disk. docs/dashboard.md describes the folders."""
