"""How a replay picks each period's shelves: freely within the rules, or by a few decisions."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.demand.market import Market
from hicoab_core.errors import InputError
from hicoab_core.planning.binding import describe_conflict, row_with_no_shelf
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.optimiser import best_shelves
from hicoab_core.planning.practical.conventions import ShopConventions
from hicoab_core.planning.practical.moves import Move, after
from hicoab_core.planning.practical.scope import Scope
from hicoab_core.planning.practical.search import best_moves
from hicoab_core.planning.rulebook import Rulebook
from hicoab_core.planning.rules import PlanSpec, Rules
from hicoab_core.planning.selection import NoShelfError
from hicoab_core.planning.shop import Shop
from hicoab_core.replay.lines.exploration import explored, trial_moves
from hicoab_core.replay.past_periods import Markets, PastPeriod
from hicoab_core.replay.results import RUNGS, ReplaySpec
from hicoab_core.sales.history import LEAST_CUT, Offers, Shelves

# Rounds of the optimiser when it has no earlier answer to start from.
ROUNDS_FROM_SCRATCH = 4


class ShelfChooser:
    """The best shelves within the rules, afresh each period. Use one for each run through time.

    Changes are counted from the range `stocked` before. With None they are not limited.
    """

    def __init__(self, rules: Rules, stocked: Bools | None = None) -> None:
        self._rules, self._stocked = rules, stocked
        self._last: Shelves | None = None
        self.capped = True

    def best(self, markets: Markets, then: PastPeriod) -> Shelves:
        self._limits = self._limits_in(then.shop)
        # Demand moves little in a period, so one step from the last best shelves keeps up with it.
        rounds = ROUNDS_FROM_SCRATCH if self._last is None else 1
        with _naming_conflicts(then, self._rules):
            self._last = best_shelves(markets.to_choose_on(then), self._limits, self._last, rounds)
        return self._last

    def replanned_for(self, draw: Market) -> Shelves:
        """Return what the last best shelves would have been, had the model come out as `draw`."""
        return best_shelves(draw, self._limits, self._last, 1)

    def explored(
        self, best: Shelves, seen: Offers, spec: ReplaySpec, rng: np.random.Generator
    ) -> Shelves:
        limits = self._limits
        return limits.shelves(explored(limits, limits.choice_of(best), seen, spec, rng))

    def ran(self, shelves: Shelves) -> None:
        if self._stocked is not None:
            self._stocked = np.where(shelves.sizes[:, None] > 0, shelves.offered, self._stocked)

    def _limits_in(self, shop: Shop) -> Limits:
        """Return the limits, less any cap on changes that the range on record has outrun."""
        if self._rules.max_changes is not None and self._stocked is not None:
            opened = self._stocked.any(axis=1, keepdims=True)
            counted = replace(shop, incumbent=np.where(opened, self._stocked, shop.incumbent))
            self.capped = row_with_no_shelf(counted, self._rules) is None
            if self.capped:
                return Limits.of(counted, self._rules, RUNGS)
        return Limits.of(shop, replace(self._rules, max_changes=None), RUNGS)


@dataclass(frozen=True, eq=False)
class PracticalRules:
    """What a practical plan may do in a past period."""

    spec: PlanSpec
    conventions: ShopConventions
    store_groups: tuple[str, ...]
    review_every: int

    def conventions_in(self, then: PastPeriod) -> ShopConventions:
        """Return the conventions in a period. In some shops a recent gap is a stock-out."""
        listed = then.missing & self.conventions.listed.any()
        return replace(self.conventions, listed=listed)

    def scope(self, then: PastPeriod) -> Scope:
        conventions = self.conventions_in(then)
        with _naming_conflicts(then, self.spec.rules):
            return Scope.of(then.shop, then.regular, conventions, self.spec, self.store_groups)


class DecisionChooser:
    """HiCCAB's own shelves, with a few decisions at each review. Use one for each run through time.

    Between reviews it makes only the changes that a rule demands. What it tries when exploring
    lasts for that period alone.
    """

    capped = True

    def __init__(self, rules: PracticalRules, before: PastPeriod) -> None:
        self._rules, self._own = rules, OwnShelves(before, rules.spec.rules)
        self._next_review = 0

    def best(self, markets: Markets, then: PastPeriod) -> Shelves:
        """Carry the shelves to a period, review them if that is due, and return them."""
        rules, due = self._rules, then.period >= self._next_review
        if due:
            whole_range = replace(then.shop.current, offered=np.ones_like(then.shop.incumbent))
            self._worth = markets.at(then).line_units(whole_range) * whole_range.price
        own = self._own.carried_to(then, rules.conventions_in(then), self._worth)
        self._today, self._moves = own, list[Move]()
        broken = Rulebook.stepwise(own.shop, rules.spec.rules).broken_by(own.shop.current)
        self._scope = rules.scope(own) if due or broken else None
        if self._scope is None:
            return own.shop.current
        if due:
            self._aim = self._profit = markets.to_choose_on(own)
            if markets.reward != "profit":
                self._profit = markets.to_choose_on(own, "profit")
            self._moves = best_moves(self._scope, (self._aim, self._profit), quick=True)
            self._next_review = then.period + rules.review_every
        else:
            self._moves = list(self._scope.required)
        shelves = self._scope.checked(self._moves, accepted=())
        self._own.adopt(own.shop.current, shelves)
        return shelves

    def replanned_for(self, draw: Market) -> Shelves:
        """Return what the review just held would have decided, had the model come out as `draw`."""
        assert self._scope is not None
        markets = draw, draw if self._aim is self._profit else self._profit
        return after(self._scope.today, best_moves(self._scope, markets, quick=True))

    def explored(
        self, best: Shelves, seen: Offers, spec: ReplaySpec, rng: np.random.Generator
    ) -> Shelves:
        scope = self._scope or self._rules.scope(self._today)
        tried = trial_moves(scope, self._moves, self._aim, seen, spec, rng)
        return scope.checked([*self._moves, *tried], accepted=())


@contextmanager
def _naming_conflicts(then: PastPeriod, rules: Rules) -> Iterator[None]:
    """Turn a failure to find a shelf into an error that names the period and the rules."""
    try:
        yield
    except (NoShelfError, InputError) as failure:
        label = then.shop.history.period_labels(np.array([then.period]))[0]
        conflict = str(failure)
        if isinstance(failure, NoShelfError):
            conflict = describe_conflict(then.shop, replace(rules, max_changes=None), failure.row)
        raise InputError(f"The replay cannot stock the period {label}. {conflict}") from failure


class OwnShelves:
    """HiCCAB's range and regular prices, which start as the merchant's in the period `before`.

    A price is HiCCAB's from when it sets it, or keeps a line that the merchant drops. Until then it
    is the price on record, since a shop that makes a few decisions still keeps up its other labels.
    Shelf space, supply and temporary promotions also follow the record.
    """

    def __init__(self, before: PastPeriod, rules: Rules) -> None:
        self._rules, self._stocked = rules, before.shop.current.offered
        self._last_regular = before.regular
        self._price = np.full(self._stocked.shape, np.nan)
        # 1 for a line that HiCCAB added, and -1 for one that it dropped.
        self._decided = np.zeros(self._stocked.shape, dtype=int)
        self._extra_slots = np.zeros(len(self._stocked), dtype=int)

    def carried_to(
        self, then: PastPeriod, conventions: ShopConventions, worth: Floats
    ) -> PastPeriod:
        """Return the period `then` with these shelves in place of those that were run.

        `worth` says which lines to keep where a shelf must shrink.
        """
        shop, run = then.shop, then.shop.current
        offered = self._range(then, conventions, worth)
        self._stocked = np.where(shop.trading[:, None], offered, self._stocked)
        taken_over = offered & ~run.offered & np.isnan(self._price)
        self._price = np.where(taken_over, self._last_regular, self._price)
        self._last_regular = then.regular

        set_here = offered & ~np.isnan(self._price)
        regular = np.where(set_here, self._price, then.regular)
        on_cut = run.offered & (np.log(run.price / then.regular) < LEAST_CUT)
        price = np.where(on_cut, np.minimum(run.price, regular), regular)
        # The band holds over all reviews together, or small steps would add up to any price.
        band = self._rules.price_band
        own = replace(
            shop,
            current=Shelves(offered, np.where(set_here, price, run.price), run.levers),
            incumbent=offered,
            price_low=np.maximum(shop.price_low, shop.usual_price * (1 - band)),
            price_high=np.minimum(shop.price_high, shop.usual_price * (1 + band)),
        )
        return replace(then, shop=own, regular=regular)

    def adopt(self, today: Shelves, decided: Shelves) -> None:
        """Keep the changes from `today`, as `carried_to` gave it, to `decided`."""
        change = decided.offered.astype(int) - today.offered
        self._decided = np.clip(self._decided + change, -1, 1)
        self._extra_slots += change.sum(axis=1)
        self._stocked = np.where(change != 0, decided.offered, self._stocked)
        repriced = decided.offered & ((change > 0) | (decided.price != today.price))
        self._price = np.where(repriced, decided.price, self._price)

    def _range(self, then: PastPeriod, conventions: ShopConventions, worth: Floats) -> Bools:
        """Return the range, once it has grown or shrunk with the shelf on record.

        Lines that are stocked stay first. After them come HiCCAB's own choices, and then the
        merchant's, so that a line which was out of stock comes back.
        """
        run, pooled = then.shop.current.offered, then.shop.pooled
        on_sale = then.shop.recent | self._rules.allow_discontinued
        available = (run | on_sale & ~conventions.listed) & ~pooled
        wanted = available & (self._stocked | run | (self._decided > 0))
        room = (run & ~pooled).sum(axis=1) + self._extra_slots * then.shop.trading
        if self._rules.slots is not None:
            room = np.minimum(room, self._rules.slots - (run & pooled).sum(axis=1))
        favoured = (self._decided > 0) | run & (self._decided == 0)
        order = np.lexsort((worth, favoured, self._stocked, wanted), axis=1)[:, ::-1]
        return wanted & (order.argsort(axis=1) < room[:, None]) | run & pooled
