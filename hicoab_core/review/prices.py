"""Did a price change work? The answer for each round of lasting changes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import ratio
from hicoab_core.review.books import ShopBooks, percent, some
from hicoab_core.review.changes import TwinWeeks
from hicoab_core.review.findings import Exhibit, ShopFinding
from hicoab_core.review.noise import Coefficient
from hicoab_core.review.price_rounds import HOLDS_FOR, SHOP_WIDE, LinePrices, PriceRound

# Beyond this reach in log units, an interval says nothing that is worth printing.
WIDEST_REACH = 0.7
# If units move with the price, or against it with more than this elasticity, more changed than it.
STEEPEST = 6
# Prices are fixed if over this share of lines sold at their usual one. The rest are slips.
FIXED_SHARE = 0.99


def price_changes(books: ShopBooks) -> Iterator[ShopFinding]:
    """Yield the shop-wide rounds as one finding, and each other round as its own."""
    if not (rounds := LinePrices(books).rounds()):
        price = pd.Series(books.offers.price)
        usual = np.isclose(price, price.groupby(books.offers.pairs()).transform("median"))
        said = (
            f"No price change held for the {books.span(HOLDS_FOR[books.unit])} needed to judge it."
        )
        if usual.mean() > FIXED_SHARE:
            said = f"{'No' if usual.all() else 'Hardly any'} price changed, so test a small rise."
        yield ShopFinding("price_change", said, clear=False)
    measured = [each for each in rounds if _credible(each)]
    if vague := [each for each in rounds if each not in measured]:
        what = some(books.names(dict.fromkeys(each.products[0] for each in vague)))
        said = f"New prices for {what} cannot be judged: too little sold, or much else changed."
        yield ShopFinding("price_change", said, clear=False)
    wide = [each for each in measured if each.share >= SHOP_WIDE]
    # Shop-wide rounds add up only if no sizeable round went the other way.
    directions = {each.step > 0 for each in rounds if each.share >= SHOP_WIDE / 5}
    joined = wide if len(directions) == 1 else []
    looks = 2 * len(measured)
    if joined:
        # Such a round is news even if its result is in doubt.
        yield replace(_judged(books, joined, looks), clear=True)
    judged = (_judged(books, [each], looks) for each in measured if each not in joined)
    yield from (each for each in judged if each.clear or books.material(each.money))


def _credible(change: PriceRound) -> bool:
    value, reach = change.response.value, change.response.reach
    nearest = change.step * np.clip(value / change.step, -STEEPEST, 0)
    return bool(reach < WIDEST_REACH and abs(value - nearest) < 2 * reach)


def _subject(books: ShopBooks, rounds: list[PriceRound], step: float) -> str:
    noun, first = "rise" if step > 0 else "cut", rounds[0]
    when = some(list(dict.fromkeys(books.when(each.week) for each in rounds)), 3)
    if len(rounds) > 1:
        return f"Your price {noun}s of {when}, {percent(np.expm1(step))} in all,"
    what = some(books.names(first.products), 1)
    return f"The {percent(np.expm1(step))} price {noun} on {what} in {when}"


def _judged(books: ShopBooks, rounds: list[PriceRound], looks: int) -> ShopFinding:
    """Add up rounds in one direction, whose errors are taken as independent."""
    weight = np.array([each.share for each in rounds]) / max(each.share for each in rounds)
    step = weight @ [each.step for each in rounds]
    subject, measure = _subject(books, rounds, step), books.measure
    ids = books.ids(dict.fromkeys(np.concatenate([each.products for each in rounds])))
    old, new = np.transpose([(each.old, each.new) for each in rounds])
    value, error = np.hstack([(each.response.value, each.response.error) for each in rounds])
    freedom, kept = min(each.response.freedom for each in rounds), new * np.exp(value)
    units = Coefficient(weight @ value, np.hypot.reduce(weight * error), freedom)
    # Money is judged on the scale of log units, on which its errors are symmetric.
    pooled = Coefficient(units.value, np.hypot.reduce(kept * error) / abs(kept.sum()), freedom)
    gain, low, high = kept.sum() * np.exp(np.array([0, -1, 1]) * pooled.reach) - old.sum()
    low, high = sorted((low, high))
    even = np.log(kept.sum() / old.sum()) if kept.sum() * old.sum() > 0 else np.inf
    sure = pooled._replace(value=np.array(even)).clear(looks)

    moved, least, most = np.expm1(units.value + np.array([0, -1, 1]) * units.reach)
    unmoved, clear = least <= 0 <= most, bool(sure or units.clear(looks))
    reaction = "held" if unmoved else f"{'rose' if moved > 0 else 'fell'} {percent(moved)}"
    verdict = (
        f"{'' if sure else 'probably '}{'added' if gain > 0 else 'cost'} about "
        f"{books.money(abs(gain))} of {measure} a year: units {reaction}"
    )
    detail = (
        f"Against {', then '.join(dict.fromkeys(each.against for each in rounds))}, the effect on "
        f"units lies between {percent(least, True)} and {percent(most, True)}, and on {measure} "
        f"between {books.money(low, True)} and {books.money(high, True)} a year (90% intervals). "
        "Switching to other products is not counted."
    )
    if not clear or low <= 0 <= high or (unmoved and units.reach > abs(step)):
        # With no answer, the stake and the break-even are still facts.
        stake = f"{books.money(abs((new - old).sum()))} of {measure} a year on the same units"
        even, pair = percent(ratio((new - old).sum(), new.max())), TwinWeeks(books)
        verb, more = ("add", "fewer") if step > 0 else ("cost", "more")
        verdict = f"would {verb} {stake}, and it takes {even} {more} units to cancel that"
        wide = pair.volume() if pair.same_season and rounds[0].share >= SHOP_WIDE else ""
        detail = f"{wide} Sales swing too much to say whether it paid. {detail}".lstrip()
    parts = {
        "The new prices": [(new - old).sum()] * 3,
        "The change in units": np.array([gain, low, high]) - (new - old).sum(),
        "In all": [gain, low, high],
    }
    table = pd.DataFrame.from_dict(parts, "index", columns=["amount", "low", "high"])
    return ShopFinding(
        "price_change",
        f"{subject} {verdict}.",
        detail,
        _advice(books, step, 0 if unmoved else float(units.value), low, high),
        gain,
        Exhibit(f"{measure.capitalize()} a year, with 90% intervals", table),
        ids,
        measure,
        "Test",
        clear=clear,
    )


def _advice(books: ShopBooks, step: float, response: float, low: float, high: float) -> str:
    if not books.history.has_costs and step * response < 0 and (low <= 0 or step < 0):
        # Profit is level where the units that moved carried as much margin as the price gave.
        margin = np.exp(response) * np.expm1(step) / -np.expm1(response)
        if margin < 1:
            side = "below" if step > 0 else "above"
            return f"Check your margin: in profit this paid if it was {side} {percent(margin)}."
        return "Keep it: fewer units cost less." if step > 0 else "Try the old price again."
    if low > 0:
        return "Keep the new prices, and test a further step on a few products."
    return "Try the old price again." if high < 0 else "Make the next change as a test, to be sure."
