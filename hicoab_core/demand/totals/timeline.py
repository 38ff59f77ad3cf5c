"""The part of sales that follows the calendar, equation (6): season, trend and a level."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special

from hicoab_core.arrays import Floats, Ints, numbered, sum_by
from hicoab_core.demand import priors
from hicoab_core.sales.history import PERIODS_PER_YEAR, SalesHistory

REWEIGHINGS = 3


def calendar_basis(
    history: SalesHistory, period: Ints, origin: float, season: priors.Harmonics
) -> tuple[Floats, Ints]:
    """An intercept and the calendar's columns, with each column's group (-1 for the intercept)."""
    dated = history.first_number is None
    months = history.dates(period).to_numpy().astype("M8[M]").astype(int) % 12
    years = (period - origin) / PERIODS_PER_YEAR[history.period_length]
    harmonics = np.arange(1, season.count + 1)
    angles = 2 * np.pi * years[:, None] * harmonics
    waves = np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(len(period), -1)
    smooth = 2 * season.smooth
    blocks = [
        np.ones((len(period), 1)),
        waves[:, :smooth] / np.repeat(harmonics[: season.smooth], 2),
        waves[:, smooth:],
        np.eye(12)[months][:, : 12 * dated],
        np.eye(7)[period % 7][:, : 7 * (history.period_length == "day")],
        years[:, None],
    ]
    return np.hstack(blocks), np.repeat(np.arange(-1, 5), [block.shape[1] for block in blocks])


@dataclass(frozen=True, eq=False)
class TimeNoise:
    """Standard deviations of a one-period shock, the level and each calendar group.

    `persistence` is the share of the level that remains a period later.
    """

    shock: float
    level: float
    persistence: float
    spreads: Floats

    def precisions(self, groups: Ints) -> Floats:
        return np.append(self.spreads, priors.INTERCEPT_SPREAD)[groups] ** -2.0


class SeriesCovariance:
    """Shocks plus an AR(1) level. Its precision is tridiagonal, so the work is linear in time."""

    def __init__(self, noise: TimeNoise, period: Ints, weights: Floats) -> None:
        self.period, self.weights = period, weights
        count, keep = int(period[-1]) + 1, noise.persistence
        innovation = noise.level**2 * (1 - keep**2)
        bands = np.array([[-keep], [1 + keep**2]]).repeat(count, axis=1)
        bands[1, [0, -1]] = 1
        bands /= innovation
        self._level_precision = bands.copy()
        bands[1, period] += self.weights
        self._factor = linalg.lapack.dpttrf(bands[1], bands[0, 1:])[:2]
        self.log_determinant = float(
            np.log(self._factor[0]).sum()
            + count * np.log(innovation)
            - np.log(1 - keep**2)
            - np.log(self.weights).sum()
        )

    def level(self, columns: Floats) -> Floats:
        """The smoothed level of each column, for every period up to the last."""
        weighted = np.zeros((len(self._factor[0]), columns.shape[1]), order="F")
        weighted[self.period] = self.weights[:, None] * columns
        return linalg.lapack.dpttrs(*self._factor, weighted, overwrite_b=True)[0]

    def misfit(self, shocks: Floats, levels: Floats, neighbours: float) -> float:
        """Return the quadratic form of the log density, given sums of squares.

        `shocks` and `levels` are squares by period, and `neighbours` sums the products of adjacent
        levels.
        """
        beside, own = self._level_precision
        return float(self.weights @ shocks + own @ levels + 2 * beside[0] * neighbours)

    def gram(self, columns: Floats) -> Floats:
        """Return columnsᵀ K⁻¹ columns, where K is this covariance."""
        return columns.T @ (self.weights[:, None] * (columns - self.level(columns)[self.period]))


@dataclass(frozen=True, eq=False)
class Timeline:
    """The calendar's effect on log sales. Past its end the level fades at `noise.persistence`."""

    origin: float
    coefficients: Floats
    level: Floats
    noise: TimeNoise
    harmonics: priors.Harmonics

    def at(self, history: SalesHistory, period: Ints) -> Floats:
        distinct, position = numbered(period)
        last = len(self.level) - 1
        fading = self.noise.persistence ** np.maximum(distinct - last, 0)
        calendar = (
            calendar_basis(history, distinct, self.origin, self.harmonics)[0] @ self.coefficients
        )
        return (calendar + fading * self.level[np.minimum(distinct, last)])[position]

    def forecast_spread(self, period: int) -> float:
        """The standard deviation of log sales that the calendar cannot foresee."""
        ahead = max(period - (len(self.level) - 1), 1)
        wandered = self.noise.level**2 * (1 - self.noise.persistence ** (2 * ahead))
        return float(np.sqrt(self.noise.shock**2 + wandered))


