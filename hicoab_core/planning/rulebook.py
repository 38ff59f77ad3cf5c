"""The one reading of the rules that every planner and trial uses, and the check on their output."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.planning.clauses import Band, Clause, clauses
from hicoab_core.planning.rules import Rules
from hicoab_core.planning.shop import Shop
from hicoab_core.sales.history import Shelves


class BrokenRuleError(RuntimeError):
    """A planner chose shelves that break a rule. This is a fault in the code, not in the input."""


@dataclass(frozen=True, eq=False)
class Rulebook:
    """What all the clauses in force demand together. Arrays broadcast to (L, J).

    A planner chooses within `required`, `barred`, `band`, `floor` and the clauses' quotas, and
    passes what it chose to `enforce`.
    """

    shop: Shop
    rules: Rules

    @classmethod
    def stepwise(cls, shop: Shop, rules: Rules) -> "Rulebook":
        """Return the rules as they bind a few steps from today's shelves, such as a trial.

        Such steps leave promotions alone, and cannot make different shelves alike.
        """
        rules = replace(rules, promotion_budget=None, one_shelf=False)
        return cls(replace(shop, stepwise=True), rules)

    @cached_property
    def clauses(self) -> list[Clause]:
        return clauses(self.shop, self.rules)

    @cached_property
    def required(self) -> Bools:
        """The lines that must be offered."""
        required = reduce(np.logical_or, (clause.required for clause in self.clauses))
        return required & self.shop.trading[:, None] & np.ones_like(self.shop.pooled)

    @cached_property
    def barred(self) -> Bools:
        """The lines that may not be chosen. Pools and products never sold are among them."""
        unplanned = self.shop.pooled | ~self.shop.on_record
        return reduce(np.logical_or, (clause.barred for clause in self.clauses), unplanned)

    @cached_property
    def band(self) -> Band:
        """The bounds on any price that is moved, leaving aside the `floor`."""
        lows, highs = zip(*(clause.band for clause in self.clauses), strict=True)
        return Band(reduce(np.fmax, lows), reduce(np.fmin, highs))

    @cached_property
    def floor(self) -> Floats:
        """The least price at which each line may be offered, shape (locations, products)."""
        nothing = np.zeros(self.shop.current.price.shape)
        return reduce(np.maximum, (clause.floor for clause in self.clauses), nothing)

    @cached_property
    def bounds(self) -> Band:
        """The `band` and the `floor` together, shape (locations, products)."""
        low = np.maximum(self.band.low, self.floor)
        return Band(low, np.broadcast_to(self.band.high, low.shape))

    def allows_price(self, price: Floats) -> Bools:
        """Return whether each line may be offered at `price`, by every band and floor, (L, J)."""
        return ~reduce(np.logical_or, (clause.price_excess(price) > 0 for clause in self.clauses))

    def broken_by(self, shelves: Shelves, excused: Bools | np.bool_ = np.False_) -> tuple[str, ...]:
        """Return the words of each rule that is broken. `excused` lines may have any price."""
        return tuple(clause.words for clause in self.clauses if clause.broken_by(shelves, excused))

    def worsened(self, before: Shelves, after: Shelves) -> tuple[Bools, Bools]:
        """Return the lines (L, J) and whole shelves (L,) that `after` takes further from a rule."""
        lines = [c.line_excess(after) > c.line_excess(before) for c in self.clauses]
        quotas = [c.quota_excess(after) > c.quota_excess(before) for c in self.clauses]
        return np.any(lines, axis=0), np.any(np.vstack(quotas), axis=0)

    def enforce(self, shelves: Shelves, excused: Bools | np.bool_ = np.False_) -> Shelves:
        """Return `shelves`, or raise if they break a rule."""
        if broken := self.broken_by(shelves, excused):
            raise BrokenRuleError(f"The chosen shelves break these rules: {'; '.join(broken)}.")
        return shelves

    def enforce_change(self, before: Shelves, after: Shelves) -> Shelves:
        """Return `after`, or raise if it is further from any rule than `before` was."""
        return self.enforce(after) if any(map(np.any, self.worsened(before, after))) else after
