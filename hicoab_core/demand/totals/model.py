"""A location's total in a period: its size, the calendar, and the response to its shelf."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.demand import priors
from hicoab_core.demand.totals.cells import ShelfTotals
from hicoab_core.demand.totals.panel import Panel, knot_spacing
from hicoab_core.demand.totals.substitution import (
    AVERAGES,
    GROWTH,
    WEIGHTED_MOVE,
    LogLikelihood,
    Response,
    prior_moments,
    with_saturation,
)
from hicoab_core.demand.totals.timeline import PeriodSeries, Timeline, TimeNoise
from hicoab_core.sales.history import SalesHistory

LEAST_VARIANCE = 1e-6
# A location's variance is drawn towards the typical one with the weight of this many cells.
PRIOR_CELLS = 10


@dataclass(frozen=True, eq=False)
class TotalModel:
    """Predicts a location's revenue in a period from its shelf indices and the calendar.

    Per-location arrays end with one more entry, which serves any location not on record.

    `usual_pull` is a location's mean log U, and `cell_spread` the noise in its log total.
    `outside` sets the shape of saturation. The response ends with `passing` coefficients for
    what is no part of a plan. `usual_indices` are each location's means of the shelf indices.
    """

    response: Response
    timeline: Timeline
    size: Floats
    drift: Floats
    usual_pull: Floats
    cell_spread: Floats
    on_record: Bools
    outside: float
    passing: int = 0
    usual_indices: Floats | None = None

    def responding(self, response: Response) -> "TotalModel":
        """Return this model with another response, and the same sales from the usual shelves."""
        assert self.usual_indices is not None
        change = (self.response.mean - response.mean)[: self.usual_indices.shape[1]]
        return replace(self, response=response, size=self.size + self.usual_indices @ change)

    def shifted(self, start: "TotalModel", end: "TotalModel") -> "TotalModel | None":
        """Return this model moved by `end` less `start`, with the same sales from usual shelves.

        None where they have other locations or columns than this one.
        """
        usual, before, after = self.usual_indices, start.usual_indices, end.usual_indices
        if usual is None or before is None or after is None or usual.shape != before.shape:
            return None
        if self.response.mean.shape != start.response.mean.shape:
            return None
        # The weights that `end` gives to the accounts are part of how it differs, so they stay.
        means = end.response.means + self.response.mean - start.response.mean
        moved = self.responding(replace(end.response, means=means))
        return replace(
            moved,
            size=moved.size - (after - before) @ moved.response.mean[: usual.shape[1]],
            usual_pull=self.usual_pull + end.usual_pull - start.usual_pull,
            usual_indices=usual + after - before,
        )

    def lasting_response(self, scale: float) -> Response:
        """Return the response to the shelf times `scale`, with none to what passes."""
        assert self.usual_indices is not None
        means = self.response.means.copy()
        means[:, : self.usual_indices.shape[1]] *= scale
        means[:, means.shape[1] - self.passing :] = 0.0
        # Rivals win from a rise only what the product loses, so that goes by its size.
        handed = np.maximum(means[:, AVERAGES], 0)
        means[:, AVERAGES] -= handed
        means[:, WEIGHTED_MOVE] += handed
        return replace(self.response, means=means)

    def slot(self, location: Ints) -> Ints:
        """Return each location's position in the per-location arrays."""
        return np.minimum(location, len(self.size) - 1)

    def baseline(self, history: SalesHistory, period: Ints, location: Ints) -> Floats:
        """The log total before the response."""
        slot, later = self.slot(location), period >= len(self.timeline.level)
        return self.size[slot] + later * self.drift[slot] + self.timeline.at(history, period)

    def revenue(self, history: SalesHistory, cells: ShelfTotals) -> Floats:
        columns = _columns(cells, self.usual_pull[self.slot(cells.location)], self.outside)
        baseline = self.baseline(history, cells.period, cells.location)
        return np.exp(baseline + columns @ self.response.mean)


