"""The decisions of a practical plan, and the user's choices about them. All are in ids."""

import math
import statistics
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from hicoab_core.errors import InputError
from hicoab_core.evidence.verdict import Verdict
from hicoab_core.sales.history import SalesHistory, Shelves

ActionKind = Literal["raise", "cut", "swap", "add", "drop"]


@dataclass(frozen=True)
class Action:
    """Reprice `products`, or take them off the shelf and put `incoming` on it, in `locations`.

    `prices` holds the new price, or that of `incoming`, at each location. `group` names the group
    of locations that these come from, and is empty for all locations.
    """

    kind: ActionKind
    products: tuple[str, ...] = ()
    incoming: str = ""
    locations: tuple[str, ...] = ()
    prices: tuple[float, ...] = ()
    group: str = ""

    def __post_init__(self) -> None:
        needed = 0 if self.kind == "drop" else len(self.locations)
        if len(self.prices) != needed or not all(0 < price < math.inf for price in self.prices):
            raise InputError("A decision needs one price above zero for each of its locations.")
        brings_one, names_some = self.kind in ("swap", "add"), self.kind != "add"
        if bool(self.incoming) != brings_one or bool(self.products) != names_some:
            raise InputError(f"A decision to {self.kind} names the wrong number of products.")

    @property
    def reprices(self) -> bool:
        return self.kind in ("raise", "cut")

    @property
    def subjects(self) -> tuple[str, ...]:
        return (*self.products, self.incoming) if self.incoming else self.products

    def overlaps(self, other: "Action") -> bool:
        alike = (self.kind, self.subjects) == (other.kind, other.subjects)
        return alike and not set(self.locations).isdisjoint(other.locations)

    def only_in(self, locations: tuple[str, ...]) -> "Action":
        prices = dict(zip(self.locations, self.prices, strict=False))
        kept = tuple(prices[location] for location in locations if prices)
        return replace(self, locations=locations, prices=kept)


@dataclass(frozen=True)
class PlanChoice:
    """An accepted action stays in every later plan, and a rejected one is not proposed again.

    A lock keeps its products' prices and places as they are, in its locations. On a team's server
    the choice was made `by` an email address `at` a time in UTC, which change nothing in a plan.
    """

    action: Action
    status: Literal["accepted", "rejected", "locked"] = "accepted"
    by: str | None = field(default=None, compare=False)
    at: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Removal:
    """What taking a product off the shelf does, in revenue a period, before anything replaces it.

    `diverted` holds those of its category that gain most. `kept` is what all others gain.
    """

    sales: float
    kept: float
    diverted: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Decision:
    """Amounts are for one period, over whole shelves. A "required" decision obeys a rule.

    `worth` is in the plan's reward, with a 90% interval from `low` to `high`. `own_units` and
    `own_revenue` are those of the products named, before and after. `old_prices` are their
    regular prices by location, and 0 where they are not stocked yet. `evidence` is the verdict on
    this decision alone, which an older plan lacks.
    """

    action: Action
    status: Literal["open", "accepted", "required"]
    worth: float
    low: float
    high: float
    revenue: float
    units: float
    profit: float
    old_prices: tuple[float, ...]
    own_units: tuple[float, float]
    own_revenue: tuple[float, float]
    removal: Removal | None = None
    beyond_history: bool = False
    evidence: Verdict | None = None

    def edited(
        self,
        history: SalesHistory,
        today: Shelves,
        locations: tuple[str, ...],
        incoming: str,
        price: float | None,
    ) -> Action:
        """The action in other locations, with another product to add, or at one typed price."""
        action = self.action
        group = action.group if locations == action.locations else "chosen locations"
        if action.kind == "drop":
            return replace(action, locations=locations, group=group)
        proposed = dict(zip(action.locations, action.prices, strict=True))
        otherwise = np.full(len(locations), statistics.median_low(action.prices))
        if incoming:
            at = history.locations.index.get_indexer(locations)
            otherwise = today.price[at, history.products.index.get_loc(incoming)]
            proposed = proposed if incoming == action.incoming else {}
        prices = (
            price or proposed.get(*pair) for pair in zip(locations, otherwise.tolist(), strict=True)
        )
        kind = action.kind
        if price and action.reprices and any(self.old_prices):
            kind = "raise" if price > statistics.median(filter(None, self.old_prices)) else "cut"
        return Action(kind, action.products, incoming, locations, tuple(prices), group)
