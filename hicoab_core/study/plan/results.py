"""A recommended plan and a scenario's outcome, as a study keeps them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.demand.gain import Gain
from hicoab_core.evidence.verdict import Assessment, Verdict
from hicoab_core.features.shelves import Shelves
from hicoab_core.planning.changes import changed_lines
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.sales.history import Reward, SalesHistory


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
