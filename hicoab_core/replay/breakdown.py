"""Where a gain over history comes from: by period and location, and from range or from price."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints
from hicoab_core.demand.market import Market
from hicoab_core.planning.changes import sized_to
from hicoab_core.planning.margins import takings
from hicoab_core.sales.history import Reward, Shelves


@dataclass(frozen=True, eq=False)
class Breakdown:
    """Amounts of money, each by location, or by period and location.

    Attributes
    ----------
    run
        The reward of the shelves that were run.
    range, price
        The gain in reward from changing the range, and then from changing prices and promotions.
    revenue, revenue_gain, profit, profit_gain
        What was run and the gain over it, in both measures. NaN where the model cannot say.
    """

    run: Floats
    range: Floats
    price: Floats
    revenue: Floats
    revenue_gain: Floats
    profit: Floats
    profit_gain: Floats

    @classmethod
    def between(
        cls, market: Market, run: Shelves, chosen: Shelves, cost: Floats, reward: Reward
    ) -> "Breakdown":
        """Compare one period's `chosen` shelves with those that were `run`.

        The range is changed first, at the prices and promotions that were run.
        """

        def earned(shelves: Shelves) -> dict[Reward, Floats]:
            revenue, _, profit = takings(market, shelves, cost)
            return {"revenue": revenue, "profit": profit}

        before, after = earned(run), earned(chosen)
        same_range = np.array_equal(run.offered, chosen.offered)
        new_range = before if same_range else earned(replace(run, offered=chosen.offered))
        return cls(
            run=before[reward],
            range=new_range[reward] - before[reward],
            price=after[reward] - new_range[reward],
            revenue=before["revenue"],
            revenue_gain=after["revenue"] - before["revenue"],
            profit=before["profit"],
            profit_gain=after["profit"] - before["profit"],
        )

    @classmethod
    def combined(
        cls, parts: Sequence["Breakdown"], combine: Callable[[list[Floats]], Floats]
    ) -> "Breakdown":
        """Combine `parts` field by field: `np.stack` makes periods of them."""
        return cls(*(combine([getattr(part, f.name) for part in parts]) for f in fields(cls)))

    @property
    def gain(self) -> Floats:
        return self.range + self.price

    def scaled(self, factor: Floats | float) -> "Breakdown":
        return Breakdown(**{name: amounts * factor for name, amounts in vars(self).items()})

    def resized(self, gains: Floats, reward: Reward) -> "Breakdown":
        """Return the breakdown with each period's gain brought to its entry in `gains`.

        Revenue that is taken off takes its margin with it.
        """
        parts = np.stack([self.range, self.price], axis=-1)
        parts = np.array([sized_to(*pair) for pair in zip(parts, gains, strict=True)])
        from_range, from_price = np.moveaxis(parts, -1, 0)
        resized = replace(self, range=from_range, price=from_price)
        if reward == "profit":
            return replace(resized, profit_gain=resized.gain)
        margin = self.profit / np.where(self.revenue > 0, self.revenue, 1.0)
        profit_gain = self.profit_gain + margin * (resized.gain - self.gain)
        return replace(resized, revenue_gain=resized.gain, profit_gain=profit_gain)

    def table(self, periods: Ints) -> pd.DataFrame:
        """Return a row for each `period` and `location` that traded, with a column a field."""
        step, location = np.nonzero((self.run != 0) | (self.gain != 0))
        amounts = {name: grid[step, location] for name, grid in vars(self).items()}
        return pd.DataFrame({"period": periods[step], "location": location, **amounts})
