"""Each rule in force as one object: what it demands of a shelf, its words, and how to ease it.

To add a rule, give `Rules` a field, write a function here that yields its `Clause`, and list it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.features.columns import readable
from hicoab_core.planning.prices import PricePoints
from hicoab_core.planning.rules import USUAL_BAND, CategoryLimit, Rules, require
from hicoab_core.planning.shop import Shop
from hicoab_core.sales.shelves import Shelves
from hicoab_core.sales.summary import counted

SLACK = 1e-9
WIDEST_BAND = 0.99
NO_BUDGET_LIMIT = 1e12

Quota = tuple[Bools, Ints | int, Ints | int]
"""A set of products, and the least and most of them that each location may offer."""


@dataclass(frozen=True, eq=False)
class Clause:
    """Arrays broadcast to (L, J). `check` marks breaches that the other fields do not describe.

    `band` bounds the prices that may move, and `floor` all prices. `step` eases an amount a little,
    since no limit at all is far from anything in history; a rule with none is eased by `lift`. One
    with no `lift` is a fact about the shop. `spares_today` lets a price stay outside the band.
    """

    shop: Shop
    words: str
    lift: Callable[[Rules], Rules] | None
    required: Bools | np.bool_ = np.False_
    barred: Bools | np.bool_ = np.False_
    quotas: tuple[Quota, ...] = ()
    band: tuple[Floats | float, Floats | float] = (0.0, np.inf)
    floor: Floats | float = 0.0
    check: Callable[[Shelves], Bools] | None = None
    step: tuple[str, Shop, Rules] | None = None
    on_prices: bool = False
    spares_today: bool = False

    def broken_by(self, shelves: Shelves) -> bool:
        shop, offered, price, (low, high) = self.shop, shelves.offered, shelves.price, self.band
        astray = ((price < low - SLACK) | (price > high + SLACK)) & ~shop.price_fixed
        astray &= ~(self.spares_today & shop.current.offered & (price == shop.current.price))
        astray |= price < self.floor - SLACK
        lines = np.where(offered, self.barred | astray & ~shop.pooled, self.required)
        broken = np.any(lines, axis=1)
        for members, least, most in self.quotas:
            count = (offered & members).sum(axis=1)
            broken |= (count < least) | (count > most)
        return bool(broken[shop.trading].any() or (self.check and self.check(shelves).any()))


def clauses(shop: Shop, rules: Rules) -> list[Clause]:
    """The limit on slots comes first."""
    on_range = _slots, _named, _max_changes, _swap_within, _one_shelf, _discontinued, _categories
    on_terms = _price_band, _price_points, _margin_floor, _promotion_budget
    facts = _successors, _refuted, _allowed
    return [clause for rule in on_range + on_terms + facts for clause in rule(shop, rules)]


def _slots(shop: Shop, rules: Rules) -> Iterator[Clause]:
    slots, pooled = shop.slots(rules), (shop.current.offered & shop.pooled).sum(axis=1)
    words = f"At most {counted(slots.max(), 'product')} on a shelf"
    if rules.slots is None and not rules.one_shelf:
        words = "No more products than each shelf has now"
    lift, quota = partial(replace, slots=len(shop.pooled)), (~shop.pooled, 0, slots - pooled)
    step = "One more slot", replace(shop, spare_slots=1), rules
    yield Clause(shop, words, lift, quotas=(quota,), step=step)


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
        quotas = (others, 0, most), (stocked, stocked.sum(axis=1) - most, len(shop.pooled))
        words = f"At most {counted(most, 'product')} swapped on a shelf"
        step = "One more swap", shop, replace(rules, max_changes=most + 1)
        yield Clause(shop, words, partial(replace, max_changes=None), quotas=quotas, step=step)


def _swap_within(shop: Shop, rules: Rules) -> Iterator[Clause]:
    if rules.swap_within:
        groups = shop.groups(rules.swap_within)
        held = groups.astype(np.int64) @ shop.incumbent.T
        room = held[:, shop.trading].max(axis=1) if rules.one_shelf else held
        quotas = tuple((members, 0, most) for members, most in zip(groups, room, strict=True))
        words = f"Swaps stay within a {readable(rules.swap_within).lower()}"
        yield Clause(shop, words, partial(replace, swap_within=""), quotas=quotas)


def _one_shelf(shop: Shop, rules: Rules) -> Iterator[Clause]:
    def differs(shelves: Shelves) -> Bools:
        prices = (shelves.price * (shelves.offered & ~shop.pooled))[shop.trading]
        return prices != prices[0]

    if rules.one_shelf:
        lift = None if shop.history.buyer_regions else partial(replace, one_shelf=False)
        yield Clause(shop, "One shelf for every location", lift, check=differs)


def _discontinued(shop: Shop, rules: Rules) -> Iterator[Clause]:
    gone = ~shop.recent & ~shop.named(rules.must_stock) & shop.on_record
    if gone.any() and not rules.allow_discontinued:
        words = f"Leave out {counted(gone.sum(), 'product')} that left the range"
        lift = partial(replace, allow_discontinued=True)
        yield Clause(shop, words, lift, barred=gone & ~shop.current.offered)


def _categories(shop: Shop, rules: Rules) -> Iterator[Clause]:
    def without(limit: CategoryLimit, held: Rules) -> Rules:
        return replace(held, category_limits=tuple(c for c in held.category_limits if c != limit))

    for limit in rules.category_limits:
        most = len(shop.pooled) if limit.most is None else limit.most
        amount = f"From {limit.least} to {most}" if limit.least else f"At most {most}"
        amount = f"At least {limit.least}" if limit.most is None else amount
        which = f"with {limit.attribute} {limit.value}" if limit.value else f"per {limit.attribute}"
        quotas = tuple((members, limit.least, most) for members in shop.counted_by(limit))
        yield Clause(shop, f"{amount} {which}", partial(without, limit), quotas=quotas)


def _price_band(shop: Shop, rules: Rules) -> Iterator[Clause]:
    width, lift = rules.price_band, partial(replace, price_band=WIDEST_BAND)
    words = f"Prices within {100 * width:g}% of usual"
    centre = shop.usual_price if shop.band_centre is None else shop.band_centre
    if rules.one_shelf and centre.ndim > 1:
        centre = shop.chain_price(centre)
    band = centre * (1 - width), centre * (1 + width)
    spares = shop.spares_today and width == USUAL_BAND and not rules.firm_band
    step = "5 points wider", shop, replace(rules, price_band=min(width + 0.05, WIDEST_BAND))
    yield Clause(shop, words, lift, band=band, step=step, on_prices=True, spares_today=spares)


def _price_points(shop: Shop, rules: Rules) -> Iterator[Clause]:
    def missed(only: Rules, shelves: Shelves) -> Bools:
        movable = shelves.offered & ~shop.pooled & ~shop.price_fixed
        return movable & ~PricePoints.of(only, shop.decimals).holds(shelves.price)

    if step := rules.price_step:
        lift, check = partial(replace, price_step=None), partial(missed, Rules(price_step=step))
        yield Clause(shop, f"Prices in steps of {step:g}", lift, check=check, on_prices=True)
    if ends := rules.price_endings:
        lift, check = partial(replace, price_endings=()), partial(missed, Rules(price_endings=ends))
        yield Clause(shop, f"Prices end in {' or '.join(ends)}", lift, check=check, on_prices=True)


def _margin_floor(shop: Shop, rules: Rules) -> Iterator[Clause]:
    if (margin := rules.margin_floor) is not None:
        require(
            shop.history.has_costs or not np.isnan(shop.cost).all(),
            "A margin floor needs costs. Give the sales a cost column, state a typical margin "
            "(--margin), or remove the floor.",
        )
        words, lift = f"Margin of at least {100 * margin:g}%", partial(replace, margin_floor=None)
        floor = np.nan_to_num(shop.cost) / (1 - margin)
        yield Clause(shop, words, lift, floor=floor, on_prices=True)


def _promotion_budget(shop: Shop, rules: Rules) -> Iterator[Clause]:
    if (budget := rules.promotion_budget) is not None:

        def overspent(shelves: Shelves) -> Bools:
            spend = shop.promotion_spend(rules, shelves.levers) * (shelves.offered & ~shop.pooled)
            return spend.sum(axis=1) > budget + SLACK

        more = budget + max([1.0, *rules.promotion_costs.values()])
        words = f"Promotion budget of {budget:,g} at a location"
        lift = partial(replace, promotion_budget=NO_BUDGET_LIMIT)
        step = "One more promotion", shop, replace(rules, promotion_budget=more)
        yield Clause(shop, words, lift, check=overspent, step=step)


def _successors(shop: Shop, rules: Rules) -> Iterator[Clause]:
    needed, now = shop.named(rules.must_stock), shop.current.offered
    quotas, barred = [], np.zeros_like(now)
    for old, new in shop.successions:
        if not needed[old]:
            barred[:, old] = ~now[:, old]
            pair = np.isin(np.arange(len(needed)), (old, new))
            if now[:, old].any():
                quotas.append((pair, 0, 1 + (now[:, old] & (now[:, new] | needed[new]))))
    if barred.any() or quotas:
        words = "No product beside its successor"
        yield Clause(shop, words, None, barred=barred, quotas=tuple(quotas))


def _refuted(shop: Shop, rules: Rules) -> Iterator[Clause]:
    if shop.refuted is not None:
        now = shop.current.offered & ~shop.pooled
        required, barred = shop.refuted.drops & now, shop.refuted.adds & ~now
        yield Clause(shop, "No move that a test refuted", None, required, barred)


def _allowed(shop: Shop, rules: Rules) -> Iterator[Clause]:
    if shop.allowed is not None:
        yield Clause(shop, "Only what can be supplied and priced", None, barred=~shop.allowed)
