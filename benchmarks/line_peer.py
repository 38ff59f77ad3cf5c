"""A direct multi-horizon LightGBM on lagged levels: the peer for forecasts of each line's units.

It needs `pip install ".[peers]"`.
"""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints
from hicoab_core.sales.history import Offers, SalesHistory

# The windows of the lagged means, in periods.
WINDOWS = {"day": (1, 7, 28, 91, 364), "week": (1, 4, 8, 26, 52), "month": (1, 2, 3, 6, 12)}
# Small files have each line drawn at several horizons, and large ones are sampled, to this size.
TRAINING_ROWS = 300_000
SETTINGS = {
    "objective": "tweedie",
    "tweedie_variance_power": 1.2,
    "num_leaves": 63,
    "min_data_in_leaf": 100,
    "learning_rate": 0.06,
    "feature_fraction": 0.7,
    "lambda_l2": 10,
    "max_bin": 127,
    "verbose": -1,
    "num_threads": 1,
}
MOST_TREES, PATIENCE = 400, 40


class _Lagged:
    """Means of a value by `key`, over any stretch of the periods seen."""

    def __init__(self, period: Ints, key: Ints, keys: int, values: Floats, counted: Floats) -> None:
        shape = int(period.max()) + 2, keys
        slot = (period.astype(np.int64) + 1) * keys + key
        self._sums, self._counts = (
            np.bincount(slot, weights, shape[0] * keys).reshape(shape).cumsum(axis=0)
            for weights in (values * counted, counted * 1.0)
        )

    def mean(self, key: Ints, start: Ints, end: Ints) -> Floats:
        """Return the mean from period `start` until before `end`, or NaN if there is none."""
        start, end = (np.clip(edge, 0, len(self._sums) - 1) for edge in (start, end))
        count = self._counts[end, key] - self._counts[start, key]
        return (self._sums[end, key] - self._sums[start, key]) / np.where(count > 0, count, np.nan)


class _Features:
    def __init__(self, history: SalesHistory, seen: Offers) -> None:
        self.history, self.windows = history, WINDOWS[history.period_length]
        self.width, places = len(history.products), len(history.locations)
        text = history.products.select_dtypes(exclude="number")
        self.attributes = [pd.factorize(text[name])[0] + 1 for name in text.columns[:3]]
        self.overall = seen.units.mean()
        units, pair, pairs = np.maximum(seen.units, 0), seen.pairs(self.width), places * self.width
        every, on = np.ones(len(seen)), promoted(seen)
        self.line = _Lagged(seen.period, pair, pairs, units, every)
        self.sold = _Lagged(seen.period, pair, pairs, units > 0, every)
        self.plain = _Lagged(seen.period, pair, pairs, units, ~on)
        self.on_deal = _Lagged(seen.period, pair, pairs, units, on)
        self.price = _Lagged(seen.period, pair, pairs, seen.price, every)
        self.product = _Lagged(seen.period, seen.product, self.width, units, every)
        self.location = _Lagged(seen.period, seen.location, places, units, every)
        self.daily = history.period_length == "day"
        if self.daily:
            self.weekday = _Lagged(seen.period, pair * 7 + seen.period % 7, pairs * 7, units, every)

    def of(self, offers: Offers, rows: Ints, origin: Ints) -> tuple[Floats, Floats]:
        """Return the features of `rows` as known before `origin`, and each line's scale."""
        cell, lines = offers.cells()[2], offers.take(rows)
        pair, product, location = lines.pairs(self.width), lines.product, lines.location
        _, short, medium, long, year = self.windows

        def lately(lagged: _Lagged, key: Ints, window: int) -> Floats:
            return lagged.mean(key, origin - window, origin)

        ever = self.history.period_count
        scale = lately(self.line, pair, long)
        for fallback in (
            lately(self.line, pair, ever),
            lately(self.product, product, ever),
            lately(self.location, location, long),
            self.overall,
        ):
            scale = np.where(np.isnan(scale), fallback, scale)
        scale = scale + 0.05 * self.overall
        then = lines.period - year
        levels = [lately(self.line, pair, window) for window in (*self.windows, ever)]
        levels += [lately(self.plain, pair, w) for w in (short, medium, year)]
        levels += [lately(self.on_deal, pair, year), self.line.mean(pair, then - 1, then + 2)]
        if self.daily:
            levels += [lately(self.weekday, pair * 7 + lines.period % 7, w) for w in (medium, long)]
        columns = [product, *(codes[product] for codes in self.attributes)]
        columns += [level / scale for level in levels]
        for lagged, key in ((self.product, product), (self.location, location)):
            usual = lately(lagged, key, long) + 1e-9
            columns += [lately(lagged, key, window) / usual for window in (short, medium, year)]
            before = lagged.mean(key, origin - year - long, origin - year) + 1e-9
            columns += [lagged.mean(key, then - short // 2, then + short // 2 + 1) / before]
        cut = offers.cut
        rivals = (
            [cell, cell * (self.width + 1) + self.attributes[-1][offers.product]]
            if self.attributes
            else [cell]
        )
        for group in rivals:
            shelf = pd.DataFrame(np.column_stack([cut, offers.levers])).groupby(group)
            columns += list(shelf.transform("mean").to_numpy()[rows].T)
        dates = self.history.dates(lines.period)
        columns += [scale, lately(self.sold, pair, long), lines.period - origin, lines.price]
        columns += [lines.price / lately(self.price, pair, window) for window in (medium, year)]
        columns += [cut[rows], lines.earlier_cuts, *lines.levers.T]
        columns += [dates.day_of_year, dates.day_of_week]
        return np.column_stack(columns).astype(np.float32), scale


def promoted(offers: Offers) -> np.ndarray:
    """Mark the lines on a temporary cut, or with any lever on."""
    return (offers.cut < 0) | (offers.levers > 0).any(axis=1)


def lightgbm_units(history: SalesHistory, seen: Offers, later: Offers, horizon: int) -> Floats:
    """Return the mean units of each line of `later`, which starts where `history` ends.

    Each training line is seen from a random distance of up to `horizon` periods. The number of
    trees is chosen on the last `horizon` periods, and the model is then refitted on them all.
    """
    import lightgbm

    rng, features, end = np.random.default_rng(0), _Features(history, seen), history.period_count
    rows = np.tile(np.arange(len(seen)), int(np.clip(TRAINING_ROWS // len(seen), 1, horizon)))
    rows = rng.permutation(rows)[:TRAINING_ROWS]
    origin = seen.period[rows] - rng.integers(horizon, size=len(rows))
    rows, origin = rows[origin > seen.period[0]], origin[origin > seen.period[0]]
    design, scale = features.of(seen, rows, origin)
    age = (end - seen.period[rows]) / features.windows[-1]
    everything = lightgbm.Dataset(
        design,
        np.maximum(seen.units[rows], 0) / scale,
        weight=scale / scale.mean() * 0.7**age,
        categorical_feature=list(range(1 + len(features.attributes))),
        params=SETTINGS,
        free_raw_data=False,
    )
    late = seen.period[rows] >= end - min(horizon, end // 4)
    early, checked = (everything.subset(np.flatnonzero(part)) for part in (~late, late))
    stop = lightgbm.early_stopping(PATIENCE, verbose=False)
    trial = lightgbm.train(
        SETTINGS | {"metric": "l1"}, early, MOST_TREES, [checked], callbacks=[stop]
    )
    model = lightgbm.train(SETTINGS, everything, max(trial.best_iteration, PATIENCE))
    design, scale = features.of(later, np.arange(len(later)), np.full(len(later), end))
    return model.predict(design) * scale
