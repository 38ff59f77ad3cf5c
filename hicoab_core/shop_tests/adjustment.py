"""What the time before a test says of the test's periods, had nothing been changed.

A *panel* has shape (rows, periods), with NaN where a row has no sales on record. A *cell* is a
row in one block. Nothing here sees the arms, so a poor forecast widens an interval but cannot
make it wrong.
"""

from dataclasses import dataclass, replace

import numpy as np

from hicoab_core.arrays import Floats, ratio
from hicoab_core.shop_tests.timetable import Timetable

YEAR = {"day": 364, "week": 52, "month": 12}
# In years. The last is the level that the others are measured against.
HALF_LIVES = (0.02, 0.1, 0.5)
MOST_FACTORS = 12
# The scale of a covariate that is fitted freely, with no shrinkage to speak of.
FREE = 1e4
# The forecast's ridge penalty, as a share of its predictors' total sum of squares.
_FORECAST_RIDGE = 0.02
# No row is forecast below this share of its long-run level, so none loses its weight.
_LEAST_FORECAST = 0.2
_MOST_ORIGINS = 104
# How far a forecast's coefficient may be from its past value in any one test.
_COEFFICIENT_SD = 0.3


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The `baseline` panel, and `covariates` (cells, k) that explain how cells stray from it.

    Each covariate is scaled so that its coefficient has the variance of an average cell's noise.
    A row weighs its baseline times its `steadiness`, which is lower where it has been erratic.
    """

    baseline: Floats
    steadiness: Floats
    covariates: Floats

    @classmethod
    def learn(cls, past: Floats, timetable: Timetable) -> "Adjustment":
        """Return the adjustment from a `past` panel: across rows for a split, else across time."""
        year = YEAR[timetable.period_length]
        past = np.maximum(past[:, -3 * year :], 0)
        learn = _across_rows if timetable.blocks == 1 else _across_time
        return cls(*learn(past, timetable, year))

    def with_covariates(self, more: Floats | None) -> "Adjustment":
        covariates = [self.covariates] if more is None else [self.covariates, more]
        return replace(self, covariates=np.hstack(covariates))


def _across_rows(past: Floats, timetable: Timetable, year: int) -> tuple[Floats, ...]:
    """Each row's forecast share of the whole, and the ways in which rows have moved together."""
    sales, exposure = np.nan_to_num(past), _exposure(past)
    size, predictors, outcome = _past_forecasts(sales, exposure, timetable.periods, year)
    root = np.sqrt(size / (size.mean() or 1))[:, None]
    known = (predictors[:, :-1] * root[..., None]).reshape(-1, predictors.shape[2])
    gram = known.T @ known
    ridge = (_FORECAST_RIDGE * np.trace(gram) + 1e-12) * np.eye(len(gram))
    forecast = predictors @ np.linalg.solve(gram + ridge, known.T @ (outcome * root).ravel())
    errors = (outcome - forecast[:, :-1]) * root

    sold, exposed = (_summed(part[:, -2 * year :], _week(year)) for part in (sales, exposure))
    steps = np.diff(_against(ratio(sold, exposed, np.nan), size[:, None])) * root
    loadings, steadiness = _factors(errors, steps)
    covariates = [
        np.full((len(size), 1), FREE),
        _COEFFICIENT_SD * predictors[:, -1] / (_rms(errors) or 1.0),
        ratio(loadings, root),
    ]
    share = size * np.maximum(1 + forecast[:, -1], _LEAST_FORECAST)
    baseline = share * exposure.max(axis=0)[-year:].mean()
    return np.repeat(baseline[:, None], timetable.periods, 1), steadiness, np.hstack(covariates)


