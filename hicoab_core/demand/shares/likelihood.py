"""How a shelf's units split between its products: the nested logit of equation (3)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hicoab_core.arrays import Floats, Ints, batches
from hicoab_core.demand import priors

# Keeps exp() and its sums inside single precision.
LARGEST_UTILITY = 40.0


class UnitsFit(NamedTuple):
    """The units that each line sold, and those that the share model fitted to it."""

    sold: Floats
    fitted: Floats


@dataclass(frozen=True, eq=False)
class Nesting:
    """The attribute whose values are nests, within which products compete most closely.

    `independence` is 1 where they do not, and nears 0 for perfect substitutes. A nest's
    total answers to prices as if its independence were less by `damping`, which is 0 in a forecast.
    """

    attribute: str | None = None
    independence: float = 1.0
    damping: float = 0.0

    def crowding(self, total: Floats, at_usual_prices: Floats) -> Floats:
        """Return what multiplies a line's attraction, given its nest's totals of attraction."""
        # This is quicker than a power.
        factor = np.exp(np.log(total + (total <= 0)) * (self.independence - self.damping - 1))
        return factor * at_usual_prices**self.damping if self.damping else factor


def bounded_nesting(attribute: str, independence: float) -> Nesting:
    """Return a nesting whose independence is within its bounds. At 1 there are no nests."""
    if independence >= 1:
        return Nesting()
    return Nesting(attribute, max(independence, priors.LEAST_INDEPENDENCE))


class Grouping:
    """Each line's cell (a location in a period, in order) and its nest within the cell."""

    def __init__(self, cell: Ints, nest: Ints) -> None:
        self.nest_count = int(nest.max()) + 1
        self._cell, self._nest = cell, nest.astype(np.min_scalar_type(self.nest_count))
        self._sizes = np.bincount(cell)
        self._starts = np.cumsum(self._sizes) - self._sizes
        if self.nest_count > 1:
            lines = np.arange(len(cell) + 1, dtype=np.int32)
            entries = np.ones(len(cell), np.float32), self.nest_cell.astype(np.int32), lines
            shape = len(self._sizes) * self.nest_count, len(cell)
            self._members = sparse.csc_array(entries, shape=shape).tocsr()
            self._homes = self._members.T

    @property
    def nest_cell(self) -> Ints:
        return self._cell * self.nest_count + self._nest

    def by_nest(self, values: Floats) -> Floats:
        """Return the lines' `values` summed, with shape (cells, nests)."""
        if self.nest_count == 1:
            return np.add.reduceat(values, self._starts).astype(float)[:, None]
        return (self._members @ values).astype(float, copy=False).reshape(-1, self.nest_count)

    def to_lines(self, by_nest: Floats) -> Floats:
        """Return each line's entry of a table with shape (cells, nests)."""
        if self.nest_count == 1:
            return by_nest.ravel().repeat(self._sizes)
        return self._homes @ by_nest.ravel()


def attraction(utility: Floats) -> Floats:
    """Return exp(utility), bounded so that sums of it stay finite."""
    bounded = utility.clip(-LARGEST_UTILITY, LARGEST_UTILITY)
    return np.exp(bounded, out=bounded)


def pull(utility: Floats, at_usual_price: Floats, grouping: Grouping, nesting: Nesting) -> Floats:
    """Each line's units, up to a factor shared by its cell."""
    own = attraction(utility)
    if nesting.independence == 1:
        return own
    total = grouping.by_nest(own)
    usual = grouping.by_nest(attraction(at_usual_price)) if nesting.damping else total
    return own * grouping.to_lines(nesting.crowding(total, usual).astype(own.dtype))


class ShareLikelihood:
    """The fit of utilities to units sold, given each cell's total.

    Conditioning on the total removes everything that moves a whole shelf, such as footfall,
    season and promotions timed to it. Lines that `ran_out` of stock count as not on offer.
    """

    def __init__(
        self, units: Floats, grouping: Grouping, independence: float, ran_out: Ints | None = None
    ) -> None:
        self.ran_out = np.zeros(0, dtype=int) if ran_out is None else ran_out
        if len(self.ran_out):
            units = units.copy()
            units[self.ran_out] = 0
        self.units = units
        self.grouping = grouping
        self.independence = independence
        self.nest_units = grouping.by_nest(units)
        self.cell_units = self.nest_units.sum(axis=1, keepdims=True)

    def fitted(self, utility: Floats) -> Floats:
        """Each line's expected part of its cell's units."""
        return self._spread(attraction(utility), observed_weight=0.0)[0]

    def matched(self, utility: Floats) -> Floats:
        """The units whose excess over those sold is the gradient of the loss in utility."""
        return self.loss_and_matched(utility)[1]

    def loss_and_matched(self, utility: Floats) -> tuple[float, Floats]:
        """Return the negative log-likelihood, up to a constant, and the `matched` units."""
        own, chosen = np.empty_like(utility), 0.0
        # Short runs stay in the cache, and keep single precision's rounding far below the noise.
        for rows in batches(len(own)):
            bounded = utility[rows].clip(-LARGEST_UTILITY, LARGEST_UTILITY, out=own[rows])
            chosen += float(self.units[rows] @ bounded)
            np.exp(bounded, out=bounded)
        matched, nests, cells = self._spread(own, observed_weight=1 - self.independence)
        loss = np.vdot(self.cell_units, np.log(cells))
        if self.independence < 1:
            loss += (1 - self.independence) * np.vdot(self.nest_units, np.log(nests))
        return float(loss) - chosen, matched

    def _spread(self, own: Floats, observed_weight: float) -> tuple[Floats, Floats, Floats]:
        """Attractions, turned into units in place, and their totals by nest and by cell."""
        own[self.ran_out] = 0
        nests = self.grouping.by_nest(own)
        stocked = nests > 0
        nests += ~stocked
        draw = np.exp(self.independence * np.log(nests)) * stocked
        cells = draw @ np.ones((draw.shape[1], 1)) + 1e-200
        target = draw * ((1 - observed_weight) * self.cell_units / cells)
        target += observed_weight * self.nest_units
        own *= self.grouping.to_lines((target / nests).astype(own.dtype))
        return own, nests, cells


def half_deviance(units: Floats, fitted: Floats) -> float:
    """The Poisson loss, zero for a perfect fit."""
    tiny = np.float32(1e-20)
    pairs = ((units[rows], fitted[rows]) for rows in batches(len(units)))
    return sum(
        float((y * np.log((y + tiny) / (mean + tiny)) - (y - mean)).sum(dtype=np.float64))
        for y, mean in pairs
    )
