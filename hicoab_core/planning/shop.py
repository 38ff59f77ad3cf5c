"""The facts about a shop that give its rules their meaning."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.demand.market import Market
from hicoab_core.features.choices import require_known
from hicoab_core.planning.prices import price_decimals
from hicoab_core.planning.rules import CategoryLimit, Rules, require
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.history import LIST_SEPARATOR, Offers, SalesHistory, Shelves

MOST_MIXES = 6


class MarketFacts(NamedTuple):
    """What a survey reads from a `Market`, for use where there is no model."""

    usual_price: Floats
    price_low: Floats
    price_high: Floats
    cost: Floats
    lever_varied: Bools


@dataclass(frozen=True, eq=False)
class Promotions:
    """`movable` (k,) marks levers that were both on and off. `mixes` (m, k) starts with all off.

    A lever that was never off, such as shelf space, is no promotion: an added product gets its
    `resting` level.
    """

    movable: Bools
    resting: Floats
    mixes: Floats

    @classmethod
    def seen_in(cls, levers: Floats, varied: Bools) -> "Promotions":
        """Return the promotions in `levers` (lines, k), with the commonest mixes first."""
        movable = varied & np.array([not lever.all() for lever in levers.T], dtype=bool)
        resting = np.zeros(len(movable))
        resting[~movable] = np.median(levers[:, ~movable], axis=0)
        mixes = [np.zeros(len(movable))]
        running = (levers != 0) & movable
        promoted = running @ movable
        if promoted.any():
            groups = pd.DataFrame(levers[promoted] * movable).groupby(list(running[promoted].T))
            commonest = np.argsort(-groups.size().to_numpy(), kind="stable")[:MOST_MIXES]
            mixes.extend(groups.quantile(0.5, interpolation="lower").to_numpy()[commonest])
        return cls(movable, resting, np.array(mixes))

    def kept(self, current: Shelves) -> Floats:
        """Return the levers as they are, with no promotion on products that are not offered.

        The shape is (locations, products, levers).
        """
        return np.where(current.offered[..., None], current.levers, self.resting)

    def choices(self, current: Shelves) -> Floats:
        """Return the levers as they are, then each mix, shape (L, J, 1 + m, k)."""
        kept = self.kept(current)[:, :, None]
        return np.concatenate([kept, np.where(self.movable, self.mixes, kept)], axis=2)


@dataclass(frozen=True, eq=False)
class RefutedMoves:
    """Moves that a test found not to pay, (L, J). A plan makes one only if a rule demands it."""

    raises: Bools
    cuts: Bools
    adds: Bools
    drops: Bools


@dataclass(frozen=True, eq=False)
class ConfirmedChanges:
    """What a test found to pay, (L, J). `move` is the log change that led to the tested `price`."""

    price: Floats
    move: Floats
    adds: Bools
    drops: Bools

    @property
    def lines(self) -> Bools:
        return (self.move != 0) | self.adds | self.drops


@dataclass(frozen=True, eq=False)
class CategorySizes:
    """The `fewest` and `most` (L, C) products that each location has had of each category.

    `members` (C, J) marks each category's products, by their `attribute`. Periods in which a
    location had none of a category do not count towards its fewest.
    """

    attribute: str
    members: Bools
    fewest: Ints
    most: Ints


@dataclass(frozen=True, eq=False)
class Shop:
    """Arrays are by product, except `incumbent` and `cost` (L, J).

    Attributes
    ----------
    incumbent
        The range that changes are counted from: normally `current.offered`.
    price_held
        Where history does not show a response to price. It moves only as far as a rule demands.
    on_record, recent
        Offered at some time, and still to be had: see `supplied`.
    smallest
        (L,) The fewest products that each location has had on its shelf.
    spare_slots
        (L,) How many more products each location may hold than its rules or its shelf imply.
    band_centre
        (L, J) What the price band is around, if not `usual_price`.
    spares_today
        Whether today's prices may stay where only a default would move them.
    allowed
        (L, J) The only lines that may be stocked, where a practical plan narrows them.
    refuted, confirmed
        What tests in the shops have found.
    stepwise
        Whether the aim is a few steps from `current`, as in a practical plan or a trial, rather
        than whole new shelves. Prices that are not moved then need not have the right ending.
    sizes_guarded
        False only beside a plan made before 0.3.0, whose what-ifs keep their numbers. A rule on
        categories then removed the floor on a shelf's size, and categories could take any size.
    """

    history: SalesHistory
    current: Shelves
    incumbent: Bools
    usual_price: Floats
    price_low: Floats
    price_high: Floats
    price_held: Bools
    cost: Floats
    on_record: Bools
    recent: Bools
    pooled: Bools
    range_varied: bool
    decimals: int
    promotions: Promotions
    smallest: Ints | int = 1
    spare_slots: Ints | int = 0
    band_centre: Floats | None = None
    spares_today: bool = False
    refuted: RefutedMoves | None = None
    allowed: Bools | None = None
    confirmed: ConfirmedChanges | None = None
    stepwise: bool = False
    sizes_guarded: bool = True
    category_sizes: CategorySizes | None = None

    @classmethod
    def survey(
        cls, history: SalesHistory, offers: Offers, market: Market | MarketFacts, current: Shelves
    ) -> "Shop":
        """Return the shop with these shelves, in which anything on record can be had."""
        on_record = np.bincount(offers.product, minlength=len(history.products)) > 0
        held = (market.price_high <= market.price_low) & on_record
        seen = pd.Series(offers.price).groupby(offers.product).agg(["min", "max"])
        lowest, highest = seen.reindex(range(len(held))).to_numpy().T
        _, location, cell = offers.cells()
        smallest = current.sizes.copy()
        np.minimum.at(smallest, location, np.bincount(cell))
        return cls(
            history=history,
            current=current,
            incumbent=current.offered,
            usual_price=market.usual_price,
            price_low=np.where(held, lowest, market.price_low),
            price_high=np.where(held, highest, market.price_high),
            price_held=held,
            cost=market.cost,
            on_record=on_record,
            recent=on_record,
            pooled=history.products.index.isin(history.pooled_products),
            range_varied=bool(len(offers) < len(location) * on_record.sum()),
            decimals=price_decimals(offers.price),
            promotions=Promotions.seen_in(offers.levers, market.lever_varied),
            smallest=smallest,
        )

    @cached_property
    def trading(self) -> Bools:
        return self.current.sizes > 0

    @cached_property
    def price_fixed(self) -> Bools:
        """The products whose price never varied, shape (products,). No rule moves it."""
        return self.price_high <= self.price_low * (1 + 1e-6)

    def slots(self, rules: Rules) -> Ints:
        """Return the slots at each location.

        The shape is (locations,). One shelf for all takes the middle location's count.
        """
        slots = self.current.sizes
        if rules.slots is not None:
            slots = np.full(len(slots), min(rules.slots, len(self.usual_price)))
        elif rules.one_shelf:
            slots = np.full(len(slots), int(np.ceil(np.median(slots[self.trading]))))
        return self.trading * (slots + self.spare_slots)

    def chain_price(self, price: Floats) -> Floats:
        """Return the middle of `price` (L, J) among the locations that stock each product, (J,)."""
        counted = self.current.offered | ~self.current.offered.any(axis=0)
        ranked = np.sort(np.where(counted, price, np.inf), axis=0)
        return ranked[(counted.sum(axis=0) - 1) // 2, np.arange(ranked.shape[1])]

    def listed(self, marked: Bools) -> str:
        """Return the names of the `marked` (J,) products for a message, three at most."""
        return listing([self.history.product_names[at] for at in np.flatnonzero(marked)], most=3)

    def named(self, ids: tuple[str, ...]) -> Bools:
        """Mark the products that a rule names."""
        known = self.history.products.index
        marked = np.zeros(len(known), dtype=bool)
        for product in ids:
            require(
                product in known and self.on_record[known.get_loc(product)],
                f"A rule names the product “{product}”, which is not in the sales. "
                "Correct its id or remove it from the rule.",
            )
            require(
                product not in self.history.pooled_products,
                f"“{product}” stands for many small products, which a plan leaves as they are. "
                "Remove it from the rule.",
            )
            marked[known.get_loc(product)] = True
        return marked

    def counted_by(self, limit: CategoryLimit) -> Bools:
        """Return the products that count towards each of a limit's categories, (categories, J)."""
        found = categories(self.history, limit.attribute)
        require(
            not limit.value or limit.value in found,
            f"No product has {limit.attribute} “{limit.value}”. Correct or remove that limit.",
        )
        members = [found[limit.value]] if limit.value else list(found.values())
        members = [products & ~self.pooled for products in members]
        kept = [products for products in members if limit.value or products.any()]
        return np.array(kept, dtype=bool).reshape(-1, len(self.usual_price))

    def groups(self, attribute: str) -> Bools:
        """Return the products with each value of an attribute, then those with none.

        The shape is (categories, products).
        """
        members = self.counted_by(CategoryLimit(attribute))
        return np.vstack([members, ~members.any(axis=0) & ~self.pooled])

    def promotion_spend(self, rules: Rules, levers: Floats) -> Floats:
        """Return the cost of `levers` against the promotion budget, summed over their last axis."""
        names = list(self.history.levers.columns)
        require_known("promotion", rules.promotion_costs, names)
        costs = np.array([rules.promotion_costs.get(name, 1.0) for name in names])
        return (levers != 0) @ (costs * self.promotions.movable)


def categories(history: SalesHistory, attribute: str) -> dict[str, Bools]:
    """The products that have each value of an attribute. Lists count towards each item."""
    require_known("product attribute", [attribute], list(history.products))
    cells = history.products[attribute].reset_index(drop=True).dropna()
    values = cells.map(lambda cell: cell if isinstance(cell, str) else f"{cell:g}")
    if attribute in history.list_attributes:
        values = values.str.split(LIST_SEPARATOR).explode()
    positions = np.arange(len(history.products))
    return {str(name): np.isin(positions, group.index) for name, group in values.groupby(values)}
