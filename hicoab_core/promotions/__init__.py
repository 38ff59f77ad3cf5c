"""Which promotions paid, and a better calendar. docs/methods/promotions.md has the method."""
