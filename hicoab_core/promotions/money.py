"""What a unit earns on and off promotion: its cost, and what the supplier pays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats
from hicoab_core.features.categories import categories
from hicoab_core.features.choices import require_known
from hicoab_core.planning.margins import ASSUMED_MARGIN
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.promotions.finding import PromotedOffers
from hicoab_core.promotions.mechanics import Mechanics, suppliers
from hicoab_core.promotions.spec import ASSUMED_FUNDING, PromotionTerms
from hicoab_core.sales.history import Offers, SalesHistory

# Costs hold some funding if on deal they fall by this share of the discounts. Less may be chance.
LEAST_FUNDING_IN_COSTS = 0.08
JUST_AFTER_A_CUT = 0.05


class UnitMoney(NamedTuple):
    """By line: a unit's cost off deal, its discount and the funding of it, and the levers' cost."""

    cost: Floats
    discount: Floats
    funding: Floats
    lever_cost: Floats

    def margin(self, offers: Offers) -> Floats:
        return offers.price - self.cost + self.funding

    def take(self, lines: np.ndarray) -> "UnitMoney":
        return UnitMoney(*(values[lines] for values in self))


@dataclass(frozen=True, eq=False)
class DealCosts:
    """What the file's costs show. They are NaN where it has none.

    `regular` is each past line's cost off deal, and `latest` the last of those by location and
    product. `share` is the part of discounts by which costs fell, or zero if they evidently do not.
    """

    regular: Floats
    latest: pd.DataFrame
    share: float

    @classmethod
    def learn(cls, history: SalesHistory, past: PromotedOffers) -> "DealCosts":
        offers, regular, share = past.offers, past.offers.cost, 0.0
        # Order lines mix cheap and dear variants, so their costs move whatever the deal.
        if history.has_costs and not history.from_orders:
            nearby, sold = _cost_off_deal(past), past.promoted * offers.units
            before = np.where(np.isnan(nearby), offers.cost, nearby)
            fall, given = sold @ (before - offers.cost), sold @ (offers.regular - offers.price)
            if fall > LEAST_FUNDING_IN_COSTS * given > 0:
                regular, share = before, min(float(fall / given), 1)
        return cls(regular, pd.DataFrame(offers.latest(regular, history)), share)

    def of_planned(self, history: SalesHistory, marked: PromotedOffers) -> Floats:
        """Return each planned line's cost off deal: as it is stated, or else the latest."""
        offers = marked.offers
        known = self.latest.reindex(range(len(history.locations))).fillna(self.latest.median())
        known = known.reindex(columns=range(len(history.products))).to_numpy()
        stated = _cost_off_deal(marked) if self.share else offers.cost
        return np.where(np.isnan(stated), known[offers.location, offers.product], stated)


def _cost_off_deal(marked: PromotedOffers) -> Floats:
    """Return each line's mean cost in the nearest periods on each side with no deal, or NaN."""
    offers = marked.offers
    # Stock that was bought on deal is still being sold just after it.
    on_deal = marked.promoted | (offers.earlier_cuts > JUST_AFTER_A_CUT)
    known = pd.Series(np.where(on_deal, np.nan, offers.cost)).groupby(offers.pairs())
    nearby = pd.concat([known.ffill(), known.bfill()], axis=1).mean(axis=1)
    return np.where(marked.promoted, nearby, offers.cost)


class Pricing:
    """The user's margins, funding and lever costs, applied to lines."""

    def __init__(
        self,
        history: SalesHistory,
        mechanics: Mechanics,
        costs: DealCosts,
        terms: PromotionTerms,
        plan: PlanSpec,
    ) -> None:
        supplier, category = suppliers(history), categories(history)
        require_known("category", plan.category_margins, category[category != ""].unique())
        require_known("supplier", terms.supplier_margins, supplier[supplier != ""].unique())
        names = pd.concat([supplier, category])
        require_known("supplier or category", terms.funding_by, names[names != ""].unique())
        require_known("feature or display", terms.lever_costs, mechanics.support_names)

        def by_product(of_supplier: dict, of_category: dict, otherwise: float) -> Floats:
            """A last entry serves any product that is new."""
            stated = supplier.map(of_supplier).astype(float).fillna(category.map(of_category))
            return np.append(stated.astype(float).fillna(otherwise), otherwise)

        assumed = 0.0 if costs.share else ASSUMED_FUNDING
        overall = assumed if terms.funding is None else terms.funding
        margin = plan.margin or ASSUMED_MARGIN
        self.costs, self._mechanics = costs, mechanics
        self._funding = by_product(terms.funding_by, terms.funding_by, overall)
        self._margin = by_product(terms.supplier_margins, plan.category_margins, margin)
        self._lever_costs = np.array([terms.lever_costs.get(n, 0) for n in mechanics.support_names])

    def of_lines(self, offers: Offers, promoted: Bools, regular_cost: Floats) -> UnitMoney:
        """`regular_cost` is NaN where unknown, and so is `offers.cost` for a deal not yet made."""
        product = offers.product
        by_margin = offers.regular * (1 - self._margin.take(product, mode="clip"))
        cost = np.where(np.isnan(regular_cost), by_margin, regular_cost)
        discount = np.maximum(offers.regular - offers.price, 0) * promoted
        fall = np.where(np.isnan(offers.cost), self.costs.share * discount, cost - offers.cost)
        # What the costs already hold counts towards the supplier's share, never on top of it.
        owed = self._funding.take(product, mode="clip") * discount - np.maximum(fall, 0)
        lever_cost = promoted * (self._mechanics.supported(offers.levers) @ self._lever_costs)
        return UnitMoney(cost, discount, fall + np.maximum(owed, 0), lever_cost)
