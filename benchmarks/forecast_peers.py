"""The forecasts that a capable analyst would make of each location's revenue in later periods.

Each takes the history, the offers seen, and later offers whose outcomes are hidden, and returns a
forecast for each of `later.cells()`. They need `pip install ".[peers]"`.
"""

import warnings

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.sales.history import PERIODS_PER_YEAR, Offers, SalesHistory

RECENT_PERIODS = {"day": 28, "week": 8, "month": 3}
SEASON = {"day": 7, "week": 1, "month": 12}


def totals(offers: Offers, values: Floats) -> Floats:
    return np.bincount(offers.cells()[2], values)


def lightgbm_lines(history: SalesHistory, seen: Offers, later: Offers) -> Floats:
    """400 trees of 63 leaves, with a Tweedie loss on units over each line's mean."""
    import lightgbm

    per_year, last = PERIODS_PER_YEAR[history.period_length], seen.period[-1]
    means = _line_means(history, seen)
    recent = _line_means(
        history, seen.take(seen.period > last - RECENT_PERIODS[history.period_length])
    )
    usual = pd.Series(seen.price).groupby(seen.product).median()
    usual = usual.reindex(range(len(history.products))).to_numpy()

    def design(offers: Offers) -> Floats:
        line, cell = (offers.location, offers.product), offers.cells()[2]
        move = np.nan_to_num(np.log(offers.price / usual[offers.product]))
        dates = history.dates(offers.period)
        return np.column_stack(
            [
                means[line],
                recent[line] / means[line],
                offers.product,
                move,
                (np.bincount(cell, move) / np.bincount(cell))[cell],
                offers.levers,
                dates.day_of_year,
                dates.day_of_week,
            ]
        )

    size = means[seen.location, seen.product]
    rows = lightgbm.Dataset(
        design(seen),
        np.maximum(seen.units, 0) / size,
        weight=size * 0.5 ** ((last - seen.period) / per_year),
    )
    settings = {
        "objective": "tweedie",
        "num_leaves": 63,
        "learning_rate": 0.05,
        "verbose": -1,
        "num_threads": 1,
    }
    ratio = lightgbm.train(settings, rows, 400).predict(design(later))
    return totals(later, ratio * means[later.location, later.product] * later.price)


def ets_on_totals(history: SalesHistory, seen: Offers, later: Offers) -> Floats:
    """Exponential smoothing of each location's totals, with its form chosen by AICc."""
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

    period, location, _ = seen.cells()
    table = pd.Series(totals(seen, seen.revenue), [period, location]).unstack()
    table = table.reindex(range(period[-1] + 1))
    season, horizon = SEASON[history.period_length], later.period[-1] - period[-1]
    paths = {}
    for place, series in table.items():
        values = series.loc[series.first_valid_index() :].interpolate().to_numpy()
        forms = [{}, {"trend": "add", "damped_trend": True}]
        if season > 1 and len(values) >= 2 * season + 4:
            forms += [form | {"seasonal": "add", "seasonal_periods": season} for form in forms]
        with warnings.catch_warnings(action="ignore"):
            fits = [ETSModel(values, **form).fit(disp=False) for form in forms * (len(values) > 9)]
            best = min(fits, key=lambda fit: fit.aicc, default=None)
            paths[place] = best.forecast(horizon) if best else np.full(horizon, values.mean())
    ahead, place, _ = later.cells()
    return np.maximum([paths[p][t - period[-1] - 1] for t, p in zip(ahead, place, strict=True)], 0)


def trend_regression(history: SalesHistory, seen: Offers, later: Offers) -> Floats:
    """Least squares of totals, relative to each location's size, on a trend and the calendar."""
    period, location, _ = seen.cells()
    revenue = totals(seen, seen.revenue)
    size = np.bincount(location, revenue) / np.maximum(np.bincount(location), 1)
    whole_year = period[-1] + 1 >= PERIODS_PER_YEAR[history.period_length]

    def design(at: np.ndarray) -> Floats:
        dates = history.dates(at)
        months = np.eye(12)[dates.month - 1][:, 1 : 12 * whole_year]
        days = np.eye(7)[dates.day_of_week][:, 1 : 7 * (history.period_length == "day")]
        return np.column_stack([np.ones(len(at)), at, months, days])

    root = np.sqrt(np.abs(size[location]))
    slopes = np.linalg.lstsq(design(period) * root[:, None], revenue / np.maximum(root, 1e-9))[0]
    ahead, place, _ = later.cells()
    return np.maximum(design(ahead) @ slopes * size[place], 0)


def _line_means(history: SalesHistory, seen: Offers) -> Floats:
    """Units of each pair. An unseen one takes the product's mean, else the location's."""
    means = pd.Series(seen.units).groupby([seen.location, seen.product]).mean().unstack()
    means = means.reindex(range(len(history.locations)), columns=range(len(history.products)))
    means = means.fillna(means.mean())
    return means.T.fillna(means.mean(axis=1)).T.fillna(1.0).clip(lower=0.05).to_numpy()
