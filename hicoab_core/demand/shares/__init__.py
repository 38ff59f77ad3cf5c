"""How a shelf's units split between its products."""
