"""How a replay picks each period's shelves: freely within the rules, or by a few decisions."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from hicoab_core.arrays import Bools
from hicoab_core.demand.market import Market
from hicoab_core.errors import InputError
from hicoab_core.planning.binding import describe_conflict, row_with_no_shelf
from hicoab_core.planning.clauses import WIDEST_BAND, clauses
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.optimiser import best_shelves
from hicoab_core.planning.practical.conventions import ShopConventions
from hicoab_core.planning.practical.moves import after
from hicoab_core.planning.practical.scope import Scope
from hicoab_core.planning.practical.search import best_moves
from hicoab_core.planning.rules import PlanSpec, Rules
from hicoab_core.planning.selection import NoShelfError
from hicoab_core.planning.shop import Shop
from hicoab_core.replay.lines.exploration import explored
from hicoab_core.replay.past_periods import Markets, PastPeriod
from hicoab_core.replay.results import RUNGS, ReplaySpec
from hicoab_core.replay.standing_changes import StandingChanges
from hicoab_core.sales.history import PERIODS_PER_YEAR
from hicoab_core.sales.offers import Offers
from hicoab_core.sales.shelves import Shelves

ROUNDS_FROM_SCRATCH = 4
REVIEWS_A_YEAR = 4
MOST_KEPT_SCOPES = 16


class ShelfChooser:
    """The best shelves within the rules, afresh each period. Use one for each run through time.

    Changes are counted from the range `stocked` before. With None they are not limited.
    """

    def __init__(self, rules: Rules, stocked: Bools | None = None) -> None:
        self._rules, self._stocked = rules, stocked
        self._last: Shelves | None = None
        self.capped = True

    def best(self, markets: Markets, then: PastPeriod, known: Shelves | None = None) -> Shelves:
        """`known` is the answer, where another run has found it already."""
        self._limits = self._limits_in(then.shop)
        # Demand moves little in a period, so one step from the last best shelves keeps up with it.
        rounds = ROUNDS_FROM_SCRATCH if self._last is None else 1
        with _naming_conflicts(then, self._rules):
            self._last = known or best_shelves(
                markets.to_choose_on(then), self._limits, self._last, rounds
            )
        return self._last

    def best_under(self, draw: Market) -> Shelves:
        """The last best shelves, if the model had come out as `draw`."""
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
        """History can shrink a shelf, or end a product, faster than a cap on changes allows."""
        if self._rules.max_changes is not None and self._stocked is not None:
            opened = self._stocked.any(axis=1, keepdims=True)
            counted = replace(shop, incumbent=np.where(opened, self._stocked, shop.incumbent))
            self.capped = row_with_no_shelf(counted, self._rules) is None
            if self.capped:
                return Limits.of(counted, self._rules, RUNGS)
        return Limits.of(shop, replace(self._rules, max_changes=None), RUNGS)


@dataclass(frozen=True, eq=False)
class PracticalRules:
    """What a practical plan may do in a past period. `on_sale` is (periods, products)."""

    spec: PlanSpec
    conventions: ShopConventions
    store_groups: tuple[str, ...]
    on_sale: Bools
    _scopes: dict[int, Scope] = field(default_factory=dict, init=False)

    def scope(self, then: PastPeriod) -> Scope:
        if then.period not in self._scopes:
            unlisted = np.zeros_like(self.conventions.listed)
            conventions = replace(
                self.conventions, on_sale=self.on_sale[then.period], listed=unlisted
            )
            if len(self._scopes) >= MOST_KEPT_SCOPES:
                self._scopes.popitem()
            with _naming_conflicts(then, self.spec.rules):
                self._scopes[then.period] = Scope.of(
                    then.shop, then.regular, conventions, self.spec, self.store_groups
                )
        return self._scopes[then.period]

    def broken_by(self, shelves: Shelves, then: PastPeriod) -> set[str]:
        """The user's rules on the range and the margin. Other prices are not HiCCAB's to set."""
        rules = replace(self.spec.rules, price_step=None, price_endings=(), promotion_budget=None)
        if rules == Rules():
            return set()
        in_force = clauses(then.shop, replace(rules, price_band=WIDEST_BAND))
        return {clause.words for clause in in_force if clause.broken_by(shelves)}


class DecisionChooser:
    """A few decisions on top of the shelves that were run. Use one for each run through time.

    They are reviewed each quarter, whenever the model changes, and when they would break a rule.
    """

    capped = True

    def __init__(self, rules: PracticalRules) -> None:
        self._rules = rules
        self._standing: StandingChanges | None = None
        self._markets: Markets | None = None
        self._due = 0.0
        self._excused: set[str] = set()

    def best(self, markets: Markets, then: PastPeriod, known: Shelves | None = None) -> Shelves:
        if known is not None:
            return known
        if self._standing and markets is self._markets and then.period < self._due:
            held = self._standing.applied_to(then, strictly=True)
            if self._rules.broken_by(held, then) <= self._excused:
                return held
        scope, aim = self._rules.scope(then), markets.to_choose_on(then)
        profit = aim if markets.reward == "profit" else markets.to_choose_on(then, "profit")
        self._review = scope, aim, profit
        moves = best_moves(scope, (aim, profit), quick=True)
        shelves = after(scope.today, moves)
        self._standing = StandingChanges.between(scope.today, shelves, then.regular, moves)
        year = PERIODS_PER_YEAR[then.shop.history.period_length]
        self._markets, self._due = markets, then.period + year // REVIEWS_A_YEAR
        self._excused = self._rules.broken_by(shelves, then)
        return shelves

    def best_under(self, draw: Market) -> Shelves:
        """The last review's shelves, if the model had come out as `draw`."""
        scope, aim, profit = self._review
        markets = draw, draw if aim is profit else profit
        return after(scope.today, best_moves(scope, markets, quick=True))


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