class TotalFitter:
    """Learns the response from differences within periods and between them, by their precision."""

    def __init__(
        self,
        history: SalesHistory,
        cells: ShelfTotals,
        control_spreads: Floats,
        accounts: tuple[priors.Prior, ...] = priors.ACCOUNTS,
    ) -> None:
        self.accounts = accounts
        self.history, self.cells, self.control_spreads = history, cells, control_spreads
        self.shelf_size = float(cells.size.mean())
        given = [priors.Normal(0, spread) for spread in control_spreads]
        passing = [
            (gap, priors.BLIP_EFFECT, *cut)
            for cut in priors.CUT_EFFECTS
            for gap in priors.GAP_EFFECTS
        ]
        # The loosest comes first.
        self.control_priors = [
            np.reshape([*given, *p], (-1, 2))
            for p in (passing[::-1] if cells.passing.size else [()])
        ]
        self.slots = len(history.locations) + 1
        floor = priors.LEAST_TOTAL * self._location_mean(np.abs(cells.revenue))[cells.location]
        self.logs = np.log(np.maximum(cells.revenue, np.maximum(floor, 1e-9)))
        has_indices = cells.indices.shape[1] > 0
        pulls = cells.indices[:, GROWTH] if has_indices else np.zeros(len(self.logs))
        self.usual_pull = self._location_mean(pulls)
        self.columns = _columns(cells, self.usual_pull[cells.location], priors.OUTSIDE_SHARE)
        self.index_count = self.columns.shape[1] - len(self.control_priors[0])
        loose = prior_moments(
            priors.ANYTHING, self.index_count, self.control_priors[0], self.shelf_size
        )
        self.loose = np.diag(loose[1] ** -2.0)
        self.variance = self._cell_variances()
        self.panel = Panel(cells.period, cells.location, 1 / self.variance[cells.location])
        self.series = PeriodSeries(history, self.panel.periods, 1 / self.panel.period_weight)

    def fit(self, noise: TimeNoise | None = None, delivered: float = 1.0) -> TotalModel:
        """Return the fitted totals. Pass `noise` to keep an earlier fit's calendar variances."""
        cells = self.cells
        noise = noise or self.learn_noise()
        response = self.response(noise)
        by_period, _ = self.panel.split((self.logs - self.columns @ response.mean)[:, None])
        self.series.discount_freaks(noise, by_period[:, 0])
        response = self.response(noise)
        scale = np.full(len(response.mean), delivered)
        scale[self.index_count :][: len(self.control_spreads)] = 1.0
        response = replace(response, means=response.means * scale)
        explained = self.columns @ response.mean
        by_period, remainder = self.panel.split((self.logs - explained)[:, None])
        timeline = self.series.timeline(noise, by_period[:, 0])
        # Matching each location's sum makes the prediction a mean, where logs would give a median.
        shape = np.exp(explained + timeline.at(self.history, cells.period))
        ordinary = self.series.student_t_weights[self.panel.period]
        size = self._location_mean(ordinary * np.maximum(cells.revenue, 0))
        size /= self._location_mean(ordinary * shape)
        drift = np.zeros(self.slots)
        drift[self.panel.locations] = self.panel.recent_level(remainder[:, 0])
        drift = drift.clip(-priors.LARGEST_DRIFT, priors.LARGEST_DRIFT)
        on_record = np.bincount(cells.location, minlength=self.slots) > 0
        size, spread = np.log(np.maximum(size, 1e-12)), np.sqrt(self.variance)
        means = [self._location_mean(column) for column in self.columns.T[: self.index_count]]
        usual = np.reshape(means, (-1, self.slots)).T
        return TotalModel(
            response,
            timeline,
            size,
            drift,
            self.usual_pull,
            spread,
            on_record,
            priors.OUTSIDE_SHARE,
            cells.passing.shape[1],
            usual,
        )

    def learn_noise(self) -> TimeNoise:
        """Estimate the calendar's variances by marginal likelihood."""
        by_period, information, score = self._within
        slopes = np.linalg.solve(information + self.loose, score)
        values = by_period[:, -1] - by_period[:, :-1] @ slopes
        columns = by_period[:, :-1] - by_period[:, :-1].mean(axis=0)
        return self.series.learn_noise(values, columns, information + self.loose)

    def response(self, noise: TimeNoise) -> Response:
        """Return the posterior of the coefficients, given the calendar's variances."""
        by_period, information, score = self._within
        between = priors.BETWEEN_PERIOD_TRUST * self.series.unexplained_gram(noise, by_period)
        within = LogLikelihood(information, score)
        across = LogLikelihood(between[:-1, :-1], between[:-1, -1])
        readings = [within + across]
        slopes = np.linalg.solve(information + self.loose, score)
        if slopes @ across.score < slopes @ across.information @ slopes:
            # Chain-wide changes delivered less than differences between locations promise. That
            # may be chance, or locations winning shoppers from each other, as a chain cannot.
            spreads = np.full(len(score), priors.SWITCHING_SPREAD)
            spreads[self.index_count :] = 0
            readings.append(within.doubted(spreads, priors.SWITCHING_ODDS) + across)
        return Response.weigh(readings, self.control_priors, self.shelf_size, self.accounts)

    @cached_property
    def _within(self) -> tuple[Floats, Floats, Floats]:
        """Period effects of the columns and log totals, and the evidence that is free of them."""
        by_period, remainder = self.panel.split(np.column_stack([self.columns, self.logs]))
        for whitened in (False, True):
            scaled = remainder * np.sqrt(self.panel.weight)[:, None]
            gram = scaled.T @ scaled
            slopes = np.append(-np.linalg.solve(gram[:-1, :-1] + self.loose, gram[:-1, -1]), 1)
            if not whitened:
                remainder = self.panel.detrended(remainder, knot_spacing(self.history), slopes)
        residual = remainder @ slopes
        gram /= self.panel.overstatement(remainder, residual, gram[:-1, :-1])
        return by_period, gram[:-1, :-1], gram[:-1, -1]

    def _cell_variances(self) -> Floats:
        """Each location's noise about the others, drawn towards the typical one."""
        cells = self.cells
        panel = Panel(cells.period, cells.location, np.ones(len(self.logs)))
        if panel.spare_cells <= 2 * self.columns.shape[1]:
            # Too few to compare: the period's own shock stands for all the noise.
            alone = len(panel.locations) == 1
            return np.full(self.slots, LEAST_VARIANCE if alone else self.logs.var() + 1e-3)
        _, remainder = panel.split(np.column_stack([self.columns, self.logs]))
        gram = remainder.T @ remainder
        slopes = np.linalg.solve(gram[:-1, :-1] + 1e-3 * self.loose, gram[:-1, -1])
        squares = (remainder[:, -1] - remainder[:, :-1] @ slopes) ** 2
        squares *= len(squares) / (panel.spare_cells - self.columns.shape[1])
        count = np.bincount(cells.location, minlength=self.slots)
        pooled = np.bincount(cells.location, squares, self.slots) + PRIOR_CELLS * squares.mean()
        return np.maximum(pooled / (count + PRIOR_CELLS), LEAST_VARIANCE)

    def _location_mean(self, values: Floats) -> Floats:
        count = np.bincount(self.cells.location, minlength=self.slots)
        total = np.bincount(self.cells.location, values, self.slots)
        return np.where(count > 0, total / np.maximum(count, 1), values.mean())


def _columns(cells: ShelfTotals, usual_pull: Floats, outside: float) -> Floats:
    return np.column_stack(
        [with_saturation(cells.indices, usual_pull, outside), cells.controls, cells.passing]
    )
