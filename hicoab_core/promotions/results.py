"""Each promotion's result in units and money, as it turned out or as it is predicted.

Results have a row for each promoted product and period. `WATERFALL` names the columns that add up
to `profit_change`. `noise` is the standard deviation of a row's own error, and `doubt` that of
errors which all rows share. `time_profit` and `control_profit` are the profit if neighbouring
periods alone set the baseline, and if control stores do.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, sum_by
from hicoab_core.promotions.competition import Competition
from hicoab_core.promotions.finding import PromotedOffers, described_rows
from hicoab_core.promotions.money import Pricing, UnitMoney
from hicoab_core.promotions.response import PromotionResponse
from hicoab_core.sales.history import Offers, SalesHistory

WATERFALL = ("extra_margin", "subsidy", "cannibalised", "borrowed", "funding", "lever_cost")
# Standard deviations, as shares of their size: of all predicted lifts together, and of the sales
# taken from rivals and from later, which are harder to see.
LIFT_DOUBT, SIDE_EFFECT_DOUBT = 0.15, 0.4
# Rivals' losses grow with a promotion's extra units, up to this multiple of the model's.
MOST_SCALING = 3.0


def past_results(
    response: PromotionResponse, pricing: Pricing, locations: Bools | None = None
) -> pd.DataFrame:
    """Return the results of the promotions on record, in all locations or in those marked."""
    past, competition, baselines = response.past, response.competition, response.baselines
    money = pricing.of_lines(past.offers, past.promoted, pricing.costs.regular)
    if locations is not None:
        past = replace(past, promoted=past.promoted & locations[past.offers.location])
    lines, terms = past.lines, past.offers.take(past.lines)
    push = competition.push(lines, competition.boost[lines])
    modelled, at = push.baseline * response.undipped[lines], (terms.period, terms.product)
    baseline, own = modelled * baselines.blended[at], money.take(lines)
    taken = competition.taken(lines, push, past.offers.price, money.margin(past.offers))
    table = _results(response, past.row, terms, own, baseline, push.units - push.baseline, taken)
    for name, level in (("time", baselines.level), ("control", baselines.control_level)):
        moved = (baseline - modelled * level[at]) * (terms.regular - own.cost)
        table[f"{name}_profit"] = table["profit_change"] + sum_by(past.row, moved)
    table["control_units"] = sum_by(past.row, modelled * baselines.control_level[at])
    table["time_units"] = sum_by(past.row, modelled * baselines.level[at])
    # Counts add their own noise to that of the baseline, which matters for slow sellers.
    spread = np.sqrt(baselines.noise[table["product"]] ** 2 + 1 / (table["baseline_units"] + 1))
    table["noise"] = spread * np.abs(sum_by(past.row, baseline * (terms.regular - own.cost)))
    return table


class PromotionOutlook:
    """Planned offers, and what each promotion among them is expected to be worth.

    `history` has any new products and locations, and `cost` is each line's cost off deal.
    """

    def __init__(
        self,
        response: PromotionResponse,
        pricing: Pricing,
        history: SalesHistory,
        marked: PromotedOffers,
        cost: Floats,
    ) -> None:
        self.response, self.pricing, self.marked, self._cost = response, pricing, marked, cost
        self.money = pricing.of_lines(marked.offers, marked.promoted, cost)
        exponents = response.competition.exponents
        self._competition = Competition(response.model, history, marked, exponents)

    @cached_property
    def results(self) -> pd.DataFrame:
        marked = self.marked
        return self.results_of(marked.row, marked.lines, marked.offers.take(marked.lines))

    @cached_property
    def totals(self) -> tuple[float, float]:
        """The profit and revenue of all lines, with every clash, dip and worn-out promotion."""
        marked, units = self.marked, self._competition.units.copy()
        boost = self._competition.boost[marked.lines]
        units[marked.lines] *= self.response.correction(marked.rows, marked.rows, marked.row, boost)
        profit = units @ self.money.margin(marked.offers) - self.money.lever_cost.sum()
        later = self.results[["borrowed", "borrowed_revenue"]].sum()
        return profit + later["borrowed"], units @ marked.offers.price - later["borrowed_revenue"]

    def results_of(self, row: Ints, lines: Ints, terms: Offers) -> pd.DataFrame:
        """Return the results of promotions that might run on `lines`, each with all else as it is.

        `terms` has their prices and levers, and `row` says which promotion each line is part of.
        """
        competition, offers, response = self._competition, self.marked.offers, self.response
        boost = competition.boost_of(lines, terms) if len(lines) else np.zeros(0)
        push = competition.push(lines, boost)
        rows = described_rows(terms, row, response.past.mechanics)
        money = self.pricing.of_lines(terms, np.ones(len(lines), dtype=bool), self._cost[lines])
        terms = replace(
            terms, units=push.units * response.correction(rows, self.marked.rows, row, boost)
        )
        taken = competition.taken(lines, push, offers.price, self.money.margin(offers))
        table = _results(
            response, row, terms, money, push.baseline, push.units - push.baseline, taken
        )
        # A promotion may draw more or fewer shoppers, in a period that may be busy or quiet.
        at_stake = sum_by(row, terms.units * money.margin(terms))
        table["noise"] = response.noise * np.hypot(at_stake, table["profit_change"])
        lift = sum_by(row, (terms.units - push.baseline) * money.margin(terms))
        table["doubt"] = np.hypot(table["doubt"], LIFT_DOUBT * lift)
        return table.assign(time_profit=table["profit_change"], control_profit=np.nan)


def _results(
    response: PromotionResponse,
    row: Ints,
    terms: Offers,
    money: UnitMoney,
    baseline: Floats,
    modelled_extra: Floats,
    taken: list[Floats],
) -> pd.DataFrame:
    """Add promoted lines up by row. `taken` is what rivals lose for the `modelled_extra` units."""

    def total(values: Floats) -> Floats:
        return sum_by(row, values).astype(float)

    units, extra = terms.units, np.maximum(total(terms.units - baseline), 0)
    scaling = np.minimum(extra / np.maximum(total(modelled_extra), 1e-9), MOST_SCALING)
    rival_units, rival_revenue, rival_profit = (scaling * total(each) for each in taken)
    later = (response.borrowed_share * extra / total(baseline))[row] * baseline
    table = described_rows(terms, row, response.past.mechanics).assign(
        units=total(units),
        baseline_units=total(baseline),
        cannibalised_units=rival_units,
        borrowed_units=total(later),
        revenue=total(units * terms.price),
        borrowed_revenue=total(later * terms.regular),
        revenue_change=total(units * terms.price - (baseline + later) * terms.regular)
        - rival_revenue,
        discount=total(units * money.discount),
        extra_margin=total((units - baseline) * (terms.price - money.cost)),
        subsidy=-total(baseline * (terms.regular - terms.price)),
        cannibalised=-rival_profit,
        borrowed=-total(later * (terms.regular - money.cost)),
        funding=total(units * money.funding),
        lever_cost=-total(money.lever_cost),
    )
    table["doubt"] = SIDE_EFFECT_DOUBT * (table["cannibalised"] + table["borrowed"]).abs()
    return table.assign(profit_change=table[list(WATERFALL)].sum(axis=1))
