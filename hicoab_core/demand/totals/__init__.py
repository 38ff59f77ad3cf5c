"""What a whole shelf takes."""
