"""Work out what was on offer from a file that may list only what sold."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, sum_by
from hicoab_core.errors import InputError
from hicoab_core.features.presence import Presence
from hicoab_core.features.regular_prices import with_regular_prices
from hicoab_core.sales.history import PERIODS_PER_YEAR, OfferRule, Offers, SalesHistory, Shelves

KEY = ["period", "location", "product"]
# A file with this share of zero-sale rows is taken to list everything that was on offer.
STATED_ZERO_SHARE = 0.002
# Locations charge alike if this share of prices is within the tolerance of that date's median.
UNIFORM_SHARE = 0.95
UNIFORM_TOLERANCE = 0.005
# Shelves with this share of the usual number of products are taken to be listed in full.
FULL_SHELF = 0.85
# Missing lines are taken as stock-outs if, in the recent periods, more than this share of such
# lines came back within two periods.
RECENT_PERIODS = 13
LEAST_COMEBACKS = 0.6
# A product that sells from zero stock on this share of its lines is one whose stock is not tracked.
UNTRACKED_SHARE = 0.5


def infer_offers(history: SalesHistory, rule: OfferRule = "auto") -> Offers:
    """The products on offer in every period in which a location traded.

    `rows` trusts the file. `span` offers a product from its first sale at a location to its last.
    `auto` fills only the gaps that slow selling would explain, so a rotating range stays one.
    """
    lines = history.lines.assign(row=np.arange(len(history.lines)))
    if rule == "auto" and (lines["units"] == 0).mean() >= STATED_ZERO_SHARE:
        rule = "rows"
    if rule != "rows":
        unsold = _unsold_lines(history, every_gap=rule == "span")
        lines = pd.concat([lines, unsold], ignore_index=True)
        shape = history.period_count, len(history.locations), len(history.products)
        # The rows on record are in order already, which a stable sort makes use of.
        order = np.argsort(np.ravel_multi_index([lines[key] for key in KEY], shape), kind="stable")
        lines = lines.take(order).reset_index(drop=True)
    lines["price"] = _carried(lines, lines["price"].where(lines["price"] > 0))
    lines["cost"] = _carried(lines, lines["cost"])
    lines = lines[lines["price"].notna()]
    if lines.empty:
        raise InputError("No row has a price above zero. Check the price and revenue columns.")
    offers = _as_offers(lines, _levers(history, lines))
    if "stock" in lines:
        empty = lines["stock"] <= 0
        sold_from_nothing = empty & (lines["units"] > 0)
        tracked = sold_from_nothing.groupby(lines["product"]).transform("mean") < UNTRACKED_SHARE
        offers = replace(offers, ran_out=(empty & tracked).to_numpy(np.float32))
    return with_regular_prices(history, offers, _stated_regular(lines))


def stated_offers(actions: SalesHistory, known: Offers) -> Offers:
    """Take every row of `actions` as on offer, with missing prices and costs from `known`."""
    lines = actions.lines.copy()
    past = pd.DataFrame({"product": known.product, "price": known.price, "cost": known.cost})
    by_product = past.groupby("product")
    usual_price = lines["product"].map(by_product["price"].median())
    lines["price"] = lines["price"].where(lines["price"] > 0, usual_price)
    if lines["price"].isna().any():
        name = actions.product_names[lines.loc[lines["price"].isna(), "product"].iloc[0]]
        raise InputError(f"The product {name} has no price and no history. Give it a price.")
    lines["cost"] = lines["cost"].fillna(lines["product"].map(by_product["cost"].last()))
    lines["cost"] = lines["cost"].fillna(lines["price"] * (past["cost"] / past["price"]).median())
    offers = _as_offers(lines, actions.levers.to_numpy(dtype=float))
    # Whether a price is a cut depends on the prices before it.
    earlier = known.take(known.period < offers.period[0])
    stated = _stated_regular(lines)
    if stated is not None:
        stated = np.append(earlier.regular, stated)
    both = with_regular_prices(actions, earlier.followed_by(offers), stated)
    return both.take(np.arange(len(earlier), len(both)))


def thin_shelf_doubts(stated: Offers, known: Offers) -> list[str]:
    """A warning if `stated` looks like a list of what sold, where much on offer goes unsold."""
    _, location, cell = known.cells()
    usual_size = pd.Series(np.bincount(cell)).groupby(location).mean()
    fullness = len(stated) / usual_size.reindex(stated.cells()[1]).fillna(usual_size.mean()).sum()
    if max(fullness, np.mean(known.units > 0)) >= FULL_SHELF:
        return []
    return [
        f"These shelves hold {fullness:.0%} as many products as were usually on offer. List every "
        "product on offer, not only those that sold, or the forecast will be too low."
    ]


def latest_shelves(history: SalesHistory, offers: Offers) -> Shelves:
    """Each location's last shelf on record. One long silent is taken as closed."""
    shape = (len(history.locations), len(history.products))
    last_open = np.full(shape[0], -np.inf)
    last_open[offers.location] = offers.period
    closed = offers.period[-1] - last_open > max(1, PERIODS_PER_YEAR[history.period_length] / 12)
    now = offers.take((offers.period == last_open[offers.location]) & ~closed[offers.location])

    usual = offers.median_prices.reindex(range(shape[1]))
    offered = np.zeros(shape, dtype=bool)
    price = np.tile(usual.fillna(usual.median()).to_numpy(), (shape[0], 1))
    levers = np.zeros((*shape, offers.levers.shape[1]))
    offered[now.location, now.product] = True
    price[now.location, now.product] = now.price
    levers[now.location, now.product] = now.levers
    return Shelves(offered, price, levers)


