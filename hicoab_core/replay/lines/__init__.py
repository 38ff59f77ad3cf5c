"""The replay under the default method, on product lines."""
