"""A test as a study keeps it: fixed when it is designed, and joined later by its read-out."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.errors import InputError
from hicoab_core.features.choices import require_choice, require_whole
from hicoab_core.sales.history import Reward, SalesHistory
from hicoab_core.shop_tests.change import TwoShelves
from hicoab_core.shop_tests.inference import LiftInterval
from hicoab_core.shop_tests.timetable import Design, Timetable

Subject = Literal["plan", "prices", "range", "calendar"]
Approach = Literal["whole", "decisions", "best"]
Conclusion = Literal["worked", "failed", "unclear", "not run"]

MOST_PERIODS = 366


@dataclass(frozen=True)
class ShopTestSpec:
    """The user's choices. What is None is chosen to suit the shop.

    `locations` is the most that get the change, and `leave_out` names those that take no part.
    `delay` counts the periods to wait before starting. The `subject` is the plan, a saved
    calendar, or a trial of prices or range; a named `scenario` takes the plan's place.

    The `design` tests the "whole" subject at once, or each of its "decisions", or does whichever is
    "best". Prices stay alike within `zones`, a column of the locations. A test of decisions changes
    a shelf at most `switches` times, and leaves `holdouts` locations as they are for a year.
    """

    periods: int | None = None
    locations: int | None = None
    seed: int = 0
    leave_out: tuple[str, ...] = ()
    delay: int = 0
    subject: Subject | None = None
    scenario: str | None = None
    design: Approach = "whole"
    zones: str | None = None
    switches: int | None = None
    holdouts: int = 0

    def __post_init__(self) -> None:
        require_whole("The seed", self.seed, 0)
        require_whole("The delay", self.delay, 0)
        require_whole("The number of periods", self.periods, 1)
        require_whole("The number of locations", self.locations, 1)
        require_whole("The number of switches", self.switches, 1)
        require_whole("The number of holdouts", self.holdouts, 0)
        require_choice("The design", self.design, Approach)
        by_decision = self.switches or self.holdouts or self.subject == "calendar"
        if by_decision and self.design == "whole":
            raise InputError("Switches, holdouts and calendars need tests by decision (--design).")
        if max(self.periods or 0, self.delay) > MOST_PERIODS:
            raise InputError(f"A test can last, or wait, at most {MOST_PERIODS} periods.")
        require_choice("The subject", self.subject or "plan", Subject)
        if self.scenario is not None and self.subject not in (None, "plan"):
            raise InputError("Test either a scenario or a trial, not both.")


@dataclass(frozen=True, eq=False)
class ShopTestLayout:
    """Who takes part and when, before any arm is dealt.

    The rows that are dealt are the `products` if there are any, else the `locations`, or all of
    those as one if they are `together`, or else their `zones`. `changed` counts the rows that ever
    get the change. Only the sales of the `measured` products count, if any are named.
    """

    design: Design
    reason: str
    timetable: Timetable
    locations: tuple[str, ...]
    changed: int
    together: bool = False
    products: tuple[str, ...] = ()
    zones: tuple[int, ...] = ()
    measured: tuple[str, ...] = ()

    @property
    def rows(self) -> int:
        return len(self.products) or int(self.row_of_location.max()) + 1

    @property
    def row_of_location(self) -> Ints:
        rows = pd.factorize(np.array(self.zones or range(len(self.locations))))[0]
        return np.zeros_like(rows) if self.together else rows


@dataclass(frozen=True, eq=False)
class Readout:
    """What the sales say after so many `periods`. Lifts are by arm as assigned, whatever was run.

    Attributes
    ----------
    confidence
        Of the intervals: 0.9 once the test is `complete`, and higher at an early look.
    followed, leaked
        The share of the changes seen in the test arm's sales, and in the control arm's.
    earned
        What the change added to the measure in the counted periods, in money.
    arms
        The `test` and `control` arms' measure against what was expected of each, indexed by the
        periods since the start. A split's includes some from before.
    decisions, elasticity, diversion
        Each decision's read-out, and over all of them: how units answer to price, and the share of
        a change in a product's units that its rivals make up. A decision's lift in units is its
        own. Its other lifts count its rivals too, and its `worth` is the measure's, in money.
    """

    periods: int
    complete: bool
    confidence: float
    lifts: dict[str, LiftInterval]
    measure: Reward
    followed: float
    leaked: float
    outcome: Conclusion
    earned: float
    arms: pd.DataFrame
    notes: tuple[str, ...] = ()
    decisions: tuple["Readout", ...] = ()
    elasticity: LiftInterval | None = None
    diversion: LiftInterval | None = None
    worth: LiftInterval | None = None

    @property
    def lift(self) -> float:
        return self.lifts[self.measure].estimate

    @property
    def lift_low(self) -> float:
        return self.lifts[self.measure].low

    @property
    def lift_high(self) -> float:
        return self.lifts[self.measure].high


@dataclass(frozen=True, eq=False)
class ShopTest:
    """A randomised test of some shelves against others.

    Attributes
    ----------
    start
        The first period, as `period_number` counts, which no other reading of the files alters.
    assignments
        (ways, rows, blocks) The arms as dealt, then the other deals that they are judged against.
    promised
        The lift that the model predicted. A trial promises nothing.
    sought, power, detectable
        The lift to look for, the chance of finding it, and the least found four times in five.
    may_cost
        The revenue lost over the test if the changes go badly.
    alternatives
        Those three figures for other numbers of `periods` and of rows `changed`.
    regular_prices, unit_costs
        By location and product of `shelves`. The costs are assumed, for a history with none.
    stopped_after
        The periods that had been read when another test took this one's place.
    decisions
        The tests that this one is made of, each with its own changes and arms. Its `assignments`
        are then the share of them that each row gets, and its power is their median.
    covariates, value
        What else was dealt to a decision's cells, and what its answer should earn in a year.
    by_step, holdouts
        Each period's shelves, where promotions come and go; and the locations to leave as they are.
    """

    name: str
    subject: Subject
    shelves: TwoShelves
    spec: ShopTestSpec
    layout: ShopTestLayout
    start: int
    measure: Reward
    assignments: np.ndarray
    promised: LiftInterval
    sought: float
    power: float
    detectable: float
    may_cost: float
    alternatives: pd.DataFrame
    regular_prices: Floats
    unit_costs: Floats | None = None
    readout: Readout | None = None
    stopped_after: int | None = None
    decisions: tuple["ShopTest", ...] = ()
    covariates: Floats | None = None
    value: float = np.nan
    by_step: tuple[TwoShelves, ...] = ()
    holdouts: tuple[str, ...] = ()

    @property
    def design(self) -> Design | Literal["decisions"]:
        return "decisions" if self.decisions else self.layout.design

    @property
    def parts(self) -> list["ShopTest"]:
        """Each decision with its read-out. A test of all its changes at once is one decision."""
        readouts = self.readout.decisions if self.readout else (None,) * len(self.decisions)
        return [
            replace(decision, readout=readout, stopped_after=self.stopped_after)
            for decision, readout in zip(self.decisions, readouts, strict=True)
        ] or [self]

    @property
    def periods(self) -> int:
        return self.layout.timetable.periods

    @property
    def over(self) -> bool:
        return self.stopped_after is not None or bool(self.readout and self.readout.complete)

    @property
    def finding(self) -> Conclusion | None:
        """The outcome that stands. An early look can settle a loss, but a gain must last."""
        readout = self.readout
        stands = readout is not None and (readout.complete or readout.outcome == "failed")
        return readout.outcome if readout and stands else None

    def first_period(self, history: SalesHistory) -> int:
        return self.start - period_number(history, 0)

    def fits(self, history: SalesHistory) -> bool:
        """Whether a history read afresh is still of this test's shop, in periods of its length."""
        return (
            history.period_length == self.layout.timetable.period_length
            and 0 < self.first_period(history) <= history.period_count + 2 * MOST_PERIODS
            and bool(history.locations.index.isin(self.layout.locations).any())
            and bool(history.products.index.isin(self.shelves.products).any())
        )

    def included(self) -> Bools:
        """The lines of `shelves` whose sales are measured."""
        return self._on_grid(np.ones(self.layout.rows, dtype=bool))

    def treated(self, step: int) -> Bools:
        """The lines of `shelves` that are in the test arm, `step` periods after the start."""
        if self.decisions:
            return np.any([d.treated(step) & d.shelves.changed for d in self.decisions], axis=0)
        return self._on_grid(self.layout.timetable.by_period(self.assignments[0])[:, step])

    def shelves_in(self, step: int) -> TwoShelves:
        return self.by_step[step] if self.by_step else self.shelves

    def _on_grid(self, by_row: Bools) -> Bools:
        layout, shelves = self.layout, self.shelves
        location = np.zeros(len(shelves.locations), dtype=bool)
        product = np.full(len(shelves.products), not layout.products)
        taking_part = pd.Index(shelves.locations).get_indexer(list(layout.locations))
        location[taking_part] = True if layout.products else by_row[layout.row_of_location]
        if layout.products:
            product[pd.Index(shelves.products).get_indexer(list(layout.products))] = by_row
        return location[:, None] & product


def period_number(history: SalesHistory, period: int) -> int:
    """The file's own number for a period, or else the periods since 1970."""
    if history.first_number is not None:
        return history.first_number + period
    unit = {"day": "D", "week": "W", "month": "M"}[history.period_length]
    return int(history.start.to_datetime64().astype(f"M8[{unit}]").astype(np.int64)) + period