def stocked_now(history: SalesHistory, offers: Offers) -> Bools:
    """Which products each location stocks, counting brief stock-outs: (locations, products).

    In a file with no zero rows, a stock-out looks like a line that has just gone missing and left
    its slot empty. Such lines count as stocked if most of them have come back before.
    """
    stocked, last = latest_shelves(history, offers).offered, int(offers.period[-1])
    window = min(last + 1, RECENT_PERIODS)
    recent = offers.take(offers.period > last - window)
    seen = np.zeros((window, *stocked.shape), dtype=bool)
    seen[recent.period - (last + 1 - window), recent.location, recent.product] = True
    # Find the lines that went missing from an open shelf, and whether they came back.
    before, during, next_period, one_after = seen[:-3], seen[1:-2], seen[2:-1], seen[3:]
    vanished = before & ~during & during.any(axis=2, keepdims=True)
    if (vanished & (next_period | one_after)).sum() <= LEAST_COMEBACKS * vanished.sum():
        return stocked
    # Each open location's empty slots go to the lines seen most lately, and then most often.
    room = (
        np.quantile(seen.sum(axis=2), 0.9, axis=0, method="lower") - stocked.sum(axis=1)
    ) * stocked.any(axis=1)
    claim = ~stocked * (2 * seen[-2] + seen[-3]) * (1 + seen.mean(axis=0))
    rank = (-claim).argsort(axis=1).argsort(axis=1)
    return stocked | ((claim > 0) & (rank < room[:, None]))


def _unsold_lines(history: SalesHistory, every_gap: bool) -> pd.DataFrame:
    """Zero-sale lines for the products that were on offer but have no row."""
    presence = Presence(history)
    found = presence.within_gaps() if every_gap else presence.shared_range() or presence.by_chance()
    keys = dict(zip(KEY, found, strict=True))
    return pd.DataFrame(keys | {"units": 0.0, "revenue": 0.0, "row": -1})


def _stated_regular(lines: pd.DataFrame) -> Floats | None:
    if "regular_price" not in lines:
        return None
    return lines["regular_price"].where(lines["regular_price"] > 0).to_numpy(float)


def _carried(lines: pd.DataFrame, values: pd.Series) -> pd.Series:
    """Fill gaps from other locations if they all agree, else from the last value, else a median."""
    if values.isna().all() or values.notna().all():
        return values
    product = lines["product"].to_numpy(np.int64)
    dated, pair = (lines[key].to_numpy() * (product.max() + 1) + product for key in KEY[:2])
    by_date = values.groupby(dated, sort=False)
    elsewhere = by_date.transform("median")
    compared = values.notna() & (by_date.transform("count") > 1)
    alike = np.isclose(values, elsewhere, rtol=UNIFORM_TOLERANCE)[compared]
    if alike.size and alike.mean() >= UNIFORM_SHARE:
        values = values.fillna(elsewhere)
    values = values.groupby(pair, sort=False).ffill()
    if values.notna().all():
        return values
    return values.fillna(values.groupby(product).transform("median"))


def _levers(history: SalesHistory, lines: pd.DataFrame) -> Floats:
    """The promotion levers of each line, shape (lines, levers).

    An unsold line has no record, so it takes its shelf's median, which keeps shop-wide offers.
    """
    rows = lines["row"].to_numpy()
    if history.levers.shape[1] == 0:
        return np.zeros((len(rows), 0))
    levers, unsold = np.empty((len(rows), history.levers.shape[1])), rows < 0
    shelf = (
        lines["period"].to_numpy(np.int64) * len(history.locations) + lines["location"].to_numpy()
    )
    stocked = np.bincount(shelf[~unsold], minlength=shelf[-1] + 1)
    for at, (_, recorded) in enumerate(history.levers.items()):
        levels = recorded.to_numpy(float).take(rows)
        levels[unsold] = 0.0
        # The median is zero unless half of a shelf's levels are not.
        moved = 2 * sum_by(shelf, levels != 0) >= np.maximum(stocked, 1)
        counted, filled = moved[shelf] & ~unsold, moved[shelf] & unsold
        if filled.any():
            middle = pd.Series(levels[counted]).groupby(shelf[counted]).quantile(0.5, "lower")
            levels[filled] = middle.loc[shelf[filled]]
        levers[:, at] = levels
    return levers


def _as_offers(lines: pd.DataFrame, levers: Floats) -> Offers:
    # A product with no cost on record is given the typical margin, not a free one.
    cost = lines["cost"]
    if cost.notna().any():
        cost = cost.fillna(lines["price"] * (cost / lines["price"]).median())
    return Offers(
        period=lines["period"].to_numpy(dtype=np.int32),
        location=lines["location"].to_numpy(dtype=np.int32),
        product=lines["product"].to_numpy(dtype=np.int32),
        price=lines["price"].to_numpy(dtype=float),
        cost=cost.to_numpy(dtype=float),
        levers=levers if levers.size else np.zeros((len(lines), 0)),
        units=lines["units"].to_numpy(dtype=float),
        revenue=lines["revenue"].to_numpy(dtype=float),
    )
