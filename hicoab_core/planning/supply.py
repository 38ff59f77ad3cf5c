"""Which products can still be had, as far as the shelves on record show."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools
from hicoab_core.sales.history import PERIODS_PER_YEAR, SalesHistory
from hicoab_core.sales.offers import Offers

# Below this part of its widest distribution, a product is only having its last stock sold off.
REMNANT = 0.25
# A range rotates if these shares of long absences, and of all products, saw a return.
RETURNING_SHARE, ROTATING_SHARE = 0.3, 0.1
# Shelves have fixed slots if their size is unchanged from one period to the next this often.
FIXED_SLOTS = 0.7


def supplied(history: SalesHistory, offers: Offers, years_away: float = 0.25) -> Bools:
    """Return whether a product has been launched and not since discontinued, (periods, products).

    It is discontinued after `years_away` of absence. In a shop that rests products and brings them
    back, it takes a year, or twice the longest rest on record.
    """
    shape = history.period_count, len(history.products)
    line = offers.period.astype(np.int64) * shape[1] + offers.product
    locations = np.bincount(line, minlength=shape[0] * shape[1]).reshape(shape)
    trading = np.bincount(offers.cells()[0], minlength=shape[0])[:, None]
    reach = locations / np.maximum(trading, 1)
    carried = reach > REMNANT * np.maximum.accumulate(reach)
    # Time stands still while every location is closed.
    clock = np.cumsum(trading > 0)[:, None]
    last_carried = np.maximum.accumulate(np.where(carried, clock, 0))
    absence = np.where(last_carried > 0, clock - last_carried, -1)

    year = PERIODS_PER_YEAR[history.period_length]
    returns = carried[1:] & (absence[:-1] > year / 12)
    rests = absence[:-1][returns]
    still_away = np.count_nonzero(absence[-1] > year / 12)
    rotates = len(rests) > RETURNING_SHARE * (len(rests) + still_away)
    rotates &= returns.any(axis=0).mean() >= ROTATING_SHARE
    patience = max(year, 2 * rests.max()) if rotates else max(year * years_away, 1)
    return (absence >= 0) & (absence < patience)


def briefly_missing(history: SalesHistory, offers: Offers) -> Bools:
    """Return lines on offer in the last month, in a shop where such lines usually come back.

    The shape is (locations, products).
    One of these that is absent now is out of stock or unsold, so adding it would change nothing.
    Where slots are fixed, an absence is a choice, since another product took the place.
    """
    month = max(round(PERIODS_PER_YEAR[history.period_length] / 12), 1)
    lately = offers.take(offers.period >= offers.period[-1] - 6 * month)
    shape = len(history.locations), len(history.products)
    pairs, pair = np.unique(
        np.ravel_multi_index((lately.location, lately.product), shape), return_inverse=True
    )
    seen = np.zeros((6 * month + 1, len(pairs)), dtype=bool)
    seen[lately.period - offers.period[-1] - 1, pair] = True
    soon = np.lib.stride_tricks.sliding_window_view(seen, month + 2, axis=0)
    left = soon[..., 0] & ~soon[..., 1]
    came_back = left & soon[..., 2:].any(axis=2)
    _, location, cell = lately.cells()
    steps = pd.Series(np.bincount(cell)).groupby(location).diff().dropna()
    missing = np.zeros(shape, dtype=bool)
    if 2 * came_back.sum() > left.sum() and (steps == 0).mean() < FIXED_SLOTS:
        missing.flat[pairs] = seen[-month - 1 :].any(axis=0)
    return missing
