"""Each promotion's result in units and money, as it turned out or as it is predicted.

Every function here returns a table with a row for each promoted product and period. `WATERFALL`
names the columns that add up to `profit_change`. Three more say how sure that is: `noise` is the
standard deviation of the row's own error, `doubt` that of errors which all rows share, and
`control_profit` the profit if control stores set the baseline, where there are some.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, sum_by
from hicoab_core.promotions.competition import Competition, Push
from hicoab_core.promotions.finding import PromotedOffers
from hicoab_core.promotions.money import Pricing, UnitMoney
from hicoab_core.promotions.response import PromotionResponse, mean_strength
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import Offers

WATERFALL = ("extra_margin", "subsidy", "cannibalised", "borrowed", "funding", "lever_cost")
# Sales taken from rivals and from later are harder to see than a lift, so they are doubted by
# this share of their size.
SIDE_EFFECT_DOUBT = 0.4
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
    offers, lines = past.offers, past.lines
    rivals = competition.units * baselines.level[offers.period, offers.product]
    push, terms = competition.push(lines, competition.boost[lines]), offers.take(lines)
    at = terms.period, terms.product
    baseline = push.baseline * baselines.blended[at]
    scale = baselines.level[at]
    effects = _Effects(past.row, terms, money.take(lines), terms.units, baseline, response)
    table = effects.table(
        (push.units - push.baseline) * scale,
        _taken(competition, lines, push, rivals, offers, money),
    )
    regular_margin = terms.regular - money.cost[lines]

    def profit_with(level: Floats) -> Floats:
        moved = past.by_row((baseline - push.baseline * level[at]) * regular_margin)
        return table["profit_change"] + moved

    table["time_profit"] = profit_with(baselines.level)
    table["control_profit"] = profit_with(baselines.control_level)
    own_noise = baselines.noise[past.rows["product"]]
    # Counts add their own noise to that of the baseline, which matters for slow sellers.
    spread = np.sqrt(own_noise**2 + 1 / (table["baseline_units"] + 1))
    table["noise"] = spread * np.abs(past.by_row(baseline * regular_margin))
    table["doubt"] = SIDE_EFFECT_DOUBT * (table["cannibalised"] + table["borrowed"]).abs()
    return pd.concat([past.rows, table], axis=1)


class PromotionOutlook:
    """Planned offers, with what they are expected to sell and what each promotion is worth."""

    def __init__(
        self,
        response: PromotionResponse,
        pricing: Pricing,
        history: SalesHistory,
        marked: PromotedOffers,
        regular_cost: Floats | None = None,
    ) -> None:
        """`history` has any new products and locations. Costs default to the latest on record."""
        self.response, self.pricing, self.history, self.marked = response, pricing, history, marked
        offers = marked.offers
        self._cost = pricing.latest_cost(offers) if regular_cost is None else regular_cost
        self.money = pricing.of_lines(offers, marked.promoted, self._cost)
        self._level, self._wear = response.level(offers.product), response.wear(marked)

    @cached_property
    def _competition(self) -> Competition:
        exponents = self.response.competition.exponents
        return Competition(self.response.model, self.history, self.marked, exponents)

    @cached_property
    def units(self) -> Floats:
        """Each line's forecast, with every clash, dip and worn-out promotion counted."""
        marked, lines = self.marked, self.marked.lines
        units = self._competition.units * self._level
        units[lines] *= self._correction(marked.rows, marked.row, self._competition.boost[lines])
        return units

    @property
    def revenue(self) -> Floats:
        return self.units * self.marked.offers.price

    @property
    def profit(self) -> Floats:
        return self.units * self.money.margin(self.marked.offers) - self.money.lever_cost

    @cached_property
    def results(self) -> pd.DataFrame:
        marked = self.marked
        return self.results_of(
            marked.rows, marked.row, marked.lines, marked.offers.take(marked.lines)
        )

    def results_of(self, rows: pd.DataFrame, row: Ints, lines: Ints, terms: Offers) -> pd.DataFrame:
        """Return the results of promotions that might run on `lines`, each with all else as it is.

        `terms` has their prices and levers, and `row` their places in `rows`.
        """
        competition, level = self._competition, self._level[lines]
        boost = competition.boost_of(lines, terms)
        push = competition.push(lines, boost)
        money = self.pricing.of_lines(terms, np.ones(len(lines), dtype=bool), self._cost[lines])
        units = push.units * level * self._correction(rows, row, boost)
        effects = _Effects(row, terms, money, units, push.baseline * level, self.response)
        table = effects.table(
            (push.units - push.baseline) * level,
            _taken(competition, lines, push, self.units, self.marked.offers, self.money),
        )
        extra = units - push.baseline * level
        # A promotion may draw more or fewer shoppers, in a period that may be busy or quiet.
        at_stake = sum_by(row, units * money.margin(terms)), table["profit_change"]
        table["noise"] = self.response.noise * np.hypot(*at_stake)
        table["doubt"] = np.hypot(
            self.response.lift_doubt * sum_by(row, extra * money.margin(terms)),
            SIDE_EFFECT_DOUBT * (table["cannibalised"] + table["borrowed"]),
        )
        table["time_profit"], table["control_profit"] = table["profit_change"], np.nan
        return pd.concat([rows, table], axis=1)

    def _correction(self, rows: pd.DataFrame, row: Ints, boost: Floats) -> Floats:
        """Return, by line, how like promotions have turned out, but never a fall in sales."""
        correction = self.response.correction(rows, mean_strength(row, boost), self._wear)[row]
        return np.maximum(correction, 1 / np.maximum(boost, 1))


