"""The squared loss in forms that the solver can invert quickly, one for each shape of data."""
