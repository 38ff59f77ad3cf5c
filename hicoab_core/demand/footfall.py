"""Shoppers who slowly go elsewhere when prices rise, which neither history nor a test can show."""

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.demand import priors
from hicoab_core.demand.market import Market
from hicoab_core.sales.history import Shelves


def noticed_rise(market: Market, current: Shelves, planned: Shelves) -> float:
    """Return the net rise in log prices that shoppers would notice, averaged over locations.

    Best sellers count for more than their sales. A location whose prices fall on balance counts
    as zero, since no gain is claimed from new shoppers.
    """
    moves = np.log(planned.price / current.price) * planned.offered
    if not (moves > 0).any():
        return 0.0
    revenue = market.line_units(current) * current.price
    visibility = revenue**priors.BEST_SELLER_POWER
    rises = (visibility * moves).sum(axis=1) / (visibility.sum(axis=1) + 1e-300)
    return float(np.maximum(rises, 0) @ revenue.sum(axis=1) / max(revenue.sum(), 1e-300))


def traffic_lost(rise: float, elasticity: float, quantile: Floats | float) -> Floats:
    """Return quantiles of the share of shoppers lost, for a `noticed_rise`.

    Where footfall answers at all, its elasticity is exponential with mean `elasticity`.
    """
    beyond = np.minimum((1 - quantile) / priors.FOOTFALL_CHANCE, 1)
    return -np.expm1(rise * elasticity * np.log(beyond))
