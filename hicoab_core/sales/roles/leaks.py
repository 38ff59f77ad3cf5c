"""Columns that follow from the sales, and so must never be used to explain them."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints, sum_by
from hicoab_core.sales.values.cells import ALMOST_ALWAYS

_FEWEST_ROWS = 20
_FEWEST_GROUPS = 3
# A column that correlates with sales this closely is those sales in another form.
_MIRRORS = 0.95
# A count of shoppers need only lean towards sales to be suspect. Weather may lean further.
_COUNT_LEANS, _MEASURE_LEANS = 0.4, 0.8
# Dividing by sales must shrink a figure's spread to this share, to show that it is per unit sold.
_SHRUNK = 0.8
# A count of shoppers has more values than this. A rating or a code has fewer.
_FEW_VALUES = 4
# A total that someone copied in may be this far out, through rounding or another cut-off.
_NEAR_TOTAL = 0.02


class Outcomes:
    """Units and revenue, row for row with the columns that are tested against them."""

    def __init__(self, units: Floats, revenue: Floats, product: Ints, cell: Ints) -> None:
        self._outcomes = (units, revenue)
        self._product, self._cell = product, cell

    def mirrored_by(self, numbers: Floats) -> bool:
        return any(abs(_correlation(numbers, outcome)) > _MIRRORS for outcome in self._outcomes)

    def proportional_to(self, numbers: Floats) -> bool:
        """Whether an amount is so much for each unit sold, as money given away is."""
        for outcome in self._outcomes:
            both = (np.abs(numbers) > 0) & (outcome > 0)
            if both.sum() >= _FEWEST_ROWS:
                logs = np.log(np.abs(numbers[both]))
                if np.std(logs - np.log(outcome[both])) < _SHRUNK * np.std(logs) - 1e-9:
                    return True
        return False

    def split_by(self, flags: Floats) -> bool:
        """Whether a flag says only that sales were above or below some mark."""
        if np.isfinite(flags).sum() < _FEWEST_ROWS:
            return False
        for outcome in self._outcomes:
            for groups in (np.zeros_like(self._product), self._product):
                ends = pd.Series(outcome).groupby([groups, flags == 1]).agg(["min", "max"])
                ends = ends.unstack().dropna()
                if len(ends) and ends.shape[1] == 4:
                    above = ends["min", True] > ends["max", False]
                    below = ends["max", True] < ends["min", False]
                    if above.all() or below.all():
                        return True
        return False

    def followed_by(self, numbers: Floats) -> bool:
        """Whether a figure for a location and period rises and falls with its sales."""
        known = numbers[np.isfinite(numbers)]
        counts = ((known % 1 == 0) & (known >= 0)).all() and len(np.unique(known)) > _FEW_VALUES
        bar = _COUNT_LEANS if counts else _MEASURE_LEANS
        totals = (sum_by(self._cell, outcome)[self._cell] for outcome in self._outcomes)
        return any(_correlation(numbers, total) > bar for total in totals)

    def summed_up_by(self, numbers: Floats, groups: Ints) -> bool:
        """Whether a product's or a location's figure is its total or its average sales."""
        sizes = np.bincount(groups)
        if np.count_nonzero(sizes) < _FEWEST_GROUPS:
            return False
        totals = [sum_by(groups, outcome)[groups] for outcome in self._outcomes]
        return any(
            np.isclose(numbers, figure, rtol=_NEAR_TOTAL).mean() > ALMOST_ALWAYS
            for total in totals
            for figure in (total, total / sizes[groups])
        )


def _correlation(numbers: Floats, sales: Floats) -> float:
    known = np.isfinite(numbers)
    if known.sum() < _FEWEST_ROWS or np.ptp(numbers[known]) == 0 or np.ptp(sales[known]) == 0:
        return 0.0
    return float(np.corrcoef(numbers[known], sales[known])[0, 1])
