"""Simulated shops with a known truth, which only benchmarks and tests open."""
