"""The shop as it stands today: what its shelves hold, and when it next opens."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Ints
from hicoab_core.demand.market import Market
from hicoab_core.features.availability import latest_shelves, stocked_now
from hicoab_core.features.categories import category_attribute
from hicoab_core.features.regular_prices import todays_regular_prices
from hicoab_core.planning.occupancy import really_held
from hicoab_core.planning.shop import CategorySizes, Shop
from hicoab_core.sales.history import PERIODS_PER_YEAR, Offers, SalesHistory, Shelves

WEEKS_RECALLED, LEAST_CLOSED_WEEKS, LEAST_CLOSED_YEARS = 8, 3, 2


def shop_today(history: SalesHistory, offers: Offers, market: Market) -> Shop:
    """Return the shop to plan for, with absent products at the price at which they would join."""
    shop = Shop.survey(history, offers, market, todays_shelves(history, offers))
    now, centre = shop.current, market.band_centre
    joining = np.maximum(centre.round(shop.decimals), 10.0**-shop.decimals)
    return replace(
        shop,
        current=replace(now, price=np.where(now.offered, now.price, joining)),
        band_centre=centre,
        smallest=shop.current.sizes if history.buyer_regions else shop.smallest,
        spares_today=True,
        category_sizes=_category_sizes(shop, offers),
    )


def _category_sizes(shop: Shop, offers: Offers) -> CategorySizes | None:
    if not (attribute := category_attribute(shop.history)):
        return None
    members = shop.groups(attribute)
    members = members[members.any(axis=1)]
    today = shop.current.offered.astype(np.int64) @ members.T
    if shop.history.buyer_regions:
        # What a region's buyers happened to order says nothing of the range that they were shown.
        return CategorySizes(attribute, members, today, today)
    _, location, cell = offers.cells()
    counted = ~shop.pooled[offers.product]
    key = cell[counted].astype(np.int64) * len(members)
    key, size = np.unique(key + members.argmax(axis=0)[offers.product[counted]], return_counts=True)
    at = location[key // len(members)], key % len(members)
    fewest, most = today.copy(), today.copy()
    np.minimum.at(fewest, at, size)
    np.maximum.at(most, at, size)
    return CategorySizes(attribute, members, fewest, most)


def todays_shelves(history: SalesHistory, offers: Offers) -> Shelves:
    """Return what the shelves hold now, including products that happened not to sell lately."""
    shelves = latest_shelves(history, offers)
    if not history.buyer_regions:
        offered = really_held(history, offers, stocked_now(history, offers))
        back = offered & ~shelves.offered
        if not back.any():
            return replace(shelves, offered=offered)
        price = np.where(back, todays_regular_prices(history, offers), shelves.price)
        # A lever that is never off, such as shelf space, comes back with its product.
        levers = np.where(back[..., None], offers.levers.min(axis=0).clip(min=0), shelves.levers)
        return Shelves(offered, price, levers)
    # Every region is offered the same things, whichever of them its buyers happened to order.
    offered = (shelves.sizes > 0)[:, None] & _still_on_sale(history, offers)
    terms = pd.DataFrame(np.column_stack([offers.price, offers.levers]), offers.product)
    recency = pd.Series(offers.period + history.period_count * (offers.units > 0), offers.product)
    latest = terms[(recency == recency.groupby(level=0).transform("max")).to_numpy()]
    typical = latest.groupby(level=0).quantile(0.5, interpolation="higher")
    price, levers = shelves.price.copy(), np.zeros_like(shelves.levers)
    price[:, typical.index], levers[:, typical.index] = typical[0], typical.iloc[:, 1:]
    return Shelves(offered, price, levers * offered[..., None])


def _still_on_sale(history: SalesHistory, offers: Offers) -> Bools:
    """Return products whose silence is no longer than they, or others as slow, have had before.

    The shape is (products,).
    """
    sales = pd.DataFrame({"product": offers.product, "period": offers.period})[offers.units > 0]
    periods = sales.drop_duplicates().groupby("product")["period"]
    count = periods.size()
    longest = periods.diff().groupby(sales["product"]).max().fillna(0)
    patience = np.maximum(
        longest, longest.groupby(np.log2(count).round()).transform("quantile", 0.9)
    )
    patience = patience.where(count > 1, PERIODS_PER_YEAR[history.period_length] / 4)
    on_sale = count.index[offers.period[-1] - periods.max() < np.maximum(patience, 1)]
    listed = offers.product[offers.period == offers.period[-1]]
    return np.isin(np.arange(len(history.products)), [*on_sale, *np.unique(listed)])


def open_periods(history: SalesHistory, periods: Ints) -> Bools:
    """Whether the shop opens: not on a weekday with no recent sales, or a date always closed."""
    traded = np.zeros(history.period_count, dtype=bool)
    traded[history.lines["period"][history.lines["units"] > 0]] = True
    past = np.arange(history.period_count)

    def always_closed(then: Ints, now: Ints, seen: Bools, least: int) -> Bools:
        record = pd.Series(seen).groupby(then).agg(["sum", "size"])
        return np.isin(now, record.index[(record["sum"] == 0) & (record["size"] >= least)])

    def time_of_year(at: Ints) -> Ints:
        dates = history.dates(at)
        weekly = history.period_length == "week"
        return np.asarray(
            dates.isocalendar().week if weekly else 100 * dates.month + dates.day, int
        )

    closed = np.zeros(len(periods), dtype=bool)
    if history.first_number is None:
        years = time_of_year(past), time_of_year(periods)
        closed |= always_closed(*years, traded, LEAST_CLOSED_YEARS)
    if history.period_length == "day":
        lately = past[-7 * WEEKS_RECALLED :]
        closed |= always_closed(lately % 7, periods % 7, traded[lately], LEAST_CLOSED_WEEKS)
    return ~closed


def opening_period(history: SalesHistory, period: int) -> int:
    """The first period from `period` on in which the shop opens."""
    coming = period + np.arange(round(PERIODS_PER_YEAR[history.period_length]))
    return int(coming[open_periods(history, coming).argmax()])
