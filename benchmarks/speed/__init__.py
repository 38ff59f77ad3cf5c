"""Speed of the solver and the fits, as ratios measured in one run. See docs/methods/figures.md."""
