"""Sales totalled for each row of a test in each period."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, sum_by
from hicoab_core.sales.history import PERIODS_PER_YEAR, SalesHistory
from hicoab_core.sales.offers import Offers
from hicoab_core.shop_tests.record import ShopTestLayout


def panel(
    history: SalesHistory, offers: Offers, values: Floats, layout: ShopTestLayout, periods: int
) -> Floats:
    """Return the total of `values`, which go with `offers`, shape (rows, periods).

    It is NaN where the location took nothing: it was shut, or its sales are missing.
    """
    location = pd.Index(layout.locations).get_indexer(history.locations.index)[offers.location]
    inside = (location >= 0) & (offers.period < periods)
    shop = np.zeros_like(location) if layout.together else location
    row = shop
    if layout.products:
        row = pd.Index(layout.products).get_indexer(history.products.index)[offers.product]

    def totals(rows: np.ndarray, count: int, amounts: Floats) -> Floats:
        used = inside & (rows >= 0)
        keys = rows[used] * periods + offers.period[used]
        return sum_by(keys, amounts[used], count * periods).reshape(count, periods)

    traded = totals(shop, 1 if layout.together else layout.rows, offers.revenue) > 0
    return np.where(traded, totals(row, layout.rows, values), np.nan)


def recent_sales(history: SalesHistory, offers: Offers, values: Floats, end: int) -> Floats:
    """Return the mean of `values` in each location's last quarter before `end`.

    The shape is (locations, products).
    """
    shape = len(history.locations), len(history.products)
    end = min(end, int(offers.period[offers.period < end].max(initial=0)) + 1)
    quarter = max(round(PERIODS_PER_YEAR[history.period_length] / 4), 3)
    recent = (offers.period >= end - quarter) & (offers.period < end)
    line = offers.location[recent].astype(np.int64) * shape[1] + offers.product[recent]
    totals = sum_by(line, values[recent], shape[0] * shape[1]).reshape(shape)
    return totals / max(len(np.unique(offers.period[recent])), 1)
