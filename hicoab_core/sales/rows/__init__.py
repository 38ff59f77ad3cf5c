"""Each row parsed, and either used or set aside with its reason."""
