"""Splitting columns over cells into location effects, period effects and what is left."""

import numpy as np
from scipy import signal, sparse, special

from hicoab_core.arrays import Floats, Ints, numbered
from hicoab_core.demand import priors
from hicoab_core.sales.history import PERIODS_PER_YEAR, SalesHistory


class Panel:
    """Weighted two-way effects on cells sorted by period, any of which may be missing."""

    def __init__(self, period: Ints, location: Ints, weight: Floats) -> None:
        self.periods, self.period = numbered(period)
        self.locations, self.location = numbered(location)
        self._slot = self.period * len(self.locations) + self.location
        self.weight = weight
        self._totals = [summing(key, weight) for key in (self.period, self.location)]
        self._grid = np.zeros((len(self.periods), len(self.locations)))
        self._grid[self.period, self.location] = weight
        self.period_weight = self._grid.sum(axis=1)
        self._share = self._grid / self.period_weight[:, None]
        location_weight = self._grid.sum(axis=0)
        # The ridge settles the constant that the two kinds of effect could pass between them.
        self._system = np.diag(location_weight * (1 + 1e-9)) - self._grid.T @ self._share

    @property
    def spare_cells(self) -> int:
        """The residual degrees of freedom once both kinds of effect are fitted."""
        return max(len(self.period) - len(self.periods) - len(self.locations) + 1, 0)

    def split(self, columns: Floats) -> tuple[Floats, Floats]:
        """Each period's effect on each column, and the remainder in each cell."""
        by_period, by_location = (total @ columns for total in self._totals)
        places = np.linalg.solve(self._system, by_location - self._share.T @ by_period)
        times = (by_period - self._grid @ places) / self.period_weight[:, None]
        remainder = columns - times.take(self.period, axis=0)
        remainder -= places.take(self.location, axis=0)
        return times, remainder

    def detrended(self, remainder: Floats, spacing: float, slopes: Floats) -> Floats:
        """Whiten each location's slow path, so that a change is judged by the periods around it.

        The path is removed as far as the residuals, `remainder @ slopes`, show one beyond noise.
        """
        pieces = round((self.periods[-1] - self.periods[0]) / spacing)
        if pieces < 1:
            return remainder
        basis = hat_basis(self.periods, pieces)
        gram = (basis * (self._grid.T > 0)[:, None]) @ basis.T
        solver = np.linalg.inv(gram + 1e-6 * np.eye(pieces + 1))
        grid = np.zeros((self._grid.size, remainder.shape[1]))
        grid[self._slot] = remainder
        knots = (basis @ grid.reshape(len(self.periods), -1)).reshape(pieces + 1, len(solver), -1)
        levels = (solver @ knots.swapaxes(0, 1)).swapaxes(0, 1).reshape(pieces + 1, -1)
        path = (basis.T @ levels).reshape(grid.shape).take(self._slot, axis=0)
        slow, fast = (
            self.weight @ r**2 for r in (path @ slopes, remainder @ slopes - path @ slopes)
        )
        spent = pieces * (len(self.locations) - 1)
        ratio = slow * max(self.spare_cells - spent, 1) / max(fast * spent, 1e-12)
        path *= max(ratio, 1.0) ** -0.5 - 1
        return np.add(remainder, path, out=path)

    def recent_level(self, remainder: Floats) -> Floats:
        """Each location's exponentially smoothed remainder, in the order of `locations`.

        Rates of forgetting are averaged by how well each foretold the stretch of periods to come.
        """
        count = len(self.periods)
        seen, grid = self._grid > 0, np.zeros(self._grid.shape)
        grid[self.period, self.location] = remainder
        ahead = max(count // priors.DRIFT_BLOCKS, 1)
        running = np.cumsum([grid, seen], axis=1)
        total, periods = running[:, ahead:] - running[:, :-ahead]
        weight = periods * (running[1, :-ahead] > 0) * self._grid.max(axis=0)
        levels, errors = [], []
        for memory in priors.LOCATION_MEMORIES:
            smoothed = signal.lfilter(
                [1], [1, -np.exp(-1 / (memory * count))], [grid, seen], axis=1
            )
            level = smoothed[0] / np.maximum(smoothed[1], 1e-9)
            levels.append(level[-1])
            errors.append((weight * (total / np.maximum(periods, 1) - level[:-ahead]) ** 2).sum())
        stretches = np.count_nonzero(weight) / ahead / 4
        return special.softmax(-stretches * np.log(np.add(errors, 1e-12)) / 2) @ np.array(levels)

    def overstatement(self, columns: Floats, residual: Floats, information: Floats) -> float:
        """Return the design effect: the clustered variance as a multiple of least squares' own.

        `information` is the weighted Gram matrix of the first of `columns`. Only those count.
        """
        scale = np.sqrt(np.diag(information)) + 1e-6
        inverse = np.linalg.pinv(information / np.outer(scale, scale), rcond=1e-6, hermitian=True)
        rank = max(float(np.trace(inverse @ (information / np.outer(scale, scale)))), 1.0)
        run = self.period // max(1, round(len(self.periods) ** 0.5))
        clusterings = (self.period, run * len(self.locations) + self.location)
        clustered = [
            (summing(cluster, self.weight * residual) @ columns)[:, : len(scale)] / scale
            for cluster in clusterings
        ]
        return max(1.0, *(float(np.trace(inverse @ s.T @ s)) / rank for s in clustered))


def knot_spacing(history: SalesHistory) -> float:
    return max(
        priors.KNOT_YEARS * PERIODS_PER_YEAR[history.period_length], priors.LEAST_KNOT_PERIODS
    )


def hat_basis(period: Ints, pieces: int) -> Floats:
    """Return a linear B-spline basis on evenly spread knots, as (pieces + 1, periods)."""
    knots = np.linspace(period[0], period[-1], pieces + 1)
    return np.array([np.interp(period, knots, peak) for peak in np.eye(pieces + 1)])


def sums(key: Ints, columns: Floats) -> Floats:
    """The total of each column for each key."""
    return summing(key, np.ones(len(key))) @ columns


def summing(key: Ints, weight: Floats, count: int = 0) -> sparse.csc_array:
    """Return the sparse matrix that gives the weighted total of the rows that share a key."""
    shape = max(count, int(key.max()) + 1), len(key)
    return sparse.csc_array((weight, key, np.arange(len(key) + 1)), shape=shape)
