"""The replay under the paper's method."""
