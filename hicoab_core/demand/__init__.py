"""The default method, on product lines. docs/method.md has its equations."""
