"""Rules resolved against a shop: the options for each product, and the quotas they must meet.

A *row* is a shelf to decide: one for each location, or a single one for all. A *choice* (R, J)
holds the option taken for each product of each row, or `OFF`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.planning.clauses import SLACK, Band
from hicoab_core.planning.prices import PricePoints
from hicoab_core.planning.quotas import Quotas, shelf_quotas
from hicoab_core.planning.rulebook import Rulebook
from hicoab_core.planning.rules import Rules
from hicoab_core.planning.shop import Shop
from hicoab_core.sales.history import Shelves

OFF = -1
RUNGS = 21


@dataclass(frozen=True, eq=False)
class Limits:
    """The options open to each line, and the quotas that a choice of them must meet.

    Options run over `mixes` promotions, and over prices within each. Option 0 changes nothing.
    `price` is (L, J, O) and `levers` (L, J, O, k); `valid` and `spend` are (R, J, O); `required` is
    (R, J).
    """

    rulebook: Rulebook
    price: Floats
    levers: Floats
    mixes: int
    valid: Bools
    spend: Floats
    required: Bools
    quotas: Quotas

    @classmethod
    def of(cls, shop: Shop, rules: Rules, rungs: int = RUNGS) -> "Limits":
        """Return the options under `rules`, with up to `rungs` new prices for each line."""
        rulebook = Rulebook(shop, rules)
        required = rulebook.required
        price, valid = _price_options(rulebook, rungs)
        valid &= (~rulebook.barred & shop.trading[:, None])[..., None]
        if rules.promotion_budget is None:
            levers = shop.promotions.kept(shop.current)[:, :, None]
        else:
            levers = shop.promotions.choices(shop.current)
        spend = shop.promotion_spend(rules, levers)
        if rules.one_shelf:
            # The one row must suit every location that trades.
            valid = np.all(valid[shop.trading], axis=0, keepdims=True)
            spend = spend[shop.trading].max(axis=0, keepdims=True)
            required = np.any(required, axis=0, keepdims=True)
        mixes, prices = levers.shape[2], price.shape[2]
        return cls(
            rulebook=rulebook,
            price=np.tile(price, mixes),
            levers=_for_each_price(levers, prices),
            mixes=mixes,
            valid=np.tile(valid, mixes),
            spend=_for_each_price(spend, prices),
            required=required,
            quotas=shelf_quotas(rulebook, np.any(valid, axis=2), required),
        )

    @property
    def shop(self) -> Shop:
        return self.rulebook.shop

    @property
    def rules(self) -> Rules:
        return self.rulebook.rules

    @cached_property
    def open(self) -> Bools:
        """The lines that have a valid option, shape (locations, products)."""
        return np.broadcast_to(np.any(self.valid, axis=2), self.price.shape[:2])

    @property
    def budget(self) -> float:
        budget = self.rules.promotion_budget
        return np.inf if budget is None else budget + SLACK

    def checked_shelves(self, choice: Ints) -> Shelves:
        """Return the shelves of a final choice, raising `BrokenRuleError` if they break a rule."""
        return self.rulebook.enforce(self.shelves(choice))

    def shelves(self, choice: Ints) -> Shelves:
        """Return the shelves that a choice stands for. Pools of products stay as they are."""
        current = self.shop.current
        chosen = (choice != OFF) & self.shop.trading[:, None]
        line = (*np.indices(chosen.shape, sparse=True), choice)
        return Shelves(
            offered=chosen | (current.offered & self.shop.pooled),
            price=np.where(chosen, self.price[line], current.price),
            levers=np.where(chosen[..., None], self.levers[line], current.levers),
        )

    def choice_of(self, shelves: Shelves) -> Ints:
        """The choice that gives `shelves`, which must come from these limits."""
        same = self.price == shelves.price[..., None]
        same &= (self.levers == shelves.levers[:, :, None]).all(axis=3)
        offered = shelves.offered & ~self.shop.pooled
        if self.rules.one_shelf:
            same, offered = (np.all(a[self.shop.trading], axis=0)[None] for a in (same, offered))
        return np.where(offered, (same & self.valid).argmax(axis=2), OFF)

    def by_row(self, by_location: Floats) -> Floats:
        """Total a quantity over the locations that share each row."""
        if self.rules.one_shelf:
            return by_location[self.shop.trading].sum(axis=0, keepdims=True)
        return by_location

    def unchanged(self) -> Ints:
        """The choice that repeats the current shelves, or what most locations stock."""
        shop = self.shop
        offered = shop.current.offered & ~shop.pooled
        if self.rules.one_shelf:
            offered = offered[shop.trading].mean(axis=0, keepdims=True) >= 0.5
        return np.where(offered, 0, OFF)

    def admit(self, choice: Ints) -> Bools:
        """Return whether each row of a choice obeys every rule, shape (rows,)."""
        offered = choice != OFF
        return (
            np.where(offered, taken(self.valid, choice), ~self.required).all(axis=1)
            & self.quotas.met_by(offered)
            & (taken(self.spend, choice).sum(axis=1) <= self.budget)
        )


def _for_each_price(by_mix: Floats, prices: int) -> Floats:
    """Return `by_mix` (L, J, mixes, …) repeated for each price. A single mix takes no memory."""
    if by_mix.shape[2] > 1:
        return np.repeat(by_mix, prices, axis=2)
    return np.broadcast_to(by_mix, (*by_mix.shape[:2], prices, *by_mix.shape[3:]))


def taken(by_option: np.ndarray, choice: Ints) -> np.ndarray:
    """Return each product's entry for the option chosen: zero where it is not offered, (R, J)."""
    entries = np.take_along_axis(by_option, choice[..., None], axis=2)[..., 0]
    return np.where(choice == OFF, np.zeros_like(entries), entries)


