"""The practical plan: a short list of decisions that fit how the shop is run."""
