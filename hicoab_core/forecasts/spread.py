"""How far sales stray from a forecast, learnt from its held-out errors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, stats

from hicoab_core.arrays import Floats

INTERVAL = 0.1, 0.9
# The log variance beyond Poisson's is linear in the columns of `_design`, with these priors.
PRIOR_SLOPES = np.array([0.0, 1.7, 0.3, 0.3, 1.0])
PRIOR_SPREADS = np.array([10.0, 0.2, 0.2, 0.5, 0.5])
# A series' errors correlate this much between periods, with the weight of so many held-out series.
PRIOR_CORRELATION, PRIOR_SERIES = 0.3, 10
# The held-out quantiles get half the say against the negative binomial's at this many series.
HALF_TRUSTED = 100
MOST_ROWS, SLOW_STEPS = 20_000, 5


@dataclass(frozen=True, eq=False)
class ForecastSpread:
    """The errors of one kind of series, such as lines or the totals of products.

    Its tables have `units`, `ahead` (in periods), and the shares `promoted` and `new`. Sales are
    counted in multiples of `step`. `ranks` are where held-out sales fell in their distributions.
    """

    step: float
    slopes: Floats
    correlation: float
    ranks: Floats
    series: int

    @classmethod
    def learn(cls, held_out: pd.DataFrame, series: list[str], step: float) -> "ForecastSpread":
        """`held_out` also has the `actual` units, and rows that agree on `series` make one."""
        rng = np.random.default_rng(0)
        # Rows are drawn by size, so that a tail of slow sellers does not set the others' range.
        size = held_out["units"].clip(upper=SLOW_STEPS * step)
        some = held_out[rng.random(len(size)) < size * min(MOST_ROWS / size.sum(), 1 / size.max())]
        design, mean = _design(some, step), some["units"].to_numpy() / step + 1e-9
        sold = np.round(some["actual"].to_numpy() / step)

        def loss(slopes: Floats) -> float:
            fit = _distribution(mean, np.exp((design @ slopes).clip(-60, 60))).logpmf(sold).sum()
            return float(np.sum(((slopes - PRIOR_SLOPES) / PRIOR_SPREADS) ** 2) / 2 - fit)

        start = PRIOR_SLOPES.copy()
        start[0] = np.log(np.sum((sold - mean) ** 2) / np.exp(design @ start).sum() + 1e-3)
        slopes = optimize.minimize(loss, start, method="L-BFGS-B", options={"ftol": 1e-6}).x
        fitted = _distribution(mean, np.exp(design @ slopes))
        ranks = fitted.cdf(sold) - rng.random(len(sold)) * fitted.pmf(sold)

        # Only the variance beyond Poisson's can carry over from one period to the next.
        beyond = step**2 * np.exp(_design(held_out, step) @ slopes)
        variance = step * held_out["units"] + beyond
        error = ((held_out["actual"] - held_out["units"]) / np.sqrt(variance)).clip(-4, 4)
        parts = {"error": error, "square": error**2, "lasting": error**2 * beyond / variance}
        runs = held_out.assign(**parts).groupby(series)
        together = (runs["error"].sum() ** 2 - runs["square"].sum()).sum()
        shown = together / (((runs.size() - 1) * runs["lasting"].sum()).sum() + 1e-9)
        count = runs.ngroups
        correlation = (count * shown + PRIOR_SERIES * PRIOR_CORRELATION) / (count + PRIOR_SERIES)
        return cls(step, slopes, np.clip(correlation, 0, 1), ranks, count)

    def variances(self, table: pd.DataFrame) -> Floats:
        """Return each row's variance beyond Poisson's, widened where few series were held out."""
        return np.exp(_design(table, self.step) @ self.slopes) * (1 + 2 / self.series)

    def bounds(self, units: Floats, variances: Floats, service_level: float) -> dict[str, Floats]:
        """Return the 80% interval's `low` and `high`, and the `stock_needed`."""
        mean, trust = units / self.step + 1e-9, self.series / (self.series + HALF_TRUSTED)
        sales, wanted = _distribution(mean, variances), np.array([*INTERVAL, service_level])
        levels = (wanted + trust * (np.quantile(self.ranks, wanted) - wanted)).clip(1e-6, 1 - 1e-6)
        low, stock = sales.ppf(levels[0]), sales.ppf(levels[2])
        # An end stays only if most of its chance lies inside, or small counts would cover too much.
        low += sales.cdf(low) - sales.pmf(low) / 2 < levels[0]
        # Where selling none is common, nothing can lie below, so the upper end comes down instead.
        upper = (sales.cdf(low - 1) + levels[1] - levels[0]).clip(max=levels[1])
        high = sales.ppf(upper)
        high -= sales.cdf(high) - sales.pmf(high) / 2 > upper
        low, high = np.minimum(low, np.floor(mean)), np.maximum(high, np.ceil(mean))
        return {"low": low * self.step, "high": high * self.step, "stock_needed": stock * self.step}


def _design(table: pd.DataFrame, step: float) -> Floats:
    size, ahead = np.log(table["units"] / step + 1e-3), np.log1p(table["ahead"])
    return np.column_stack([np.ones(len(table)), size, ahead, table["promoted"], table["new"]])


def _distribution(mean: Floats, variance: Floats) -> stats.distributions.rv_frozen:
    variance = np.maximum(variance, 1e-6 * mean)
    return stats.nbinom(mean**2 / variance, mean / (mean + variance))
