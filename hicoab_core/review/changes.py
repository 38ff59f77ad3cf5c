"""What changed since the year before, and which products and locations moved it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, ratio, sum_by, sum_on_grid
from hicoab_core.review.books import MOST_BARS, ShopBooks, bars, largest, percent, some
from hicoab_core.review.findings import Exhibit, ShopFinding
from hicoab_core.review.noise import FEWEST_SPARE, regress

PRICE, VOLUME, MIX, RANGE = "Prices paid", "Units sold", "Mix of products", "New less dropped"
OPENING = "Openings and closures"
_CAUSES = {
    PRICE: ("lower prices", "higher prices"),
    VOLUME: ("fewer units", "more units"),
    MIX: ("a shift to cheaper products", "a shift to dearer products"),
    RANGE: ("products that were dropped", "new products"),
    OPENING: ("less time open", "more time open"),
}
# A change of less than this share of revenue is not worth telling.
LEAST_CHANGE = 0.01
# Nor is a part of it that is less than this share of the largest.
MINOR_PART = 0.1
# Nor is one within this many standard errors of what a rotating range gives by chance.
ROTATION_ERRORS = 2.0
# A product or location has a trend of its own if it parts from the shop's by this share.
LEAST_TREND = 0.1
# It must also have sold in this share of the weeks on both sides. Otherwise it came or went.
STEADY_SHARE = 0.75
# A location that expects this many sales in a period, and has none, was shut.
SURELY_SELLS = 5


class TwinWeeks:
    """The latest weeks, `now`, and the same weeks a year earlier, `then`.

    If too few weeks have a twin, `then` is the quarter before instead.
    """

    def __init__(self, books: ShopBooks) -> None:
        self.books, twins = books, min(books.weeks - books.year, books.year)
        self.same_season = twins > FEWEST_SPARE
        length = twins if self.same_season else min(max(books.quarter, 6), books.weeks // 2)
        self.now = np.arange(books.weeks - length, books.weeks)
        self.lag = books.year if self.same_season else length
        self.then = self.now - self.lag
        # A change that may be the season's is counted once in a year.
        self.to_year = books.year / length if self.same_season else 1.0
        self.latest = f"the last {books.span(length)}"
        self.earlier = "a year earlier" if self.lag > length else f"the {books.span(length)} before"

    @cached_property
    def matched(self) -> Bools:
        """The offers in either stretch whose location also traded in the twin period."""
        history, offers = self.books.history, self.books.offers
        shift = self.lag * (7 if history.period_length == "day" else 1)
        shape = history.period_count, len(history.locations)
        sold = sum_on_grid((offers.period, offers.location), offers.units > 0, shape)
        # Where sales are sparse, a period with none is only a quiet one, unless it is at an end.
        begun, unfinished = sold.cumsum(axis=0) > 0, sold[::-1].cumsum(axis=0)[::-1] > 0
        sparse = sold.sum(axis=0) < SURELY_SELLS * (begun & unfinished).sum(axis=0)
        trading = (sold > 0) | (sparse & begun & unfinished) | history.buyer_regions
        later = self.books.week >= self.now[0]
        twin = np.clip(offers.period + np.where(later, -shift, shift), 0, len(sold) - 1)
        return trading[twin, offers.location]

    @cached_property
    def revenue(self) -> Floats:
        return self.books.by_product(self.books.offers.revenue * self.matched)

    def weekly_parts(self) -> pd.DataFrame:
        """Split each week's change in revenue into parts that add up to it exactly.

        Prices, units and mix are those of the products that sold in both stretches. Units are
        valued at the earlier prices, and a pool's average price is taken as its mix.
        """
        books, revenue = self.books, self.revenue
        units = books.by_product(books.offers.units * self.matched)
        kept = (units[self.then].sum(axis=0) > 0) & (units[self.now].sum(axis=0) > 0)
        old_price = kept * ratio(revenue[self.then].sum(axis=0), units[self.then].sum(axis=0))
        average = ratio(revenue[self.then].sum(axis=0) @ kept, units[self.then].sum(axis=0) @ kept)
        change = revenue[self.now] - revenue[self.then]
        more_units = units[self.now] - units[self.then]
        price = (change - more_units * old_price) @ (kept & ~books.pooled)
        volume = more_units @ kept * average
        parts = {PRICE: price, VOLUME: volume, MIX: change @ kept - price - volume}
        whole = (books.revenue[self.now] - books.revenue[self.then]).sum(axis=1)
        return pd.DataFrame(parts | {RANGE: change @ ~kept, OPENING: whole - change.sum(axis=1)})

    def volume(self) -> str:
        """Say how units compare with a year earlier, weighted by their prices then."""
        more = self.weekly_parts()[[VOLUME, MIX]].to_numpy().sum(axis=1)
        before, last = self.revenue[self.then].sum(axis=1), self.books.quarter
        whole, late = (percent(ratio(more[-n:].sum(), before[-n:].sum()), True) for n in (0, last))
        return f"Like-for-like units are {whole} on {self.earlier}, and {late} in the last quarter."

    def rotation_noise(self) -> float:
        """Return how far revenue could move by chance, through products that come and go."""
        sold = self.books.revenue > 0
        rotating = np.diff(sold, axis=0).sum(axis=0) > 1
        unpaired = (sold[self.now] != sold[self.then]) & rotating
        change = ((self.revenue[self.now] - self.revenue[self.then]) * unpaired).sum(axis=0)
        return ROTATION_ERRORS * float(np.linalg.norm(change))


def what_changed(books: ShopBooks) -> Iterator[ShopFinding]:
    if books.weeks // 2 <= FEWEST_SPARE:
        return
    pair, offers = TwinWeeks(books), books.offers
    if min(pair.revenue[pair.then].sum(), pair.revenue[pair.now].sum()) <= 0:
        return
    yield _sales_change(books, pair)
    keys = offers.product, books.category[offers.product], offers.location
    for noun, key in zip(("product", "category", "location"), keys, strict=True):
        apart = ~books.pooled[offers.product] | (noun == "location")
        counted = offers.revenue * pair.matched * apart
        yield from _trends(books, pair, books.by_week(counted, key, len(books.labels(noun))), noun)


def _sales_change(books: ShopBooks, pair: TwinWeeks) -> ShopFinding:
    weekly, before = pair.weekly_parts(), books.revenue[pair.then].sum()
    parts, change = weekly.sum(), weekly.to_numpy().sum()
    # Revenue can stand still while prices and units pull apart, which is a finding too. Busy weeks
    # are noisier, so each week's change is taken as a share of its size.
    tested = weekly[[PRICE, VOLUME]].assign(whole=weekly.sum(axis=1))
    size = (books.revenue[pair.now] + books.revenue[pair.then]).sum(axis=1, keepdims=True)
    clear = regress(ratio(tested.to_numpy(), size), pair.now).clear()
    by_chance = [0 if part == PRICE else pair.rotation_noise() for part in tested]
    clear &= np.abs(tested.to_numpy().sum(axis=0)) > np.maximum(LEAST_CHANGE * before, by_chance)
    moved = f"{'up' if change > 0 else 'down'} {percent(change / before)}"
    # Units and mix are told as one, since a move from kilograms to packs inflates both.
    lesser, greater = parts[[VOLUME, MIX]].abs().sort_values().index
    main = parts.rename({lesser: greater}).groupby(level=0).sum()
    main = main[main.abs() > MINOR_PART * main.abs().max()].sort_values(key=abs).tail(2)
    causes = ": " + ", and ".join(
        f"{_CAUSES[str(name)][int(amount > 0)]} {'added' if amount > 0 else 'took'} "
        f"{books.money(abs(amount))}"
        for name, amount in main[::-1].items()
    )
    doubt = f", but {books.unit}s vary too much to call it a trend"
    sign = np.isin(books.week, pair.now) * 1.0 - np.isin(books.week, pair.then)
    signed = books.offers.revenue * sign
    by_product = sum_by(books.offers.product, signed, len(books.pooled)) * ~books.pooled
    detail = [
        f"They went from {books.money(before)} to {books.money(before + change)}.",
        "The headline counts units and mix as one." if parts[lesser] and greater in main else "",
        pair.volume() if pair.same_season else "With no year before, this may be the season.",
        _movers(books, "product", by_product),
        _movers(books, "location", sum_by(books.offers.location, signed)),
    ]
    shown = parts[parts.abs() > 1e-9 * before]
    table = pd.concat([shown, pd.Series({"In all": change})]).to_frame("amount")
    fell = min(parts[VOLUME], change) < -LEAST_CHANGE * before
    return ShopFinding(
        "sales_change",
        f"Sales in {pair.latest} are {moved} on {pair.earlier}{causes if clear.any() else doubt}.",
        " ".join(filter(None, detail)),
        f"Check the price and supply of the products that {'fell' if fell else 'grew'}.",
        change * pair.to_year,
        Exhibit(f"Change in revenue on {pair.earlier}", table),
        books.ids(largest(by_product, by_product != 0)[:MOST_BARS]),
        clear=bool(clear.any()),
        familiar=not pair.same_season,
    )


def _movers(books: ShopBooks, noun: str, change: Floats) -> str:
    names, movers = books.labels(noun), largest(change, change != 0)[:3]
    told = [f"{names[at]} ({books.money(change[at], signed=True)})" for at in movers]
    return f"The {noun}s that moved most: {some(told)}." if len(told) > 1 else ""


def _trends(books: ShopBooks, pair: TwinWeeks, revenue: Floats, noun: str) -> Iterator[ShopFinding]:
    """Find the steady products, categories or locations that clearly parted from the rest."""
    now, then = revenue[pair.now], revenue[pair.then]
    trading = np.maximum(now.any(axis=1).sum(), 1)
    steady = np.minimum((now > 0).sum(axis=0), (then > 0).sum(axis=0)) >= STEADY_SHARE * trading
    if steady.sum() < 3:
        return
    # Each is set against the others' growth in the same week, which takes out the season. The gap
    # lies between -1 and 1, so that one big promotion cannot swamp it.
    now, then = now * steady, then * steady
    others_now, others_then = (each.sum(axis=1, keepdims=True) - each for each in (now, then))
    late, early = now * others_then, then * others_now
    gap = ratio(late - early, np.abs(late) + np.abs(early))
    expected = then.sum(axis=0) * ratio(others_now.sum(axis=0), others_then.sum(axis=0))
    excess, clear = now.sum(axis=0) - expected, steady.copy()
    test = regress(gap[:, steady], pair.now)
    clear[steady] = test.clear(looks=2) & (test.value * excess[steady] > 0)
    movers = largest(excess, clear & (np.abs(excess) > LEAST_TREND * expected))
    if not len(movers) or not books.material(excess[movers[0]] * pair.to_year):
        return
    top, names = movers[0], books.labels(noun)
    own, rest = (
        percent(new[:, top].sum() / old[:, top].sum() - 1, signed=True)
        for new, old in ((now, then), (others_now, others_then))
    )
    more = [f"{names[at]} ({books.money(excess[at], signed=True)})" for at in movers[1:]]
    also = f"Also clear: {some(more, 3)}. " if more else ""
    caveat = "The rest are too uneven to call." if pair.same_season else "It may be the season."
    shown = pd.unique(np.r_[movers, largest(excess, steady)])
    yield ShopFinding(
        "location_trend" if noun == "location" else "product_trend",
        f"{names[top]} is {'pulling ahead' if excess[top] > 0 else 'falling behind'}: {own} in "
        f"{pair.latest} on {pair.earlier}, against {rest} for the rest.",
        f"At the others' pace, this {noun} would have taken {books.money(expected[top])}, and it "
        f"took {books.money(now[:, top].sum())}. {also}{caveat}",
        f"Find out what changed for {names[top]}: "
        + ("rivals, staff or stock." if noun == "location" else "price, promotion or supply."),
        excess[top] * pair.to_year,
        Exhibit("Revenue gained or lost on the others", bars(excess, names, shown)),
        books.ids(movers) if noun == "product" else (),
    )
