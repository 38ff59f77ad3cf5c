"""The user's terms for promotions, and the rules of the calendar."""

from dataclasses import dataclass, field
from typing import Literal

from hicoab_core.features.choices import require_number, require_whole

ASSUMED_FUNDING = 0.5
MOST_PERIODS = 400


@dataclass(frozen=True)
class PromotionTerms:
    """What a promotion costs, beyond the plan's margins.

    Attributes
    ----------
    funding
        The share of a discount that the supplier pays, in all. None is what the file's costs show
        if they fall on deal, and otherwise half.
    funding_by, supplier_margins
        Exceptions, by the name of a supplier or a category, and margins by supplier.
    lever_costs
        The cost of a lever, such as a display, for one product in one location and period.
    """

    funding: float | None = None
    funding_by: dict[str, float] = field(default_factory=dict)
    supplier_margins: dict[str, float] = field(default_factory=dict)
    lever_costs: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for share in (self.funding, *self.funding_by.values()):
            require_number("The funding", share, "from 0 to 1", "0.5 if the supplier pays half")
        for margin in self.supplier_margins.values():
            require_number("The margin", margin, "between 0 and 1", "0.3 for 30%")
        for lever, cost in self.lever_costs.items():
            require_number(f"The cost of {lever}", cost, "of 0 or more")


@dataclass(frozen=True)
class CalendarChoice:
    """A change that was accepted or rejected, or a promotion of the draft that is locked.

    `key` is that of the change or the promotion, and `words` its sentence at the time.
    """

    key: str
    status: Literal["accepted", "rejected", "locked"] = "accepted"
    words: str = ""


@dataclass(frozen=True)
class CalendarSpec:
    """What a calendar may change.

    Attributes
    ----------
    periods
        How many to plan. None is the span of the user's draft, or else 13 weeks.
    gap
        The fewest periods between a new promotion and another of the same product. None is
        two weeks.
    slots
        The most products with a lever in one location and period. A lever that is not named keeps
        to what the draft uses there and then.
    brand_swing
        How far a brand's share of the slots may move from its share in the draft.
    revenue_floor
        The least revenue, as a fraction of the draft's.
    """

    periods: int | None = None
    changes: int = 20
    gap: int | None = None
    slots: dict[str, int] = field(default_factory=dict)
    brand_swing: float = 0.05
    revenue_floor: float = 0.98
    choices: tuple[CalendarChoice, ...] = ()

    def __post_init__(self) -> None:
        require_whole("The number of periods", self.periods, 1, MOST_PERIODS)
        require_whole("The number of changes", self.changes, 0)
        require_whole("The gap between promotions", self.gap, 0, MOST_PERIODS)
        for lever, slots in self.slots.items():
            require_whole(f"The number of slots for {lever}", slots, 0)
        require_number("The brand swing", self.brand_swing, "from 0 to 1")
        require_number("The revenue floor", self.revenue_floor, "from 0 to 1")
