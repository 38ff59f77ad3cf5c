"""Randomisation inference for a lift, with covariance adjustment (Fisher; Rosenbaum).

If the change multiplies sales by 1 + τ, then without it they would have been Y − θ·W·Y, where
θ = τ / (1 + τ) and W marks the test arm. The statistic is linear in sales, so each other way of
dealing the arms overtakes the real one at a single θ. The interval's ends are order statistics of
those crossings: the interval is the test, inverted exactly.
"""

from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.shop_tests.adjustment import Adjustment
from hicoab_core.shop_tests.timetable import Timetable

ALPHA = 0.1
# The chance of a false alarm that all the early looks at a test share between them.
EARLY_ALPHA = 0.02
_TIE = 1e-9
# A period with less than this part of the usual sales is too noisy to be scaled up in full.
_QUIETEST = 0.7


@dataclass(frozen=True)
class LiftInterval:
    """A measured change, as a fraction. An end is infinite where the sales cannot bound it."""

    estimate: float = np.nan
    low: float = -np.inf
    high: float = np.inf

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2


class Ridge:
    """Weighted ridge regression on covariates, each with a penalty of 1."""

    def __init__(self, adjustment: Adjustment, baseline: Floats) -> None:
        """`baseline` has shape (rows, blocks)."""
        weights = (baseline * adjustment.steadiness[:, None]).ravel()
        self._weights = weights / (weights[weights > 0].mean() if weights.any() else 1)
        root = np.sqrt(self._weights)[:, None]
        vectors, values, _ = np.linalg.svd(adjustment.covariates * root, full_matrices=False)
        self.explained = vectors * root * values / np.hypot(values, 1)

    def scores(self, values: Floats) -> Floats:
        """Weighted residuals, for cells on the last axis."""
        return values * self._weights - values @ self.explained @ self.explained.T

    def information(self, arms: Floats) -> Floats:
        """The weighted sum of squares of each assignment that the covariates leave."""
        return arms**2 @ self._weights - np.square(arms @ self.explained).sum(axis=-1)


class Comparison:
    """Compares the arms in a test's panel, under `assignments` (ways, rows, blocks).

    An assignment is true in the test arm, or else holds the share of the changes that was made.
    """

    def __init__(
        self, panel: Floats, adjustment: Adjustment, timetable: Timetable, assignments: np.ndarray
    ) -> None:
        seen = ~np.isnan(panel) & timetable.counted & (adjustment.baseline > 0)
        self._sales = np.where(seen, panel, 0.0)
        self._baseline = adjustment.baseline * seen
        self._timetable, self._assignments = timetable, assignments
        self._member = np.eye(timetable.blocks)[timetable.block]
        self._weights = (self._baseline @ self._member).ravel()
        self._ridge = Ridge(adjustment, self._baseline @ self._member)
        if timetable.swap_at:
            # A row's own level cancels only if a busy period weighs no more than a quiet one.
            busy = np.maximum(self._busy(self._sales)[0], _QUIETEST)
            self._member = (np.where(timetable.swapped, -1, 1) / busy)[:, None]
        arms = assignments.reshape(len(assignments), -1).astype(float)
        information = self._ridge.information(arms)
        self._contrasts = arms / np.sqrt(np.where(information > 1e-6, information, np.inf))[:, None]

    def lift(self, alpha: float = ALPHA) -> LiftInterval:
        """The lift, where the first assignment is the one that was run."""
        gaps, slopes = self._gaps(1)
        whole, part = (self._contrasts[0] @ scores for scores in (self._scores(), self._part(1)[0]))
        if part <= 0 or whole >= part:
            return LiftInterval()
        low = _order_statistic(gaps, slopes, alpha)[0]
        high = -_order_statistic(-gaps, slopes, alpha)[0]
        theta = whole / part
        return LiftInterval(_as_lift(theta), _as_lift(min(low, theta)), _as_lift(max(high, theta)))

    def least_lifts(self, count: int) -> Floats:
        """For each of the first `count` assignments, the least added lift that would be found."""
        return -_order_statistic(*self._gaps(count), ALPHA)

    def _gaps(self, count: int) -> tuple[Floats, Floats]:
        """Return how far each real statistic leads the others, and the test arm's part.

        The shape is (count, ways).
        """
        whole, parts = self._contrasts @ self._scores(), self._part(count) @ self._contrasts.T
        return whole[:count, None] - whole, np.diag(parts)[:, None] - parts

    def _part(self, count: int) -> Floats:
        """Return the test arm's own scores under the first `count` assignments, by cell."""
        return self._scores(self._timetable.by_period(self._assignments[:count]))

    def _scores(self, among: np.ndarray | bool = True) -> Floats:
        """Return each cell's weighted residual, counting only the sales `among` those marked."""
        sales = self._sales * among
        if self._member.shape[1] == 1:
            # Taking out each period's level keeps a row that missed a busy week comparable.
            sales = sales - self._busy(sales) * self._baseline
        cells = (sales @ self._member).reshape(*sales.shape[:-2], -1)
        return self._ridge.scores(cells / np.where(self._weights > 0, self._weights, 1))

    def _busy(self, sales: Floats) -> Floats:
        expected = self._baseline.sum(axis=0)
        return sales.sum(axis=-2, keepdims=True) / np.where(expected > 0, expected, 1)


def alpha_at(timetable: Timetable, periods: int, ways: int) -> float:
    """The level for a look after so many periods: Haybittle and Peto's rule, by Bonferroni."""
    if periods >= timetable.periods:
        return ALPHA
    return max(EARLY_ALPHA / max(len(timetable.looks) - 1, 1), min(2 / ways, 0.001))


def _order_statistic(gaps: Floats, slopes: Floats, alpha: float) -> Floats:
    """The least θ that a one-sided test at alpha / 2 accepts. Ties count against rejecting."""
    tie = _TIE * np.abs(slopes).max(axis=1, keepdims=True) + 1e-300
    crossings = np.where(slopes > tie, gaps / np.maximum(slopes, tie), -np.inf)
    crossings[(slopes <= tie) & (gaps > tie)] = np.inf
    rank = int(alpha / 2 * gaps.shape[1] + _TIE)
    return np.partition(crossings, rank, axis=1)[:, rank]


def _as_lift(theta: float) -> float:
    """Return τ = θ / (1 − θ), which is unbounded from θ = 1."""
    if np.isinf(theta) or theta >= 1:
        return float(np.sign(theta) * np.inf)
    return float(theta / (1 - theta))
