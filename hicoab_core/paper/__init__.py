"""The paper's method: its encodings, its fit, and Algorithm 1."""
