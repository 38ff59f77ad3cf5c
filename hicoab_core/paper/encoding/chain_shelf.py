"""One shelf a period, standing for those of all locations."""

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.sales.offers import Offers

# Prices worked out from rounded takings differ a little between locations that charge the same.
PRICE_TOLERANCE = 0.01
# Locations share a shelf if this share of its lines is on offer at each, on the same terms.
LEAST_AGREEMENT = 0.98


def chain_shelf(offers: Offers) -> tuple[Offers, bool]:
    """One shelf a period for the whole chain, and whether the locations really shared it.

    It holds whatever any location offered, at the mean price and levers, as location 0.
    """
    stride = int(offers.product.max()) + 1
    keys, line, counts = np.unique(
        offers.period.astype(np.int64) * stride + offers.product,
        return_inverse=True,
        return_counts=True,
    )

    def mean(values: Floats) -> Floats:
        return np.bincount(line, values) / counts

    chain = Offers(
        period=keys // stride,
        location=np.zeros(len(keys), dtype=np.int32),
        product=keys % stride,
        price=mean(offers.price),
        cost=mean(offers.cost),
        levers=np.reshape([mean(lever) for lever in offers.levers.T], (-1, len(keys))).T,
        units=mean(offers.units),
        revenue=mean(offers.revenue),
    )
    agrees = np.isclose(offers.price, chain.price[line], rtol=PRICE_TOLERANCE, atol=0)
    agrees &= np.isclose(offers.levers, chain.levers[line], rtol=PRICE_TOLERANCE).all(axis=1)
    trading = np.bincount(offers.cells()[0])
    return chain, bool(agrees.sum() >= LEAST_AGREEMENT * trading[chain.period].sum())
