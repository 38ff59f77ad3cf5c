"""What sells together, and what hardly sells at all."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse, stats

from hicoab_core.arrays import ratio
from hicoab_core.features.kinds import add_ons
from hicoab_core.features.seasons import seasons
from hicoab_core.review.books import MOST_BARS, ShopBooks, bars, largest, percent, some
from hicoab_core.review.findings import Exhibit, ShopFinding
from hicoab_core.review.noise import FALSE_ALARM
from hicoab_core.sales.summary import counted

# A pair must be bought together this many times as often as chance would have it.
LEAST_AFFINITY = 1.5
# A slow seller takes under this share of what the average product does while it is on sale.
SLOW = 0.05


def _chance_pairs(books: ShopBooks, baskets: pd.DataFrame) -> np.ndarray:
    """Return how many orders would hold each pair if products were picked independently.

    Orders are compared within a location, a month and a size, since a big order or a busy season
    brings any two products together.
    """
    size = baskets.groupby("basket")["product"].transform("size")
    dates = books.history.dates(baskets["period"].to_numpy())
    keys = [baskets["location"], dates.year, dates.month, np.ceil(2 * np.log2(size))]
    stratum = baskets.groupby(keys).ngroup()
    orders = baskets["basket"].groupby(stratum).transform("nunique")
    shape = stratum.max() + 1, len(books.pooled)
    held = sparse.csr_array(((size > 1) / np.sqrt(orders), (stratum, baskets["product"])), shape)
    return (held.T @ held).toarray()


def sold_together(books: ShopBooks) -> Iterator[ShopFinding]:
    if (counts := books.history.order_counts()) is None or books.history.baskets is None:
        return
    revenue = books.revenue.sum(axis=0)
    goods = ~add_ons(books.history) & ~books.pooled
    chance = _chance_pairs(books, books.history.baskets)
    # Each pair is taken once, led by the product that is in fewer orders.
    rank = counts.holding.argsort().argsort()
    looked_at = (rank[:, None] < rank) & np.outer(goods, goods)
    lead, other = np.nonzero(looked_at & (counts.together > LEAST_AFFINITY * chance))
    both, expected = counts.together[lead, other], chance[lead, other]
    clear = stats.poisson.sf(both - 1, expected) * looked_at.sum() < FALSE_ALARM
    spend = ratio(revenue, counts.holding)[other]
    worth = (both - expected) * spend * books.year / books.weeks
    if not len(best := largest(worth, clear)[:MOST_BARS]):
        return
    top, share = best[0], both / counts.holding[lead]
    labels = [" + ".join(books.names([lead[at], other[at]])) for at in best]
    first, second = books.names([lead[top], other[top]])
    table = pd.DataFrame({"share": share[best]}, labels).sort_values("share", ascending=False)
    yield ShopFinding(
        "together",
        f"{percent(share[top])} of orders for {first} also have {second}, where chance would give "
        f"{percent(expected[top] / counts.holding[lead[top]])}.",
        f"That is {counted(int(both[top]), 'order')}. Chance allows for the month, the place and "
        f"the size of an order. In all, {counted(int(clear.sum()), 'pair')} stood out.",
        "Show them side by side, keep both in stock, and do not discount both at once.",
        worth[top],
        Exhibit("Orders for the first that also have the second", table),
        books.ids(dict.fromkeys(np.column_stack([lead, other])[best].ravel())),
    )


def slow_sellers(books: ShopBooks) -> Iterator[ShopFinding]:
    """Find products that clearly take very little, and are not new, seasonal or gone."""
    on_sale = books.by_product(np.ones(len(books.offers)))[books.latest] > 0
    weeks, units = on_sale.sum(axis=0), books.units[books.latest].sum(axis=0)
    revenue = books.revenue[books.latest].sum(axis=0)
    judged = on_sale[-1] & (weeks >= books.quarter) & (units > 0) & ~books.pooled
    judged[seasons(books.history).index] = False
    if not judged.any():
        return
    # The most that each might really sell, from the Poisson limit for its count.
    most = ratio(stats.gamma.isf(FALSE_ALARM / judged.sum(), units + 1), units)
    rate = ratio(revenue, weeks)
    slow = judged & (most * rate < SLOW * rate[judged].mean())
    if slow.sum() < 2:
        return
    yearly = books.yearly(books.revenue)
    slowest = largest(yearly, slow)[::-1]
    yield ShopFinding(
        "slow_sellers",
        f"{slow.sum():,} of your {judged.sum():,} regular products bring only "
        f"{percent(yearly[slow].sum() / yearly.sum())} of sales between them.",
        f"The slowest are {some(books.names(slowest[:3]))}. New and seasonal lines are left out.",
        "Drop those that cost space, waste or effort, unless they bring shoppers in.",
        yearly[slow].sum(),
        Exhibit("Revenue a year", bars(yearly, books.labels("product"), slowest)),
        books.ids(slowest),
        familiar=True,
    )