def _price_options(rulebook: Rulebook, rungs: int) -> tuple[Floats, Bools]:
    """Return the present price, then a ladder of others, and which obey the rules.

    The shape is (locations, products, 1 + rungs).
    """
    shop, shape = rulebook.shop, rulebook.shop.current.price.shape
    if shop.stepwise:
        # Steps set their own prices, so a line's one option is to be stocked as it is.
        return shop.current.price[..., None], np.ones((*shape, 1), dtype=bool)
    (low, high), floor = rulebook.band, rulebook.floor
    if rulebook.rules.one_shelf:
        low, floor = (np.broadcast_to(a, shape)[shop.trading].max(axis=0) for a in (low, floor))
        high = np.broadcast_to(high, shape)[shop.trading].min(axis=0)
    on_record = np.broadcast_arrays(np.fmax(low, shop.price_low), np.fmin(high, shop.price_high))
    lowest = np.maximum(on_record[0], floor) if floor.any() else on_record[0]
    points = PricePoints.of(rulebook.rules, shop.decimals)
    ladder, usable = points.ladder(lowest, np.broadcast_to(on_record[1], lowest.shape), rungs)
    held, may_hold = _held_prices(rulebook, points, Band(low, high), Band(*on_record))

    def stack(first: np.ndarray, rest: np.ndarray) -> np.ndarray:
        parts = np.broadcast_to(first, shape)[..., None], np.broadcast_to(rest, (*shape, rungs))
        return np.concatenate(parts, axis=2)

    price = stack(held, np.where(usable, ladder, shop.usual_price[:, None]))
    valid = stack(may_hold, usable & ~shop.price_fixed[:, None])
    if shop.refuted is not None:
        now, refuted = shop.current.price[..., None], shop.refuted
        tried = np.where(price > now, refuted.raises[..., None], refuted.cuts[..., None])
        left = valid & ~(tried & (price != now) & shop.current.offered[..., None])
        valid = np.where(left.any(axis=2, keepdims=True), left, valid)
    # Where history shows no response to price, the only option is the lawful one nearest today's.
    nearest = np.where(valid, np.abs(price - price[..., :1]), np.inf).argmin(axis=2, keepdims=True)
    return price, valid & (~shop.price_held[:, None] | (np.arange(1 + rungs) == nearest))


def _held_prices(
    rulebook: Rulebook, points: PricePoints, band: Band, on_record: Band
) -> tuple[Floats, Bools]:
    """Return the price of each line's option 0, which is today's if possible, and its validity.

    `band` is what the rules allow, and `on_record` the part of it that history shows.
    """
    shop, rules = rulebook.shop, rulebook.rules
    held, on_sale = shop.current.price, shop.current.offered
    if rules.one_shelf:
        held, on_sale = shop.chain_price(held), np.any(on_sale, axis=0)
    spared = any(clause.spares for clause in rulebook.clauses)
    may_hold = on_sale & (spared | on_record.holds(held))
    if rules.price_step or rules.price_endings:
        may_hold = may_hold & points.holds(held)
    else:
        # A band narrower than a coin still leaves the usual price itself.
        low, high = np.asarray(on_record.low), np.asarray(on_record.high)
        coinless = ~points.ladder(low, high, 1)[1][..., 0] & ~shop.price_fixed
        usual = shop.usual_price
        usual = np.clip(usual, low, np.fmax(low, high)) if shop.spares_today else usual
        held = np.where(coinless & ~may_hold, np.clip(usual, *band), held)
        may_hold = may_hold | coinless
    return held, (may_hold | shop.price_fixed) & rulebook.allows_price(held)
