"""A study's tests in the shops: what to test, and what follows from a read-out."""
