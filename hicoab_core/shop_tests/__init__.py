"""Randomised tests in the shops: what to test, the design, the read-out and what follows."""
