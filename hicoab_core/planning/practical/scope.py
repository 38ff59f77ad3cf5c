"""What a practical plan may do today: the new prices, the swaps and the groups open to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.features.categories import category_attribute
from hicoab_core.features.kinds import kinds
from hicoab_core.planning.clauses import Band
from hicoab_core.planning.practical import places
from hicoab_core.planning.practical.conventions import ShopConventions
from hicoab_core.planning.practical.moves import Move, after
from hicoab_core.planning.practical.repairs import repairs
from hicoab_core.planning.quotas import Quotas, category_guard
from hicoab_core.planning.rulebook import Rulebook
from hicoab_core.planning.rules import PlanSpec, Rules, require
from hicoab_core.planning.shop import Shop
from hicoab_core.sales.history import LEAST_CUT, Shelves

STEPS = np.array([-1, -2 / 3, -1 / 3, 1 / 3, 2 / 3, 1])
"""The price moves tried, as parts of the largest."""
# A smaller move is not worth a new label.
LEAST_MOVE = 0.015
# How far a product's price may be rounded when it joins a shelf.
ENTRY_ROUNDING = 0.03
# Products are no longer like for like once one costs this many times as much as the other.
UNLIKE_PRICE = 2.0
# A larger family may never be free of promotions, so its products are then priced one by one.
MOST_WAITING = 12


@dataclass(frozen=True, eq=False)
class Scope:
    """Grids are (L, J).

    Attributes
    ----------
    rulebook
        The rules in force, less any test result that the user's own rules overrule.
    today
        The current shelves, with the price and levers at which each absent product would join.
    required
        Moves that the user's rules demand.
    members, prices_together
        (G, L) Each group's trading locations, and (G,) whether it keeps shared price lists whole.
    new_price
        (L, J, steps) Where a step is not allowed, today's price.
    promoted, untouchable
        Lines on a running promotion; and those, with the lines that the user has locked.
    held
        Lines whose change a test confirmed. They get that change, and the search leaves them be.
    kind
        (J,) Swaps stay within one. None where shelves show no limit, so that none is needed.
    size_order
        (L, pairs) The sign that the difference in price of each pair of sizes must keep.
    """

    shop: Shop
    rulebook: Rulebook
    conventions: ShopConventions
    spec: PlanSpec
    today: Shelves
    regular: Floats
    required: tuple[Move, ...]
    groups: list[places.LocationGroup]
    members: Bools
    prices_together: Bools
    new_price: Floats
    promoted: Bools
    untouchable: Bools
    held: Bools
    can_add: Bools
    can_drop: Bools
    kind: Ints | None
    size_order: Floats
    quotas: Quotas

    @classmethod
    def of(
        cls,
        shop: Shop,
        regular: Floats,
        conventions: ShopConventions,
        spec: PlanSpec,
        store_groups: Sequence[str] = (),
    ) -> "Scope":
        """Return what is open to a plan of `shop`, given today's `regular` prices (L, J)."""
        history, now, rules = shop.history, shop.current.offered, spec.rules
        running = ((shop.current.levers != 0) & shop.promotions.movable).any(axis=2)
        promoted = now & (running | (np.log(shop.current.price / regular) < LEAST_CUT))
        untouchable = promoted | shop.pooled | locked_lines(shop, spec)
        family = conventions.family
        waits = by_family(family, np.logical_or, promoted)[shop.trading].all(axis=0)
        freed = (waits & (np.bincount(family) > MOST_WAITING))[family]
        family = pd.factorize(np.where(freed, -1 - np.arange(len(family)), family))[0]
        conventions = replace(conventions, family=family) if freed.any() else conventions
        held = np.zeros_like(now) if shop.confirmed is None else shop.confirmed.lines
        price = np.where(now, shop.current.price, _entry_prices(shop, regular, conventions, rules))
        today = Shelves(now, price, shop.promotions.kept(shop.current))
        shop, kind = replace(shop, current=today), None
        attribute = rules.swap_within or ("" if spec.swap_anything else category_attribute(history))
        if conventions.capacity is None or rules.slots is not None:
            kind = kinds(history, attribute) * (bool(attribute) or not spec.swap_anything)
        elif shop.range_varied:
            room = (conventions.capacity - today.sizes).clip(min=0)
            shop = replace(shop, spare_slots=shop.spare_slots + room)

        # Which lines may join a shelf, and the moves that the rules demand before any other.
        rulebook = Rulebook.stepwise(shop, rules)
        supplied = conventions.reach | spec.supply_anywhere | history.buyer_regions
        priced = rulebook.allows_price(price)
        joinable = (supplied & priced & ~untouchable) | rulebook.required
        mispriced = ~priced & ~promoted & (now | joinable)
        lawful = np.where(mispriced, _lawful_prices(rulebook, conventions, spec), price)
        limits, required = repairs(rulebook, attribute, joinable, lawful)
        guard = category_guard(rulebook, after(today, required).offered)

        # Each group's price lists, inside and outside it: a shared list forbids repricing alone.
        groups = _groups(shop, conventions, spec, store_groups)
        members = np.array([group.members & shop.trading for group in groups])
        lists = [
            (conventions.price_list[m], conventions.price_list[~m & shop.trading]) for m in members
        ]
        optional = ~conventions.add_ons & shop.range_varied
        first, second = conventions.sizes.T
        typical = shop.chain_price(regular)
        gaps = price[:, first] - price[:, second], typical[first] - typical[second]
        return cls(
            shop=shop,
            rulebook=limits.rulebook,
            conventions=conventions,
            spec=spec,
            today=today,
            regular=np.where(now, regular, price),
            required=required,
            groups=groups,
            members=members,
            prices_together=np.array(
                [bool(spec.group_by) or not np.isin(*two).any() for two in lists]
            ),
            new_price=_new_prices(rulebook, regular, conventions, spec, untouchable | held),
            promoted=promoted,
            untouchable=untouchable,
            held=held,
            can_add=limits.valid[..., 0] & ~now & ~conventions.listed & optional,
            can_drop=now & ~untouchable & ~limits.required & optional,
            kind=kind,
            size_order=np.sign(np.where(now[:, first] & now[:, second], *gaps)),
            quotas=limits.quotas.with_categories(guard) if guard else limits.quotas,
        )

    def checked(self, moves: Sequence[Move], accepted: Sequence[Move]) -> Shelves:
        """Return the shelves after `moves`, raising `BrokenRuleError` if they break a rule.

        A running promotion keeps its price. So does a move that the user has `accepted`, whose
        price may have been typed: it outranks the margin floor and the price endings.
        """
        excused = self.promoted.copy()
        for move in accepted:
            excused[move.lines] |= move not in self.required
        return self.rulebook.enforce(after(self.today, moves), excused)

    def like_priced(self, going: Ints, coming: Ints) -> Bools:
        """Return whether products cost nearly enough the same to be swapped, (going, coming)."""
        typical = self.shop.usual_price
        ratio = typical[going, None] / typical[coming]
        return (np.maximum(ratio, 1 / ratio) <= UNLIKE_PRICE) | self.spec.swap_anything

    def keeps_order(self, shelves: Shelves, products: list[int]) -> Bools:
        """Return whether these products' prices stand as they should beside their other sizes.

        The shape is (locations,).
        """
        pairs = np.isin(self.conventions.sizes[:, 0], products)
        first, second = self.conventions.sizes[pairs].T
        kept = (
            np.sign(shelves.price[:, first] - shelves.price[:, second]) == self.size_order[:, pairs]
        )
        return np.all(kept | ~shelves.offered[:, first] | ~shelves.offered[:, second], axis=1)