class PeriodSeries:
    """One value for each period on record, to be split between the calendar and other columns."""

    def __init__(self, history: SalesHistory, period: Ints, sampling_variance: Floats) -> None:
        self.period, self.sampling_variance = period, sampling_variance
        self.student_t_weights = np.ones(len(period))
        self.origin = float(period.mean())
        self.harmonics = priors.HARMONICS[history.period_length]
        self.basis, self.groups = calendar_basis(history, period, self.origin, self.harmonics)
        self.periods_per_year = PERIODS_PER_YEAR[history.period_length]

    def learn_noise(self, values: Floats, columns: Floats, precision: Floats) -> TimeNoise:
        """Maximise the marginal likelihood, with `columns`' coefficients at N(0, precision⁻¹)."""
        design = np.column_stack([self.basis, columns, values - values.mean()])
        wobble = max(float(np.diff(values).std()), 0.002)
        memory = max(priors.TYPICAL_MEMORY_YEARS * self.periods_per_year, 2.0)
        typical = np.log([wobble / 3, wobble / 2, memory, *priors.CALENDAR_SPREADS.values()])

        def loss_and_gradient(logs: Floats) -> tuple[float, Floats]:
            loss, gradient = self._evidence(logs, design, precision)
            pull = (logs - typical) / priors.HYPERPRIOR_SPREAD**2
            loss += float(pull @ (logs - typical)) / 2
            return loss, gradient + pull

        bounds = optimize.Bounds(typical - 5, typical + 4)
        options = {"maxiter": 25, "ftol": 1e-5, "gtol": 0.05}
        logs = typical
        for last in (False, True):
            logs = optimize.minimize(
                loss_and_gradient, logs, jac=True, method="L-BFGS-B", bounds=bounds, options=options
            ).x
            if not last:
                gram = self.unexplained_gram(_noise(logs), np.column_stack([columns, values]))
                slopes = np.linalg.solve(gram[:-1, :-1] + precision, gram[:-1, -1])
                self.discount_freaks(_noise(logs), values - columns @ slopes)
        return _noise(logs)

    def discount_freaks(self, noise: TimeNoise, values: Floats) -> None:
        """Give less weight to the periods that the calendar is far from explaining."""
        for _ in range(REWEIGHINGS):
            timeline = self.timeline(noise, values)
            shocks = values - self.basis @ timeline.coefficients - timeline.level[self.period]
            size = shocks**2 / (self.sampling_variance + noise.shock**2)
            self.student_t_weights = (priors.SHOCK_DEGREES_OF_FREEDOM + 1) / (
                priors.SHOCK_DEGREES_OF_FREEDOM + size
            )

    def unexplained_gram(self, noise: TimeNoise, columns: Floats) -> Floats:
        """The Gram matrix of `columns` once the calendar has taken what it can."""
        gram = self._covariance(noise).gram(
            np.column_stack([self.basis, columns - columns.mean(0)])
        )
        width = self.basis.shape[1]
        calendar = gram[:width, :width] + np.diag(noise.precisions(self.groups))
        cross = gram[:width, width:]
        return gram[width:, width:] - cross.T @ np.linalg.solve(calendar, cross)

    def timeline(self, noise: TimeNoise, values: Floats) -> Timeline:
        covariance = self._covariance(noise)
        gram = covariance.gram(np.column_stack([self.basis, values - values.mean()]))
        calendar = gram[:-1, :-1] + np.diag(noise.precisions(self.groups))
        coefficients = np.linalg.solve(calendar, gram[:-1, -1])
        coefficients[0] += values.mean()
        level = covariance.level((values - self.basis @ coefficients)[:, None])[:, 0]
        return Timeline(self.origin, coefficients, level, noise, self.harmonics)

    def _covariance(self, noise: TimeNoise) -> SeriesCovariance:
        weights = self.student_t_weights / (self.sampling_variance + noise.shock**2)
        return SeriesCovariance(noise, self.period, weights)

    def _evidence(self, logs: Floats, design: Floats, precision: Floats) -> tuple[float, Floats]:
        """The negative log marginal likelihood, and its gradient."""
        noise = _noise(logs)
        covariance = self._covariance(noise)
        level = covariance.level(design)
        shocks = design - level[self.period]
        gram = design.T @ (covariance.weights[:, None] * shocks)
        ridge = noise.precisions(self.groups)
        system = gram[:-1, :-1] + np.diag(np.append(ridge, np.zeros(len(precision))))
        system[len(ridge) :, len(ridge) :] += precision
        factor = linalg.cholesky(system, lower=True, check_finite=False)
        inverse_factor = linalg.lapack.dtrtri(factor, lower=1)[0]
        whitened = inverse_factor @ gram[:-1, -1]
        loss = covariance.log_determinant + 2 * np.log(np.diag(factor)).sum() - np.log(ridge).sum()
        loss += gram[-1, -1] - whitened @ whitened
        mean = inverse_factor.T @ whitened
        by_column = 1 - ridge * (mean**2 + (inverse_factor**2).sum(axis=0))[: len(ridge)]
        # To first order the loss follows the covariance as these columns' own misfit does, with
        # their split between shocks and level held (the envelope theorem).
        directions = np.block([[inverse_factor.T, -mean[:, None]], [np.zeros(len(mean)), 1]])
        shocks, level = shocks @ directions, level @ directions
        squares = np.vecdot(shocks, shocks), np.vecdot(level, level)
        neighbours = np.vdot(level[1:], level[:-1])

        def misfit(at: SeriesCovariance) -> float:
            return at.log_determinant + at.misfit(*squares, neighbours)

        nudged = [self._covariance(_noise(logs + 1e-5 * step)) for step in np.eye(len(logs))[:3]]
        slopes = [(misfit(at) - misfit(covariance)) / 2e-5 for at in nudged]
        spreads = sum_by(self.groups[1:], by_column[1:], len(noise.spreads))
        return float(loss / 2), np.append(slopes, spreads)


def _noise(logs: Floats) -> TimeNoise:
    shock, level = np.exp(logs[:2])
    return TimeNoise(float(shock), float(level), float(special.expit(logs[2])), np.exp(logs[3:]))
