"""HiCCAB, the paper's Algorithm 1, and the action spaces that it chooses from."""
