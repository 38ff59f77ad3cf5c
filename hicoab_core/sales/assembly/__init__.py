"""From the rows in use to a sales history."""
