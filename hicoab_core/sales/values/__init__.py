"""Cells as dates and numbers, however they are spelt."""
