"""Telling an effect from noise that may linger from one week to the next."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg, special, stats

from hicoab_core.arrays import Bools, Floats, Ints

# The chance of a false finding that each question is allowed, shared among all that it looks at.
# A review asks about ten, so one shop in ten at most hears of something that is not there.
FALSE_ALARM = 0.01
# Noise is white, or else partly AR(1): each pair is its persistence and its share of the variance.
NOISE_MODELS = ((0.0, 0.0), *product((0.3, 0.6, 0.85), (0.3, 0.6, 0.95)))
# With fewer residual degrees of freedom, the size of the noise cannot be judged.
FEWEST_SPARE = 3
# Doubt about its persistence keeps the tails heavy, however long the series.
MOST_FREEDOM = 20


class Coefficient(NamedTuple):
    """An estimate for each series, with its standard error on `freedom` degrees of freedom."""

    value: Floats
    error: Floats
    freedom: int

    @property
    def reach(self) -> Floats:
        """Half the width of the 90% interval."""
        return stats.t.isf(0.05, self.freedom) * self.error

    def clear(self, looks: int = 1) -> Bools:
        """Return which stand out, by Bonferroni's rule over all series and `looks` such tests."""
        tail = FALSE_ALARM / (2 * looks * max(self.value.size, 1))
        return np.abs(self.value) > stats.t.isf(tail, self.freedom) * self.error


def regress(series: Floats, times: Ints, regressor: Floats | None = None) -> Coefficient:
    """Estimate each series' slope on `regressor`, or with none its mean.

    `series` has shape (times,) or (times, count). This is generalised least squares, averaged over
    `NOISE_MODELS` with weights from their restricted likelihoods. A short series cannot rule out
    persistent noise, and so its interval allows for it.
    """
    values = series if series.ndim == 2 else series[:, None]
    design = np.column_stack([np.ones(len(times)), *([] if regressor is None else [regressor])])
    spare, count = len(times) - design.shape[1], values.shape[1]
    if spare < FEWEST_SPARE or np.linalg.matrix_rank(design) < design.shape[1]:
        return Coefficient(np.zeros(count), np.full(count, np.inf), 1)
    lags, fits = np.abs(times[:, None] - times), []
    for persistence, share in NOISE_MODELS:
        root = np.linalg.cholesky(share * persistence**lags + (1 - share) * (lags == 0))
        x, y = (linalg.solve_triangular(root, each, lower=True) for each in (design, values))
        inverse = np.linalg.inv(x.T @ x)
        slopes = inverse @ x.T @ y
        # The floor keeps rounding error in a series with no noise from passing for an effect.
        variance = np.square(y - x @ slopes).sum(axis=0) / spare + 1e-12
        log_determinants = 2 * np.log(root.diagonal()).sum() - np.linalg.slogdet(inverse)[1]
        likelihood = -(spare * np.log(variance) + log_determinants) / 2
        fits.append((slopes[-1], np.sqrt(variance * inverse[-1, -1]), likelihood))
    slope, error, likelihood = np.swapaxes(fits, 0, 1)
    weight = special.softmax(likelihood, axis=0)
    value = (weight * slope).sum(axis=0)
    spread = np.sqrt((weight * (error**2 + (slope - value) ** 2)).sum(axis=0))
    return Coefficient(value, spread, min(spare, MOST_FREEDOM))