def by_family(family: Ints, combine: np.ufunc, values: np.ndarray) -> np.ndarray:
    """Combine the columns of `values` (L, J, …) within each family, giving (L, families, …)."""
    order = np.argsort(family, kind="stable")
    return combine.reduceat(
        values[:, order], np.unique(family[order], return_index=True)[1], axis=1
    )


def locked_lines(shop: Shop, spec: PlanSpec) -> Bools:
    """Return the lines that the user has locked, (L, J). A lock with no group holds everywhere."""
    locked = np.zeros_like(shop.current.offered)
    for choice in spec.choices:
        if choice.status == "locked" and (move := Move.of(shop.history, choice.action)):
            locked[replace(move, where=move.where | (not move.group)).lines] = True
    return locked


def _groups(
    shop: Shop, conventions: ShopConventions, spec: PlanSpec, store_groups: Sequence[str]
) -> list[places.LocationGroup]:
    history = shop.history
    for source in spec.group_by or ():
        require(
            source in history.locations or source in places.group_sources(history),
            f"Locations cannot be grouped by “{source}”. "
            f"Choose from {', '.join(places.group_sources(history))}.",
        )
    sources = places.usual_sources(history) if spec.group_by is None else spec.group_by
    if history.buyer_regions or spec.rules.one_shelf:
        sources = ()
    return places.location_groups(history, sources, conventions.zone, store_groups)


