"""A forecast that knows no actions: each location's usual takings, moved by the context."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints, rows_of_each, sum_by
from hicoab_core.paper.encoding.design import Design

_STANDING = ("constant", "location", "location attribute")
_SLOW = ("year", "month", "season")
# A drifting baseline takes its level from this share of the periods, or from at least four.
_NEARBY_SHARE = 1 / 16
_FEWEST_NEARBY = 4


class Style(NamedTuple):
    """One variant of the baseline. Cross-validation chooses among `STYLES`.

    `shrinkage` is the ridge penalty, in periods' worth of evidence that a context has no effect. A
    `drifting` baseline takes its level from the nearest periods instead of the year and month.
    """

    shrinkage: float
    drifting: bool = False


STYLES = tuple(
    Style(shrinkage, drifting)
    for drifting in (False, True)
    for shrinkage in (0.1, 1.0, 10.0, 100.0, 1e9)
)


class NoActionBaseline:
    """y ≈ level(location) · (1 + xᵀβ), by ridge regression, for any choice of held-out periods.

    A season scales a large store more than a small one, and a shop may grow. Were the baseline
    blind to either, slowly changing shelves could stand in for it and pass for skill.
    """

    def __init__(self, design: Design, periods: Ints) -> None:
        """Prepare to learn from `periods`, and from no others."""
        self._cells = cells = design.cells
        kinds = np.array([column.kind for column in design.context_encoder.columns])
        moving = ~np.isin(kinds, _STANDING)
        self._short_term = np.append(True, ~np.isin(kinds[moving], _SLOW))
        self._rows = np.column_stack(
            [np.ones(len(cells.period)), design.contexts[:, moving], cells.rewards]
        )
        self._usable = np.isin(cells.period, periods)
        self._moments = self._moments_of(np.flatnonzero(self._usable))

    def predict(self, held_out: Ints, styles: Sequence[Style]) -> Floats:
        """Forecasts for the cells of the `held_out` periods, one row for each style."""
        held = np.isin(self._cells.period, held_out)
        moments = self._moments - self._moments_of(np.flatnonzero(held & self._usable))
        # The first row and column of the moments are the constant's, and the last the reward's.
        counts, totals = moments[:, 0, 0], moments[:, 0, -1]
        # A location's level is its mean reward or, if it has no period left, that of all locations.
        level = np.where(counts > 0.5, totals / np.maximum(counts, 1), totals.sum() / counts.sum())
        # The normal equations for β in y − level ≈ level · xᵀβ.
        gram = np.einsum("l,lij->ij", level**2, moments[:, :-1, :-1])
        target = level @ moments[:, :-1, -1] - gram[:, 0]
        forecasts = []
        for shrinkage, drifting in styles:
            used = self._short_term if drifting else np.ones_like(self._short_term)
            ridge = np.eye(used.sum()) * (shrinkage * (level @ level or 1.0))
            slopes = np.zeros(len(used))
            slopes[used] = np.linalg.solve(gram[np.ix_(used, used)] + ridge, target[used])
            fitted = level[self._cells.location] * (1 + self._rows[:, :-1] @ slopes)
            forecasts.append(fitted[held] * (self._drift(fitted, held) if drifting else 1))
        return np.array(forecasts)

    def _drift(self, fitted: Floats, held: Bools) -> Floats:
        """For each held-out cell, the factor that best fits the nearest periods learnt from."""
        cells, seen = self._cells, self._usable & ~held
        overlap = sum_by(cells.period, fitted * cells.rewards)
        size = sum_by(cells.period, fitted**2)
        known = np.flatnonzero(sum_by(cells.period, seen))
        wanted, owner = np.unique(cells.period[held], return_inverse=True)
        count = max(round(_NEARBY_SHARE * len(known)), _FEWEST_NEARBY)
        nearest = known[np.argsort(np.abs(known - wanted[:, None]), kind="stable")[:, :count]]
        overlap, size = overlap[nearest].sum(axis=1), size[nearest].sum(axis=1)
        return np.divide(overlap, size, out=np.ones(len(size)), where=size > 0)[owner]

    def _moments_of(self, cells: Ints) -> Floats:
        """Each location's sum of outer products of (1, x, y)."""
        location = self._cells.location
        tables = (self._rows[cells[at]] for at in rows_of_each(location[cells], location.max() + 1))
        return np.array([rows.T @ rows for rows in tables])