def _taken(
    competition: Competition,
    lines: Ints,
    push: Push,
    units: Floats,
    offers: Offers,
    money: UnitMoney,
) -> list[Floats]:
    """Return the units, revenue and profit that each promoted line takes from its rivals."""
    worths = 1.0, offers.price, money.margin(offers)
    return [competition.taken(lines, push, units * worth) for worth in worths]


class _Effects:
    """Promoted lines, on their way to a table by row."""

    def __init__(
        self,
        row: Ints,
        terms: Offers,
        money: UnitMoney,
        units: Floats,
        baseline: Floats,
        response: PromotionResponse,
    ) -> None:
        self.row, self.terms, self.money = row, terms, money
        self.units, self.baseline = units, baseline
        self.dip = np.append(response.dip, response.dip.mean()).take(terms.product, mode="clip")

    def table(self, modelled_extra: Floats, taken: list[Floats]) -> pd.DataFrame:
        terms, money, units, baseline = self.terms, self.money, self.units, self.baseline

        def total(values: Floats) -> Floats:
            return sum_by(self.row, values).astype(float)

        extra = np.maximum(total(units - baseline), 0)
        scaling = np.minimum(extra / np.maximum(total(modelled_extra), 1e-9), MOST_SCALING)
        rival_units, rival_revenue, rival_profit = (scaling * total(each) for each in taken)
        later = self.dip * baseline * -terms.cut
        # No more can be borrowed from later than was gained now.
        room = np.maximum(extra - np.maximum(rival_units, 0), 0)
        later *= np.minimum(room / np.maximum(total(later), 1e-9), 1)[self.row]
        table = pd.DataFrame(
            {
                "units": total(units),
                "baseline_units": total(baseline),
                "cannibalised_units": rival_units,
                "borrowed_units": total(later),
                "revenue": total(units * terms.price),
                "revenue_change": total(units * terms.price - (baseline + later) * terms.regular)
                - rival_revenue,
                "discount": total(units * money.discount),
                "extra_margin": total((units - baseline) * (terms.price - money.cost)),
                "subsidy": -total(baseline * (terms.regular - terms.price)),
                "cannibalised": -rival_profit,
                "borrowed": -total(later * (terms.regular - money.cost)),
                "funding": total(units * money.funding),
                "lever_cost": -total(money.lever_cost),
            }
        )
        return table.assign(profit_change=table[list(WATERFALL)].sum(axis=1))
