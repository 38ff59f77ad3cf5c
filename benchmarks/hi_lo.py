"""Calendars on simulated hi-lo grocers, whose shoppers switch brands and stock up.

    python -m benchmarks.hi_lo [--shops 20] [--seed 100]

The oracle chooses among the same changes within the same rules, knowing what each truly earns.
Where our calendar happens to earn more, the oracle is credited with that.
Suppliers pay half of a discount in every other shop and nothing in the rest, and we are told so.
"""

import argparse
from collections.abc import Sequence
from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd

from benchmarks.shops.grocer import Grocer, GrocerSpec, open_grocer
from benchmarks.tables import markdown
from hicoab_core import Study
from hicoab_core.arrays import Floats
from hicoab_core.promotions.calendar import solve
from hicoab_core.promotions.changes import CalendarChange
from hicoab_core.promotions.clauses import clauses
from hicoab_core.promotions.draft import CalendarDraft
from hicoab_core.sales.account import Reading
from hicoab_core.sales.history import Shelves

# The shoppers' memory is run in for this many weeks before a calendar, and out for as many after.
MARGIN_WEEKS, ORACLE_ROUNDS = 8, 4


class Truth:
    """What any changes to a draft would really earn, by category."""

    def __init__(self, shop: Grocer, draft: CalendarDraft, funding: float) -> None:
        self.shop, self.draft, self.funding = shop, draft, funding
        start = draft.span.start - MARGIN_WEEKS
        self.world = SimpleNamespace(
            appeal=cache(lambda week: shop.world.appeal(start + week)),
            traffic=cache(lambda week: shop.world.traffic(start + week)),
        )
        self.drafted = self.weekly_profit([])

    def weekly_profit(self, changes: Sequence[CalendarChange], emptied: Sequence = ()) -> Floats:
        shop, draft = self.shop, self.draft
        cells = draft.rows[["period", "product"]].to_numpy()
        cleared = [tuple(cells[row]) for change in changes for row in change.removes]
        lines = draft.changed(
            [*cleared, *emptied], [add for change in changes for add in change.adds]
        ).offers
        shape = len(draft.span) + MARGIN_WEEKS, *shop.shelves[-1].price.shape
        offered, regular = (
            np.zeros(shape, dtype=bool),
            np.tile(shop.world.list_price, (*shape[:2], 1)),
        )
        offered[:, lines.location, lines.product] = True
        regular[:, lines.location, lines.product] = lines.regular
        price, levers = regular.copy(), np.zeros((*shape, 1))
        at = lines.period - draft.span.start, lines.location, lines.product
        price[at], levers[at] = lines.price, lines.levers
        run = [*shop.shelves[-MARGIN_WEEKS:], *map(Shelves, offered, price, levers)]
        weeks = enumerate(
            zip(run, shop.memory.passing_effects(shop.shoppers, self.world, run), strict=True)
        )
        units = [
            shop.shoppers.demand(self.world.appeal(week) + hidden.appeal, shelves)
            * hidden.pantry
            * self.world.traffic(week)[:, None]
            for week, (shelves, hidden) in weeks
        ][MARGIN_WEEKS:]
        margin = price - shop.world.cost + self.funding * (regular - price)
        return shop.visitors * (margin * units).sum(axis=1) @ shop.shoppers.members

    def gains(self, changes: Sequence[CalendarChange]) -> Floats:
        return (self.weekly_profit(changes) - self.drafted).sum(axis=0)

    def each_alone(self, changes: Sequence[CalendarChange]) -> Floats:
        """Return what each change earns, taking no credit for a promotion that it lands on.

        Categories do not touch each other, so one change in each is tried at a time.
        """
        aisle = self.shop.world.category[[(c.old or c.new).products[0] for c in changes]]
        turn, values = pd.Series(aisle).groupby(aisle).cumcount().to_numpy(), np.zeros(len(aisle))
        for batch in (np.flatnonzero(turn == number) for number in range(turn.max() + 1)):
            tried, cells = [changes[at] for at in batch], self.draft.rows[["period", "product"]]
            own = {tuple(cells.loc[row]) for change in tried for row in change.removes}
            under = {(add.period, add.product) for change in tried for add in change.adds} - own
            gains = self.weekly_profit(tried) - self.weekly_profit([], list(under))
            values[batch] = gains.sum(axis=0)[aisle[batch]]
        return values


def oracle_gain(study: Study, truth: Truth) -> float:
    """Return the best of a few exact solutions, each without the changes that clashed before."""
    options = study.calendar_planner.options
    values, limits = truth.each_alone(options.changes), clauses(options, study.recipe.calendar)
    allowed, best = values > 0, 0.0
    for _ in range(ORACLE_ROUNDS):
        chosen = solve(values, limits, allowed)
        whole = truth.gains([options.changes[at] for at in chosen]).sum()
        rest = ([options.changes[at] for at in chosen if at != out] for out in chosen)
        marginal = np.array([whole - truth.gains(others).sum() for others in rest])
        allowed[np.array(chosen, dtype=int)[marginal < values[chosen] / 2]] = False
        best = max(best, whole)
    return best


def measure(seed: int) -> dict[str, float]:
    shop, funding = open_grocer(GrocerSpec(seed, ("hi_lo",))), 0.5 * (seed % 2)
    study = Study(Reading.of(shop.history)).with_promotion_terms(funding=funding).fitted()
    calendar = study.calendar()
    truth = Truth(shop, calendar.draft, funding)
    scale = truth.drafted[: len(calendar.draft.span)].sum()
    earned = truth.gains(calendar.changes).sum() / scale
    return {
        "Claimed": calendar.gain,
        "Earned": earned,
        "Oracle": max(oracle_gain(study, truth) / scale, earned),
        "Interval covered": calendar.gain_low <= earned <= calendar.gain_high,
        "Gained": earned > 0,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shops", type=int, default=20)
    parser.add_argument("--seed", type=int, default=100, help="of the first shop")
    args = parser.parse_args()
    shops = pd.DataFrame(map(measure, range(args.seed, args.seed + args.shops))).astype(float)
    groups = {
        "No funding": shops[args.seed % 2 :: 2],
        "Half": shops[1 - args.seed % 2 :: 2],
        "All": shops,
    }
    table = pd.DataFrame({name: some.mean() for name, some in groups.items()}).T
    table["Share of the oracle's gain"] = table["Earned"] / table["Oracle"]
    print(markdown(table.map("{:.1%}".format).rename_axis("Shops").reset_index()))


if __name__ == "__main__":
    main()
