"""A recommended plan and a scenario's outcome, as a study keeps them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.demand.gain import Gain
from hicoab_core.demand.market import Market
from hicoab_core.evidence.verdict import Assessment, Check, Verdict
from hicoab_core.planning.changes import MOST_TAKEN_IN_TURN, changed_lines, list_changes, part_way
from hicoab_core.planning.decisions import Decision
from hicoab_core.planning.margins import Effects
from hicoab_core.planning.practical.moves import carried_out
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.planning.stage import Stage
from hicoab_core.planning.supply import has_slots
from hicoab_core.sales.history import Reward, SalesHistory, Shelves

# A plan is called tested once confirmed moves make this share of its gain.
MOSTLY_TESTED = 0.5
# Real changes rarely add this part of the reward while adding the second part of revenue too.
RARE_GAIN, RARE_OF_REVENUE = 0.3, 0.1
UNBELIEVABLE = Check(
    "Is the gain of a size that real changes earn?",
    "fail",
    "It is far beyond that, and this history's own changes do not bear it out. The usual cause is "
    "that the range or the prices followed demand, as with seasonal lines and markdowns.",
    "Do not quote it. Test the largest changes first.",
)
AT_A_LOSS = "The current shelves run at a loss, so percentages are of that loss. Check the costs."


@dataclass(frozen=True, eq=False)
class Plan:
    """The best shelves for `period`, against repeating the last period's (`current`).

    Attributes
    ----------
    changes
        One row for each line that differs, largest `worth` first. The worths add up to
        `gain.reward − gain.current_reward`. `change` is "add", "drop", "reprice" or "promotion".
        `location`, `product` and `partner` (which trades slots with it) are positions.
        `old_price` and `old_units` become `new_price` and `new_units` if nothing else changes;
        `typical_sales` is the revenue of the average product on that shelf now.
    rule_effects
        One row for each rule in force: `rule` (in words), `binds`, `easing` (how it was eased)
        and `worth`, the reward that the model expects easing it alone to add.
    decisions
        A practical plan's: those that roll out a test, then the rest, each largest `worth` first.
        Together they turn `current` into `planned`.
    profit_ideas
        Where few decisions raise revenue, the best further ones for profit. They are not planned.
    effects, corrected
        The first release's plans have no effects, and took the shelves and calendar as recorded.
    sizes_guarded
        False for a plan made before 0.3.0: see `Shop.sizes_guarded`.
    """

    spec: PlanSpec
    reward: Reward
    period: int
    current: Shelves
    planned: Shelves
    gain: Gain
    assessment: Assessment
    changes: pd.DataFrame
    rule_effects: pd.DataFrame
    notes: tuple[str, ...] = ()
    decisions: tuple[Decision, ...] = ()
    effects: Effects | None = None
    corrected: bool = False
    profit_ideas: tuple[Decision, ...] = ()
    tested_share: float = 0.0
    sizes_guarded: bool = False

    @property
    def tested(self) -> bool:
        """Whether moves that a test in the shops confirmed make up much of the gain."""
        return bool(self.tested_share >= MOSTLY_TESTED)

    @property
    def range_gain(self) -> float:
        """The part of the gain that is not from prices or promotions."""
        if not np.isnan(self.gain.range_gain):
            return self.gain.range_gain
        swaps = self.changes["worth"][self.changes["change"].isin(("add", "drop"))]
        return float(swaps.sum()) / max(abs(self.gain.current_reward), 1e-9)

    @property
    def decision_count(self) -> int:
        """The number of decisions. In a free plan, each product and direction of change is one."""
        if self.spec.practical:
            return len(self.decisions)
        rises = self.changes["new_price"] > self.changes["old_price"]
        return self.changes.groupby(["product", "change", rises]).ngroups

    def accepted(self, history: SalesHistory) -> Shelves:
        """The shelves after only the decisions that are accepted or required."""
        agreed = (decision.action for decision in self.decisions if decision.status != "open")
        return carried_out(history, self.current, agreed)

    @property
    def verdict(self) -> Verdict:
        return self.assessment.verdict


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a scenario is expected to earn. `history` holds its new products and context."""

    name: str
    history: SalesHistory
    period: int
    current: Shelves
    shelves: Shelves
    gain: Gain
    assessment: Assessment
    broken_rules: tuple[str, ...]

    @property
    def unchanged(self) -> bool:
        return not changed_lines(self.current, self.shelves).any()


def assembled(
    stage: Stage,
    move: tuple[Shelves, Shelves],
    gain: Gain,
    rule_effects: pd.DataFrame,
    notes: tuple[str, ...],
) -> Plan:
    """The plan that moves from the first shelves to the second."""
    market, (current, planned) = stage.gain_model.market, move
    changes = list_changes(market, *move, gain.reward - gain.current_reward)
    return Plan(
        spec=stage.spec,
        reward=stage.reward,
        period=stage.period,
        current=current,
        planned=planned,
        gain=gain,
        assessment=assessed(stage, move, gain),
        changes=_with_units(changes, market, *move),
        rule_effects=rule_effects,
        notes=(*notes, AT_A_LOSS) if gain.current_reward < 0 else notes,
        effects=stage.effects(move, gain),
        corrected=True,
        sizes_guarded=True,
    )


def assessed(stage: Stage, move: tuple[Shelves, Shelves], gain: Gain) -> Assessment:
    """Return the checks on a plan, which fails if its gain is rare and its evidence is not.

    Such a gain must pass every other check, with real changes on record that turned out as
    predicted. A gain from the range also needs limited slots, as only those explain why a shop
    went without products that sell so well.
    """
    assessment, current = stage.assess(move, gain), move[0]
    revenue = (stage.gain_model.market.line_units(current) * current.price).sum()
    least = RARE_OF_REVENUE * revenue / max(abs(gain.current_reward), 1e-9)
    proven = assessment.verdict == "supported" and not stage.fit.validation.track_record.empty
    if (gain.gain > max(RARE_GAIN, least) and not proven) or (
        gain.range_gain > least and not has_slots(stage.history, stage.offers)
    ):
        return assessment.extended(UNBELIEVABLE)
    return assessment


def _with_units(
    changes: pd.DataFrame, market: Market, current: Shelves, planned: Shelves
) -> pd.DataFrame:
    """Return `changes` with `old_units`, `new_units` and `typical_sales`, as `Plan` has them."""
    before = market.line_units(current)
    alone = np.zeros_like(before)
    products = changes["product"].unique()
    # A long list is taken a few products at a time, since so few hardly affect each other.
    for first in range(min(len(products), MOST_TAKEN_IN_TURN)):
        some = np.isin(np.arange(before.shape[1]), products[first::MOST_TAKEN_IN_TURN])
        alone[:, some] = market.line_units(part_way(current, planned, some[None]))[:, some]
    typical = (before * current.price).sum(axis=1) / np.maximum(current.sizes, 1)
    line = changes["location"].to_numpy(), changes["product"].to_numpy()
    return changes.assign(
        old_units=before[line], new_units=alone[line], typical_sales=typical[line[0]]
    )


def shelf_table(history: SalesHistory, shelves: Shelves, levers: list[str]) -> pd.DataFrame:
    """A row for each product on offer: `location` and `product` ids, `price`, then `levers`."""
    location, product = np.nonzero(shelves.offered)
    table = pd.DataFrame(
        {
            "location": history.locations.index[location],
            "product": history.products.index[product],
            "price": shelves.price[location, product],
        }
    )
    levels = pd.DataFrame(shelves.levers[location, product], columns=history.levers.columns)
    return pd.concat([table, levels[levers].round(4)], axis=1)
