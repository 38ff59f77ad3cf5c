"""Where else would this sell? The products that a location lacks and its look-alikes sell."""

import numpy as np
import pandas as pd
from scipy import special

from hicoab_core.arrays import sum_on_grid
from hicoab_core.demand.model import LineModel
from hicoab_core.factors.finding import Factors
from hicoab_core.factors.layout import ThetaLayout
from hicoab_core.factors.panels import raking
from hicoab_core.factors.profiles import look_alikes
from hicoab_core.features.availability import latest_shelves
from hicoab_core.sales.history import whole_periods
from hicoab_core.sales.offers import Offers

COVERAGE = 0.8
# Merchants list a product last where it suits least, and a listing's first quarter is erratic.
# Both allowances were set on a real chain's new listings: see `python -m benchmarks.openings`.
LISTING_SHARE, _LISTING_LOG_SD = 0.85, 0.65
# With fewer sales than this due in a quarter, having sold none does not show that it is lacking.
_LEAST_SALES = 10


def openings(factors: Factors, offers: Offers, model: LineModel) -> pd.DataFrame:
    """Return what each location has lacked for a quarter that a look-alike stocks now, best first.

    `location` and `product` are positions. `stocking` counts the look-alikes that have it.
    `sales` is the revenue expected in a period, between `low` and `high` with chance `COVERAGE`,
    if the product is priced and promoted as it has been elsewhere. Part of that revenue would be
    taken from other products. `before` says whether the location has ever stocked it.
    """
    history, places, periods = factors.history, factors.places, whole_periods(13, factors.history)
    recent = offers.take(offers.period > offers.period[-1] - periods)
    cell, shape = (recent.location, recent.product), places.sold.shape
    sold = sum_on_grid(cell, np.maximum(recent.revenue, 0), shape)
    stocked = sum_on_grid(cell, np.ones(len(recent)), shape)
    appeal = np.exp(ThetaLayout(model, history, offers).tastes(places).T)
    # Every pair's revenue in a period is its location's size × its product's level × its appeal.
    usual = appeal * raking(stocked * appeal, sold)
    due = usual * periods / places.dispersion
    # How far this shop's stocked products stray from the same forecast.
    misses = np.log((sold + places.dispersion) / (usual * stocked + places.dispersion))
    stray = np.average(misses**2, weights=np.sqrt(usual * stocked) + 1e-12)

    now = latest_shelves(history, offers).offered
    lacking = (stocked == 0) & (due >= _LEAST_SALES) & now.any(axis=1, keepdims=True)
    lacking &= ~history.products.index.isin(history.pooled_products)
    stocking = np.zeros(now.shape, dtype=int)
    for at in np.flatnonzero(lacking.any(axis=1)):
        stocking[at] = now[look_alikes(factors, int(at))].sum(axis=0)
    location, product = pairs = np.nonzero(stocking * lacking)

    sellers = np.count_nonzero(stocked, axis=0)[product]
    variance = _LISTING_LOG_SD**2 + stray * (1 + 1 / sellers) + 1 / due[pairs]
    sales = LISTING_SHARE * usual[pairs]
    reach = np.exp(special.ndtri((1 + COVERAGE) / 2) * np.sqrt(variance))
    table = {
        "location": location,
        "product": product,
        "sales": sales,
        "low": sales / reach,
        "high": sales * reach,
        "stocking": stocking[pairs],
        "before": places.sold[pairs] > 0,
    }
    return pd.DataFrame(table).sort_values("sales", ascending=False, ignore_index=True)
