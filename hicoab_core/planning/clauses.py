"""Each rule in force as one object: what it demands of a shelf, its words, and how to ease it.

To add a rule, give `Rules` a field, write a function here that yields its `Clause`, and list that
in `CLAUSE_WRITERS`. Planners and trials read the clauses through a `Rulebook`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.features.columns import readable
from hicoab_core.planning.prices import PricePoints
from hicoab_core.planning.rules import USUAL_BAND, CategoryLimit, Rules, require
from hicoab_core.planning.shop import Shop
from hicoab_core.sales.history import Shelves
from hicoab_core.sales.summary import counted

SLACK = 1e-9
"""A difference this small, in money or as a fraction, is floating-point error."""
PRICE_TOLERANCE = 1e-6
"""How far past a bound a price may lie, since rounding to whole coins forgives as much."""
WIDEST_BAND = 0.99
NO_BUDGET_LIMIT = 1e12
EASED_BY = 0.05
"""How much wider a limit on prices is made, to find whether it binds."""


class Quota(NamedTuple):
    """Each location offers from `least` to `most` (L,) of the products marked in `members`."""

    members: Bools
    least: Ints | int
    most: Ints | int


class Band(NamedTuple):
    """The lowest and highest price."""

    low: Floats | float = 0.0
    high: Floats | float = np.inf

    def holds(self, price: Floats) -> Bools:
        return (price >= self.low - SLACK) & (price <= self.high + SLACK)


class Easing(NamedTuple):
    """A way to ease a rule, in `words`, with the shop and the rules once that is done."""

    words: str
    shop: Shop
    rules: Rules


@dataclass(frozen=True, eq=False)
class Clause:
    """What one rule demands. Arrays broadcast to (L, J).

    Attributes
    ----------
    words
        The rule as the user reads it.
    remove
        Returns the given rules without this one. It is None for a fact about the shop.
    required, barred
        The lines that must be offered, and those that must not be.
    band, floor
        The band bounds the prices that can move. The floor holds even for a price that never has.
    spares
        Marks the given prices that may stay outside the band.
    check
        Marks the lines of given shelves that break the rule in a way that no other field describes.
        Planners cannot steer by it: unless they are taught the rule, their output is refused.
    step
        Eases an amount a little, since no limit at all is far from anything in history. A rule
        with no step is eased by removing it.
    on_prices
        Whether the rule is about prices rather than the range.
    """

    shop: Shop
    words: str
    remove: Callable[[Rules], Rules] | None
    required: Bools | np.bool_ = np.False_
    barred: Bools | np.bool_ = np.False_
    quotas: tuple[Quota, ...] = ()
    band: Band = Band()  # noqa: RUF009
    floor: Floats | float = 0.0
    spares: Callable[[Floats], Bools] | None = None
    check: Callable[[Shelves], Bools] | None = None
    step: Easing | None = None
    on_prices: bool = False

    def broken_by(self, shelves: Shelves, excused: Bools | np.bool_ = np.False_) -> bool:
        """Whether `shelves` break the rule. The `excused` lines may have any price."""
        return bool(self.line_excess(shelves, excused).any() or self.quota_excess(shelves).any())

    def price_excess(self, price: Floats) -> Floats:
        """Return how far each price lies outside the band or under the floor: 0 if it does not."""
        low, high = self.band
        if not (np.any(low) or np.any(self.floor) or np.isfinite(high).any()):
            return np.zeros(1)
        spared = self.shop.price_fixed | (self.spares(price) if self.spares else False)
        outside = np.where(spared, 0.0, np.fmax(low - price, price - high))
        excess = np.fmax(outside, self.floor - price)
        return np.where((excess > PRICE_TOLERANCE) & ~self.shop.pooled, excess, 0.0)

    def line_excess(self, shelves: Shelves, excused: Bools | np.bool_ = np.False_) -> Floats:
        """Return how far each line is from obeying.

        The shape is (locations, products). A breach that has no size counts as 1.
        """
        excess = np.where(shelves.offered, self.barred, self.required).astype(float)
        if (mispriced := self.price_excess(shelves.price)).any():
            excess += mispriced * (shelves.offered & ~excused)
        if self.check:
            excess += self.check(shelves) & ~(excused & self.on_prices)
        return excess * self.shop.trading[:, None]

    def quota_excess(self, shelves: Shelves) -> Ints:
        """Return how many products too few or too many each location offers, shape (quotas, L)."""
        excess = np.zeros((len(self.quotas), len(shelves.offered)), dtype=np.int64)
        for at, (members, least, most) in enumerate(self.quotas):
            count = (shelves.offered & members).sum(axis=1)
            excess[at] = np.maximum(least - count, count - most).clip(min=0)
        return excess * self.shop.trading


def clauses(shop: Shop, rules: Rules) -> list[Clause]:
    """Return a clause for each rule in force. The limit on slots comes first."""
    return [clause for write in CLAUSE_WRITERS for clause in write(shop, rules)]


def _slots(shop: Shop, rules: Rules) -> Iterator[Clause]:
    slots, pooled = shop.slots(rules), (shop.current.offered & shop.pooled).sum(axis=1)
    words = f"At most {counted(slots.max(), 'product')} on a shelf"
    if rules.slots is None and not rules.one_shelf:
        words = "No more products than each shelf has now"
        words = "No shelf far larger than it has been" if np.any(shop.spare_slots) else words
    quota = Quota(~shop.pooled, 0, slots - pooled)
    step = Easing("One more slot", replace(shop, spare_slots=shop.spare_slots + 1), rules)
    yield Clause(shop, words, partial(replace, slots=len(shop.pooled)), quotas=(quota,), step=step)


def _named(shop: Shop, rules: Rules) -> Iterator[Clause]:
    if (needed := shop.named(rules.must_stock)).any():
        words = f"Must stock {shop.listed(needed)}"
        yield Clause(shop, words, partial(replace, must_stock=()), required=needed)
    if (barred := shop.named(rules.excluded)).any():
        words = f"Never stock {shop.listed(barred)}"
        yield Clause(shop, words, partial(replace, excluded=()), barred=barred)


def _max_changes(shop: Shop, rules: Rules) -> Iterator[Clause]:
    if (most := rules.max_changes) is not None:
        stocked, others = shop.incumbent & ~shop.pooled, ~shop.incumbent & ~shop.pooled
        kept = stocked.sum(axis=1) - most
        quotas = Quota(others, 0, most), Quota(stocked, kept, len(shop.pooled))
        words = f"At most {counted(most, 'product')} swapped on a shelf"
        step = Easing("One more swap", shop, replace(rules, max_changes=most + 1))
        yield Clause(shop, words, partial(replace, max_changes=None), quotas=quotas, step=step)


def _swap_within(shop: Shop, rules: Rules) -> Iterator[Clause]:
    if rules.swap_within:
        groups = shop.groups(rules.swap_within)
        held = groups.astype(np.int64) @ shop.incumbent.T
        room = held[:, shop.trading].max(axis=1) if rules.one_shelf else held
        quotas = tuple(Quota(members, 0, most) for members, most in zip(groups, room, strict=True))
        words = f"Swaps stay within a {readable(rules.swap_within).lower()}"
        yield Clause(shop, words, partial(replace, swap_within=""), quotas=quotas)


def _one_shelf(shop: Shop, rules: Rules) -> Iterator[Clause]:
    def differs(shelves: Shelves) -> Bools:
        prices = shelves.price * (shelves.offered & ~shop.pooled)
        return prices != prices[shop.trading.argmax()]

    if rules.one_shelf:
        remove = None if shop.history.buyer_regions else partial(replace, one_shelf=False)
        yield Clause(shop, "One shelf for every location", remove, check=differs)


def _discontinued(shop: Shop, rules: Rules) -> Iterator[Clause]:
    gone = ~shop.recent & ~shop.named(rules.must_stock) & shop.on_record
    if gone.any() and not rules.allow_discontinued:
        words = f"Leave out {counted(gone.sum(), 'product')} finished, out of season or sold once"
        remove = partial(replace, allow_discontinued=True)
        yield Clause(shop, words, remove, barred=gone & ~shop.current.offered)


def _categories(shop: Shop, rules: Rules) -> Iterator[Clause]:
    def without(limit: CategoryLimit, held: Rules) -> Rules:
        return replace(held, category_limits=tuple(c for c in held.category_limits if c != limit))

    for limit in rules.category_limits:
        most = len(shop.pooled) if limit.most is None else limit.most
        amount = f"From {limit.least} to {most}" if limit.least else f"At most {most}"
        amount = f"At least {limit.least}" if limit.most is None else amount
        which = f"with {limit.attribute} {limit.value}" if limit.value else f"per {limit.attribute}"
        quotas = tuple(Quota(members, limit.least, most) for members in shop.counted_by(limit))
        yield Clause(shop, f"{amount} {which}", partial(without, limit), quotas=quotas)


def _price_band(shop: Shop, rules: Rules) -> Iterator[Clause]:
    def is_todays(price: Floats) -> Bools:
        now = shop.current
        todays = now.offered & (price == now.price)
        if rules.one_shelf:
            todays |= now.offered.any(axis=0) & (price == shop.chain_price(now.price))
        return todays

    if shop.stepwise:
        return  # Steps are measured from today's prices instead: see `PlanSpec.price_reach`.
    width = rules.price_band
    centre = shop.usual_price if shop.band_centre is None else shop.band_centre
    if rules.one_shelf and centre.ndim > 1:
        centre = shop.chain_price(centre)
    wider = replace(rules, price_band=min(width + EASED_BY, WIDEST_BAND))
    only_default = shop.spares_today and width == USUAL_BAND and not rules.firm_band
    yield Clause(
        shop,
        f"Prices within {100 * width:g}% of usual",
        partial(replace, price_band=WIDEST_BAND),
        band=Band(centre * (1 - width), centre * (1 + width)),
        spares=is_todays if only_default else None,
        step=Easing("5 points wider", shop, wider),
        on_prices=True,
    )


def _price_points(shop: Shop, rules: Rules) -> Iterator[Clause]:
    def clause(words: str, remove: Callable[[Rules], Rules], only: Rules) -> Clause:
        def missed(shelves: Shelves) -> Bools:
            # Steps choose only the prices that they move. A free plan chooses all that can move.
            chosen = shelves.price != shop.current.price if shop.stepwise else ~shop.price_fixed
            on_point = PricePoints.of(only, shop.decimals).holds(shelves.price)
            return shelves.offered & ~shop.pooled & chosen & ~on_point

        return Clause(shop, words, remove, check=missed, on_prices=True)

    if step := rules.price_step:
        words = f"Prices in steps of {step:g}"
        yield clause(words, partial(replace, price_step=None), Rules(price_step=step))
    if ends := rules.price_endings:
        words = f"Prices end in {' or '.join(ends)}"
        yield clause(words, partial(replace, price_endings=()), Rules(price_endings=ends))


def _margin_floor(shop: Shop, rules: Rules) -> Iterator[Clause]:
    if (margin := rules.margin_floor) is not None:
        require(
            shop.history.has_costs or not np.isnan(shop.cost).all(),
            "A margin floor needs costs. Give the sales a cost column, state a typical margin "
            "(--margin), or remove the floor.",
        )
        words = f"Margin of at least {100 * margin:g}%"
        floor = np.nan_to_num(shop.cost) / (1 - margin)
        yield Clause(shop, words, partial(replace, margin_floor=None), floor=floor, on_prices=True)


def _promotion_budget(shop: Shop, rules: Rules) -> Iterator[Clause]:
    if (budget := rules.promotion_budget) is not None:

        def overspent(shelves: Shelves) -> Bools:
            spend = shop.promotion_spend(rules, shelves.levers) * (shelves.offered & ~shop.pooled)
            return spend.sum(axis=1, keepdims=True) > budget + SLACK

        more = budget + max([1.0, *rules.promotion_costs.values()])
        words = f"Promotion budget of {budget:,g} at a location"
        remove = partial(replace, promotion_budget=NO_BUDGET_LIMIT)
        step = Easing("One more promotion", shop, replace(rules, promotion_budget=more))
        yield Clause(shop, words, remove, check=overspent, step=step)


def _refuted(shop: Shop, rules: Rules) -> Iterator[Clause]:
    if shop.refuted is not None:
        now = shop.current.offered & ~shop.pooled
        required, barred = shop.refuted.drops & now, shop.refuted.adds & ~now
        yield Clause(shop, "No move that a test refuted", None, required, barred)


def _allowed(shop: Shop, rules: Rules) -> Iterator[Clause]:
    if shop.allowed is not None:
        yield Clause(shop, "Only what can be supplied and priced", None, barred=~shop.allowed)


CLAUSE_WRITERS: list[Callable[[Shop, Rules], Iterator[Clause]]] = [
    # Rules on the range
    *(_slots, _named, _max_changes, _swap_within, _one_shelf, _discontinued, _categories),
    # Rules on prices and promotions
    *(_price_band, _price_points, _margin_floor, _promotion_budget),
    # Facts about the shop
    *(_refuted, _allowed),
]
