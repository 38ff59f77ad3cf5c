"""The rules that a plan must obey, in the user's own ids and attribute names."""

import math
from dataclasses import dataclass, field, replace

from hicoab_core.errors import InputError
from hicoab_core.features.choices import require_number
from hicoab_core.planning.decisions import PlanChoice
from hicoab_core.sales.history import Reward, SalesHistory

USUAL_BAND = 0.2


def require(condition: bool, message: str) -> None:
    if not condition:
        raise InputError(message)


@dataclass(frozen=True)
class CategoryLimit:
    """Bounds on the products at a location whose `attribute` is `value`.

    An empty `value` sets the same bounds on every value of the attribute.
    """

    attribute: str = ""
    value: str = ""
    least: int = 0
    most: int | None = None

    def __post_init__(self) -> None:
        require(bool(self.attribute), "A category limit needs a product attribute to count by.")
        require(
            self.least >= 0 and (self.most is None or self.most >= self.least),
            f"The limit on {self.value or self.attribute} runs from {self.least} to {self.most}. "
            "Its least must be 0 or more, and no larger than its most.",
        )


@dataclass(frozen=True)
class Rules:
    """What a plan may change. Counts and budgets hold at each location.

    Attributes
    ----------
    slots
        The most products on a shelf. None keeps each location's current count as the limit.
    must_stock, excluded
        Product ids.
    price_band
        How far a price may be from the product's usual price, as a fraction.
    firm_band
        Whether the default band moves a price that is already outside it. Any other band does.
    price_step, price_endings
        Prices are multiples of the step and finish in one of the endings, such as "99" or "5".
    margin_floor
        The least (price − cost) / price.
    max_changes
        The most products added, and the most dropped. None is no limit.
    swap_within
        A product attribute, such as a category, none of whose values may gain slots.
    promotion_budget
        What may be spent on promotions. None leaves them as they are. Running a lever on a product
        costs its entry in `promotion_costs`, or 1, so that by default the budget is a count.
    allow_discontinued
        Whether products that have left the range may come back.
    one_shelf
        One range and one price list for every location.
    """

    slots: int | None = None
    must_stock: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()
    category_limits: tuple[CategoryLimit, ...] = ()
    price_band: float = USUAL_BAND
    price_step: float | None = None
    price_endings: tuple[str, ...] = ()
    margin_floor: float | None = None
    max_changes: int | None = None
    swap_within: str = ""
    promotion_budget: float | None = None
    promotion_costs: dict[str, float] = field(default_factory=dict)
    allow_discontinued: bool = False
    one_shelf: bool = False
    firm_band: bool = False

    def __post_init__(self) -> None:
        require(
            self.slots is None or self.slots >= 1,
            f"A shelf needs at least one slot, not {self.slots}.",
        )
        require_number("The price band", self.price_band, "from 0 up to 1", "0.2 for ±20%")
        require_number("The price step", self.price_step, "above zero", "0.05")
        for ending in self.price_endings:
            require(
                ending.isascii() and ending.isdigit() and len(ending) <= 6,
                f"The price ending “{ending}” should be the last digits of a price, such as 99.",
            )
        require(
            self.margin_floor is None or -math.inf < self.margin_floor < 1,
            f"The margin floor is {self.margin_floor}. Give a fraction below 1, "
            "such as 0.25 for a quarter of the price.",
        )
        require_number("The limit on changes", self.max_changes, "of 0 or more")
        require_number("The promotion budget", self.promotion_budget, "of 0 or more")
        for lever, cost in self.promotion_costs.items():
            require_number(f"The cost of {lever}", cost, "of 0 or more")


@dataclass(frozen=True)
class PlanSpec:
    """What to plan. `periods_ahead` is 1 for the period after the last one on record.

    Attributes
    ----------
    aim
        What the plan maximises, if not the recipe's reward.
    margin, category_margins
        The typical (price − cost) / price, overall and by category, for a file with no costs.
    practical
        Plan a list of at most `decisions`. The settings below apply only to such a plan.
    largest_move
        How far a regular price may move from today's, as a fraction.
    group_by
        What a decision's locations may be grouped by. None is whatever suits the shop.
    swap_anything, supply_anywhere, spend_profit
        Allow swaps between categories, products where they have not been supplied, and
        decisions that gain revenue but lose profit.
    revenue_weight
        Where `aim` is "profit", decisions are chosen for this share of their gain in revenue plus
        the rest of their gain in profit. Their worths are still in profit.
    """

    rules: Rules = field(default_factory=Rules)
    periods_ahead: int = 1
    aim: Reward | None = None
    margin: float | None = None
    category_margins: dict[str, float] = field(default_factory=dict)
    practical: bool = False
    decisions: int = 20
    largest_move: float = 0.1
    group_by: tuple[str, ...] | None = None
    swap_anything: bool = False
    supply_anywhere: bool = False
    spend_profit: bool = False
    choices: tuple[PlanChoice, ...] = ()
    revenue_weight: float = 0.0

    def __post_init__(self) -> None:
        require(self.periods_ahead >= 1, "Plan for a period after the last one on record.")
        for margin in (self.margin, *self.category_margins.values()):
            require_number("The margin", margin, "between 0 and 1", "0.3 for 30%")
        require(self.decisions >= 1, f"A plan needs at least one decision, not {self.decisions}.")
        require_number("The largest price move", self.largest_move, "from 0 up to 1")
        require_number("The weight on revenue", self.revenue_weight, "from 0 up to 1")

    @property
    def blended_cost_share(self) -> float:
        """The share of costs that a blended aim takes off revenue, or 0 if it is not blended."""
        blended = self.practical and self.aim == "profit" and self.revenue_weight > 0
        return 1 - self.revenue_weight if blended else 0.0

    @property
    def states_margin(self) -> bool:
        return self.margin is not None or bool(self.category_margins)

    @property
    def price_reach(self) -> float:
        """How far a step may move a price. A price band narrows that, unless it is the default."""
        band = self.rules.price_band
        return self.largest_move if band == USUAL_BAND else min(self.largest_move, band)

    @property
    def policy(self) -> "PlanSpec":
        """What a replay follows: this less its period, the user's choices and any blend."""
        return replace(self, periods_ahead=1, choices=(), revenue_weight=0.0)

    def period(self, history: SalesHistory) -> int:
        return history.period_count - 1 + self.periods_ahead
