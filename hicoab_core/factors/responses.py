"""How one product answers to its price and promotions, and what would take its place."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from hicoab_core.arrays import Floats
from hicoab_core.demand.gain import GainModel
from hicoab_core.demand.market import Market
from hicoab_core.factors.finding import Factors
from hicoab_core.sales.offers import Offers
from hicoab_core.sales.shelves import Shelves

PRICE_MOVE = 0.1
MOST_SUBSTITUTES = 5
# A lever that is on at a regular price less often than this only marks price cuts.
_LEAST_UNCUT = 0.02


@dataclass(frozen=True)
class UnitsChange:
    """A change in a product's units as a fraction, with a 90% interval; NaN with no refits."""

    change: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class ProductResponse:
    """`rise` and `cut` are for `PRICE_MOVE`, and None where the price has not moved enough to tell.

    `substitutes` has each `product` and the `share` of this one's units that it would take over.
    """

    rise: UnitsChange | None
    cut: UnitsChange | None
    levers: dict[str, UnitsChange]
    substitutes: pd.DataFrame


def product_response(
    factors: Factors, offers: Offers, gain_model: GainModel, current: Shelves, product: int
) -> ProductResponse:
    """Return a product's responses from its usual price, on today's shelves where it is stocked."""
    market, own = gain_model.market, np.arange(current.offered.shape[1]) == product
    stocked = current.offered[:, product]
    stocked = stocked if stocked.any() else factors.places.usual[:, product] > 0
    plain = Shelves(
        np.where(own, stocked[:, None], current.offered),
        np.where(own, market.band_centre, current.price),
        current.levers * ~own[:, None],
    )
    markets = (market, *gain_model.draws)

    def units(shelves: Shelves) -> Floats:
        return np.array([each.line_units(shelves)[:, product].sum() for each in markets]) + 1e-12

    usual = units(plain)

    def moved(price: Floats = plain.price, levers: Floats = plain.levers) -> UnitsChange:
        return _with_interval(np.log(units(Shelves(plain.offered, price, levers)) / usual))

    rise = cut = None
    if market.price_high[product] > market.price_low[product] * (1 + PRICE_MOVE / 5):
        rise, cut = (moved(price=plain.price * (1 + own * m)) for m in (PRICE_MOVE, -PRICE_MOVE))
    levers, tried = {}, offers.levers[offers.product == product]
    on = offers.levers > 0
    alone = on[offers.cut == 0].sum(axis=0) > _LEAST_UNCUT * on.sum(axis=0)
    for at in np.flatnonzero(market.lever_varied & alone & (tried > 0).any(axis=0)):
        promoted = plain.levers.copy()
        promoted[:, product, at] = np.median(tried[tried[:, at] > 0, at])
        levers[factors.history.levers.columns[at]] = moved(levers=promoted)
    return ProductResponse(rise, cut, levers, _substitutes(factors, market, plain, product))


def _with_interval(logs: Floats) -> UnitsChange:
    """The fit's own figure comes first, and then those of its refits."""
    refits = len(logs) - 1
    reach = special.stdtrit(refits - 1, 0.95) * logs[1:].std(ddof=1) if refits > 1 else np.nan
    return UnitsChange(*np.expm1([logs[0], logs[0] - reach, logs[0] + reach]).tolist())


def _substitutes(factors: Factors, market: Market, shelves: Shelves, product: int) -> pd.DataFrame:
    """Return the products that the model would raise most if `product` went, with their `share`.

    Where it does not tell them apart, those with its rarer attributes and a near price come first.
    """
    stocked, others = shelves.offered[:, product], np.arange(shelves.offered.shape[1]) != product
    without = replace(shelves, offered=shelves.offered & others)
    before, after = (market.line_units(each)[stocked].sum(axis=0) for each in (shelves, without))
    growth = np.where(others, after / (before + 1e-12) - 1, 0.0)
    likeness = -np.abs(np.log(factors.usual_price / factors.usual_price[product]))
    for each in factors.sets:
        if each.form in ("value", "word") and each.members[product]:
            likeness += each.members * -np.log(each.members.mean())
    near = growth > growth.max() / 2
    pooled = factors.history.products.index.isin(factors.history.pooled_products)
    order = np.lexsort((-likeness, ~near))
    order = order[(others & (before > 0) & ~pooled)[order]][:MOST_SUBSTITUTES]
    share = (after - before).clip(min=0) / (before[product] + 1e-12)
    return pd.DataFrame({"product": order, "share": share[order]})
