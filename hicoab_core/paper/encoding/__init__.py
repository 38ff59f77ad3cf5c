"""The paper's encodings: a whole shelf as one action vector."""
