"""The default method, on product lines. docs/methods/model.md has its equations."""