def _entry_prices(
    shop: Shop, regular: Floats, conventions: ShopConventions, rules: Rules
) -> Floats:
    """Return joining prices: the family's on the shelf, or else the zone's, or else the chain's.

    The shape is (locations, products).
    """
    stocked = np.where(shop.current.offered, regular, np.nan)
    zones = pd.DataFrame(stocked).groupby(conventions.zone)
    in_zone = zones.transform("quantile", 0.5, "lower").to_numpy()
    price = np.where(np.isnan(in_zone), shop.chain_price(regular), in_zone)
    near = price * (1 - ENTRY_ROUNDING), price * (1 + ENTRY_ROUNDING)
    rounded = conventions.nearest_price(price, *near, rules, shop.decimals)
    price = np.where(
        np.isnan(rounded), np.maximum(price.round(shop.decimals), 10.0**-shop.decimals), rounded
    )
    kin = by_family(conventions.family, np.fmax, stocked)[:, conventions.family]
    return np.where(np.isnan(kin), price, kin.round(shop.decimals))


def _lawful_prices(rulebook: Rulebook, conventions: ShopConventions, spec: PlanSpec) -> Floats:
    """Return the nearest price to today's that the rules allow, or NaN if none is within reach.

    The shape is (locations, products).
    """
    price = rulebook.shop.current.price
    low = np.maximum(rulebook.bounds.low, price * (1 - spec.price_reach))
    high = np.minimum(rulebook.bounds.high, price * (1 + spec.price_reach))
    return conventions.nearest_price(price, low, high, spec.rules, rulebook.shop.decimals)


def _price_bounds(
    rulebook: Rulebook, regular: Floats, conventions: ShopConventions, spec: PlanSpec
) -> Band:
    """Return the band (L, J) near today's price, within the rules and the neighbouring sizes'."""
    shop = rulebook.shop
    now, price = shop.current.offered, shop.current.price
    low = np.maximum(np.maximum(price, regular * now) * (1 - spec.price_reach), rulebook.floor)
    high = np.minimum(price, np.where(now, regular, np.inf)) * (1 + spec.price_reach)
    if shop.refuted is not None:
        low = np.where(shop.refuted.cuts, price, low)
        high = np.where(shop.refuted.raises, price, high)
    low, high = np.maximum(low, rulebook.band.low), np.minimum(high, rulebook.band.high)
    first, second = conventions.sizes.T
    both, coin = now[:, first] & now[:, second], 10.0**-shop.decimals
    for level in (price, regular):
        own, other = level[:, first], level[:, second]
        np.maximum.at(low.T, first, np.where(both & (own >= other), other + coin, 0).T)
        np.minimum.at(high.T, first, np.where(both & (own <= other), other - coin, np.inf).T)
    return Band(low, high)


def _new_prices(
    rulebook: Rulebook,
    regular: Floats,
    conventions: ShopConventions,
    spec: PlanSpec,
    untouchable: Bools,
) -> Floats:
    """Return the price after each of `STEPS`, or today's where the step cannot be taken.

    The shape is (locations, products, steps).
    A family takes one price, within the bounds of each member and the prices that it has had.
    """
    shop, family = rulebook.shop, conventions.family
    now, price = shop.current.offered, shop.current.price
    bounds = _price_bounds(rulebook, regular, conventions, spec)
    listed = np.where(now, regular, price)

    def over_family(combine: np.ufunc, values: Floats | float, counted: Bools) -> Floats:
        return by_family(family, combine, np.where(counted, values, np.nan))[..., None]

    present = now | ~by_family(family, np.logical_or, now)[:, family]
    movable = np.broadcast_to(~shop.price_held & ~shop.price_fixed, now.shape)
    cheapest, dearest = (
        over_family(end, end(price, listed), present) for end in (np.fmin, np.fmax)
    )
    low = np.maximum(
        over_family(np.fmax, bounds.low, present), over_family(np.fmin, shop.price_low, movable)
    )
    high = np.minimum(
        over_family(np.fmin, bounds.high, present), over_family(np.fmax, shop.price_high, movable)
    )
    low = np.where(STEPS > 0, np.maximum(low, dearest * (1 + LEAST_MOVE)), low)
    high = np.where(STEPS < 0, np.minimum(high, cheapest * (1 - LEAST_MOVE)), high)
    wanted = (cheapest + dearest) / 2 * (1 + spec.price_reach * STEPS)
    new = conventions.nearest_price(
        wanted, np.nan_to_num(low), np.nan_to_num(high), spec.rules, shop.decimals
    )
    new[by_family(family, np.logical_or, untouchable) | ~shop.trading[:, None]] = np.nan
    return np.where(np.isnan(new[:, family]), price[..., None], new[:, family])
