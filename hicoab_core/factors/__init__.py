"""A fit's factors, in the user's words."""