def _past_forecasts(sales: Floats, exposure: Floats, periods: int, year: int) -> tuple[Floats, ...]:
    """Each row's long-run share now, and what there is to learn a forecast from.

    The predictors (rows, origins, 3) are recent shares and last year's, at past origins and lastly
    now. The outcome is the share that followed each past origin. All are against the long-run
    share.
    """
    count = sales.shape[1]
    ahead = min(periods, max(count // 3, 1))
    origins = np.append(np.arange(count - ahead, 1, -_week(year))[:_MOST_ORIGINS][::-1], count)
    since = np.arange(count)[:, None] - origins

    def share(kernel: Floats) -> Floats:
        return ratio(sales @ kernel, exposure @ kernel, np.nan)

    *recent, level = (
        share((since < 0) * 0.5 ** (np.abs(since) / max(life * year, 0.5))) for life in HALF_LIVES
    )
    then = since + year
    a_year_ago = _against(
        share(1.0 * ((then >= 0) & (then < periods) & (since < 0))),
        share(1.0 * ((np.abs(then) < year // 2) & (since < 0))),
    )
    predictors = np.stack([*(_against(shares, level) for shares in recent), a_year_ago], axis=2)
    outcome = _against(share(1.0 * ((since >= 0) & (since < ahead))), level)
    return np.nan_to_num(level[:, -1]), predictors, outcome[:, :-1]


def _factors(errors: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """Principal components of past forecast errors and of steps from one period to the next.

    Forecast errors are what matters, but few are independent. The steps show the same regions
    and formats many times over. Both give each row's steadiness.
    """
    errors, steps = (part / (np.linalg.norm(part) or 1) for part in (errors, steps))
    vectors, values, _ = np.linalg.svd(np.hstack([errors, 2 * steps]), full_matrices=False)
    count = min(MOST_FACTORS, len(values) // 3)
    noise = (values[count:] ** 2).sum() / (len(vectors) - count) + 1e-12
    excess = np.maximum(values[:count] ** 2 / noise - 1, 0)
    variance = np.square(errors).sum(axis=1) + np.square(steps).sum(axis=1)
    # Shrunk towards the middle row's, and floored so that no row is all but ignored.
    steadiness = np.maximum(1 / (0.3 + 0.7 * variance / (np.median(variance) or 1)), 1 / 3)
    return vectors[:, :count] * np.sqrt(excess / 2).clip(max=FREE), steadiness


def _across_time(past: Floats, timetable: Timetable, year: int) -> tuple[Floats, ...]:
    """Each row's level and weekdays, with drift, last year's season and shocks shared by rows."""
    rows, count = past.shape
    recent = past[:, -year:]
    level = np.nan_to_num(_mean(past[:, -max(year // 4, 3) :], axis=1))[:, None]
    cycle = 7 if timetable.period_length == "day" else 1
    phase = np.arange(-recent.shape[1], timetable.periods) % cycle
    relative = ratio(recent, _mean(recent, axis=1)[:, None], np.nan)
    profile = [_mean(relative[:, phase[: recent.shape[1]] == at], axis=1) for at in range(cycle)]
    before, during = np.split(np.array(profile).T[:, phase], [recent.shape[1]], axis=1)
    baseline = level * np.nan_to_num(during, nan=1.0)

    size = timetable.periods // timetable.blocks
    sold, due = (_summed(np.nan_to_num(x), size) for x in (relative, before + 0 * relative))
    steps = np.nan_to_num(np.diff(ratio(sold, due, np.nan)))
    shared = steps.mean(axis=0)
    own = np.sqrt(rows / (rows - 1)) * _rms(steps - shared) if rows > 1 else _rms(shared)
    own = own or 1.0
    # In a random walk seen through noise, successive steps have a correlation of −1 / (2 + drift).
    correlation = shared[1:] @ shared[:-1] / (shared @ shared or 1)
    drift = np.clip(-1 / min(correlation, -0.2) - 2, 0.05, None)
    common = np.sqrt(max((_rms(shared) / own) ** 2 - 1 / rows, 0))

    member = np.eye(timetable.blocks)[timetable.block] * timetable.counted[:, None]
    then = np.arange(timetable.periods) + count - year
    a_year_ago = np.where((then >= 0) & (then < count), _mean(past, axis=0)[then % count], np.nan)
    season = ratio(np.nan_to_num(a_year_ago) @ member, ~np.isnan(a_year_ago) @ member, np.nan)
    season = np.nan_to_num(ratio(season, _mean(season, axis=0), 1.0) - 1)
    by_block = [
        np.sqrt(drift) * (common if rows > 1 else 1) * np.tri(timetable.blocks),
        common * np.eye(timetable.blocks),
        season[:, None] / own,
    ]
    by_row = FREE * np.repeat(np.eye(rows), timetable.blocks, axis=0)
    return baseline, np.ones(rows), np.hstack([by_row, np.tile(np.hstack(by_block), (rows, 1))])


def _exposure(past: Floats) -> Floats:
    """How busy each period was, allowing for the rows that it lacks, and 0 for those rows."""
    seen, sales = ~np.isnan(past), np.nan_to_num(past)
    busy: Floats = np.ones(past.shape[1])
    for _ in range(3):
        size = ratio(sales.sum(axis=1), seen @ busy)
        busy = ratio(sales.sum(axis=0), size @ seen)
    return seen * busy


def _summed(panel: Floats, size: int) -> Floats:
    """Totals over runs of `size` periods, the last of which ends with the panel."""
    whole = panel[:, panel.shape[1] % size :]
    return whole.reshape(len(panel), -1, size).sum(axis=2)


def _week(year: int) -> int:
    return max(year // 52, 1)


def _against(shares: Floats, usual: Floats) -> Floats:
    """Return the excess over `usual` as a fraction, bounded so that no freak row sets a slope."""
    return np.clip(np.nan_to_num(ratio(shares, usual, 1.0) - 1), -1, 2)


def _mean(values: Floats, axis: int) -> Floats:
    return ratio(np.nansum(values, axis=axis), (~np.isnan(values)).sum(axis=axis), np.nan)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2))) if values.size else 0.0
