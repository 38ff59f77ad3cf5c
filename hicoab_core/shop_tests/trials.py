"""Small, safe changes that teach what a history cannot. None of them needs a model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints, linked_groups, sum_by
from hicoab_core.features.categories import category_attribute
from hicoab_core.features.kinds import kinds
from hicoab_core.planning.clauses import PRICE_TOLERANCE
from hicoab_core.planning.practical.conventions import ShopConventions
from hicoab_core.planning.practical.scope import locked_lines
from hicoab_core.planning.rulebook import Rulebook
from hicoab_core.planning.rules import PlanSpec, Rules, require
from hicoab_core.planning.shop import MarketFacts, Shop
from hicoab_core.planning.supply import supplied
from hicoab_core.sales.history import LEAST_CUT, Offers, SalesHistory, Shelves
from hicoab_core.shop_tests.panels import recent_sales

# A price trial's move: large enough to measure, and small enough to be safe.
PRICE_STEP = 0.1
# Parts of the step: what a usual ending must reach, and the least that is worth a new label.
MOST_OF_STEP, LEAST_OF_STEP = 0.7, 0.3
# A price trial is of the best sellers, of which one in so many keeps its price.
BEST_SELLERS, HELD_ONE_IN = 60, 5
# A range trial takes off at most this many products, with this share of revenue between them.
MOST_REMOVED, MOST_REVENUE_REMOVED = 5, 0.1
# With more of its lines than this on promotion, a shop is holding a sale.
ON_SALE = 0.5


@dataclass(frozen=True, eq=False)
class TrialShelves:
    """Makes trials from today's shelves, their `regular` prices and unit `cost` (NaN if unknown).

    A trial breaks no rule that today's shelves keep, and takes none further from being kept.
    """

    history: SalesHistory
    offers: Offers
    today: Shelves
    regular: Floats
    cost: Floats
    spec: PlanSpec

    def may_move(self, rise: bool) -> bool:
        """Whether the rules' bands leave any price room to rise or, if not `rise`, to fall."""
        band, price = self._rulebook.band, self.today.price
        room = band.high - price if rise else price - band.low
        return bool((room > PRICE_TOLERANCE)[self.today.offered].any())

    def price_trial(self, rise: bool, earlier: int = 0) -> Shelves:
        """Return shelves on which four best sellers in five move by a step.

        Moving most of the shelf one way shows whether shoppers leave it, which matters most and is
        hardest to see. The fifth shows where sales go, and differs with the number of `earlier`
        trials.
        """
        rules, today, conventions = self.spec.rules, self.today, self._conventions()
        free = today.offered & self._free() & ~_promoted(today, self.regular)
        step = min(PRICE_STEP, rules.price_band, self.spec.largest_move) * (1 if rise else -1)
        price = self._stepped(step, conventions)
        free &= ~np.isnan(price) & (step != 0)
        all_moved = replace(today, price=np.where(free, price, today.price))
        worse_lines, _ = self._rulebook.worsened(today, all_moved)
        free &= ~worse_lines

        tied = tied_products(conventions)
        revenue = sum_by(tied, (self._revenue() * free).sum(axis=0))
        rank = np.argsort(-revenue, kind="stable").argsort()
        held = ((rank + 2 * earlier) % HELD_ONE_IN == 1) & (np.count_nonzero(revenue) > 1)
        moved = free & ((rank < BEST_SELLERS) & (revenue > 0) & ~held)[tied]
        require(
            bool(moved.any()),
            "No price is free to move. Widen the price band, or allow more price endings.",
        )
        tried = replace(today, price=np.where(moved, price, today.price))
        return self._rulebook.enforce_change(today, tried)

    def range_trial(self) -> Shelves:
        """Return shelves without the slowest sellers, each swapped for a better of its category."""
        history, rulebook = self.history, self._rulebook
        rules, today = rulebook.rules, rulebook.shop.current
        conventions, revenue = self._conventions(), self._revenue()
        rate = revenue.sum(axis=0) / np.maximum(today.offered.T @ revenue.sum(axis=1), 1e-9)
        attribute = rules.swap_within or category_attribute(history)
        category = kinds(history, attribute)
        free = self._free()
        lacking = ~today.offered & free & conventions.reach & ~conventions.add_ons
        lacking &= ~rulebook.barred & rulebook.allows_price(today.price)
        removable = today.offered & free & ~rulebook.required & ~conventions.add_ons
        removable &= (today.sizes > 1)[:, None] & (rate > 0)
        slowest = [j for j in np.argsort(rate, kind="stable") if removable[:, j].any()]
        lost = np.cumsum(revenue.sum(axis=0)[slowest]) / max(revenue.sum(), 1e-9)
        count = min(MOST_REMOVED, int((lost <= MOST_REVENUE_REMOVED).sum()))
        require(count > 0, "No product sells slowly enough to take off safely. Try prices instead.")

        tried = today
        for product in slowest[:count]:
            dropped = tried.offered.copy()
            where = removable[:, product] & (tried.sizes > 1)
            dropped[where, product] = False
            better = lacking & ~dropped & (category == category[product]) & (rate > rate[product])
            swapping = np.flatnonzero(where & better.any(axis=1))
            swapped = dropped.copy()
            swapped[swapping, (better * rate).argmax(axis=1)[swapping]] = True
            # Each shelf takes the swap if the rules allow it, or else the removal if they do.
            for offered in (dropped, swapped):
                lines, shelves = rulebook.worsened(today, replace(today, offered=offered))
                refused = (shelves | lines.any(axis=1))[:, None]
                tried = replace(tried, offered=np.where(refused, tried.offered, offered))
        require(
            bool((tried.offered != today.offered).any()),
            "Your rules let none of the slowest sellers come off. Loosen them, or try prices.",
        )
        return rulebook.enforce_change(today, tried)

    @cached_property
    def _rulebook(self) -> Rulebook:
        """The rules, for today's shelves with absent products at their regular prices."""
        history, offers, today = self.history, self.offers, self.today
        usual, varied = np.median(self.regular, axis=0), np.ptp(offers.levers, axis=0) > 0
        # A trial may go beyond the prices on record.
        unbounded = np.zeros(len(usual)), np.full(len(usual), np.inf)
        market = MarketFacts(usual, *unbounded, self.cost, varied)
        today = replace(today, price=np.where(today.offered, today.price, self.regular))
        shop = Shop.survey(history, offers, market, today)
        shop = replace(shop, recent=supplied(history, offers, periods_ahead=1)[-1])
        return Rulebook.stepwise(shop, self.spec.rules)

    def _stepped(self, step: float, conventions: ShopConventions) -> Floats:
        """Prices with the shop's endings or, failing that, its last digits. NaN where none fits."""
        rules, decimals = self.spec.rules, self._rulebook.shop.decimals
        band, floor = self._rulebook.band, self._rulebook.floor
        if rules.margin_floor is None:
            floor = np.fmax(floor, self.cost)  # Unless a rule allows it, no cut goes below cost.
        target = self.regular * (1 + step)

        def nearest(least: float, rules: Rules) -> Floats:
            near = self.regular * (1 + least * step)
            low, high = (near, target) if step > 0 else (np.maximum(target, floor), near)
            low, high = np.maximum(low, band.low), np.minimum(high, band.high)
            return conventions.nearest_price(target, low, high, rules, decimals)

        digits = tuple({ending[-1] for ending in conventions.endings[2]})
        stated = rules.price_endings or rules.price_step
        usual = nearest(MOST_OF_STEP, rules)
        other = nearest(LEAST_OF_STEP, rules if stated else Rules(price_endings=digits))
        return np.where(np.isnan(usual), other, usual)

    def _conventions(self) -> ShopConventions:
        return ShopConventions.of(self.history, self.offers)

    def _revenue(self) -> Floats:
        history, offers = self.history, self.offers
        return recent_sales(history, offers, offers.revenue, history.period_count)

    def _free(self) -> Bools:
        """The lines that are neither a pool of products nor locked by the user."""
        shop = self._rulebook.shop
        return ~(shop.pooled | locked_lines(shop, self.spec))


def between_sales(today: Shelves, regular: Floats) -> Shelves:
    """Today's shelves or, if most of them are on promotion, as they will be once that ends."""
    if _promoted(today, regular)[today.offered].mean() <= ON_SALE:
        return today
    return Shelves(today.offered, regular, np.zeros_like(today.levers))


def _promoted(shelves: Shelves, regular: Floats) -> Bools:
    return shelves.levers.any(axis=2) | (np.log(shelves.price / regular) < LEAST_CUT)


def tied_products(conventions: ShopConventions) -> Ints:
    """A number shared by products that have one price, or are sizes of one thing."""
    first, second = conventions.family[conventions.sizes.T]
    return linked_groups(first, second, conventions.family.max() + 1)[conventions.family]
