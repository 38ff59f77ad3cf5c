"""Costs for a shop whose file has none, and what a plan does to revenue, units and profit."""

from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.demand.market import Market
from hicoab_core.features.categories import categories
from hicoab_core.features.choices import require_known
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.sales.history import SalesHistory, Shelves

# What a practical plan assumes, and says so, where there are no costs and no margin is stated.
ASSUMED_MARGIN = 0.3


@dataclass(frozen=True)
class Effects:
    """Changes as fractions of what the current shelves give.

    With no costs or margin, `profit` is None and `break_even` is the margin at which profit would
    not change, if there is one. Profit rises at margins above it if `revenue` is positive.
    """

    revenue: float
    units: float
    profit: float | None
    break_even: float | None = None


def typical_costs(history: SalesHistory, spec: PlanSpec, regular: Floats) -> Floats:
    """Return unit costs from the stated or assumed margin on the median `regular` price (L, J).

    The shape is (products,).
    """
    category = categories(history)
    require_known("category", spec.category_margins, category[category != ""].unique())
    margin = category.map(spec.category_margins).astype(float).fillna(spec.margin or ASSUMED_MARGIN)
    return np.median(regular, axis=0) * (1 - margin.to_numpy())


def takings(market: Market, shelves: Shelves, cost: Floats) -> Floats:
    """Return each location's expected revenue, units and profit, shape (3, locations)."""
    units = market.line_units(shelves)
    revenue = (units * shelves.price).sum(axis=1)
    return np.stack([revenue, units.sum(axis=1), revenue - (units * cost).sum(axis=1)])


def effects(market: Market, move: tuple[Shelves, Shelves], price: Floats, trust: float) -> Effects:
    """Return what a move from one set of shelves to another does to revenue, units and profit.

    Gains are scaled by `trust`, the share of the plan's gain that is not optimism. Losses are kept
    whole. `price` (J,) is the regular price, which stands in for unknown costs.
    """
    costed = not np.isnan(market.cost).all()
    # With the regular `price` as the cost, revenue less profit is the goods' value at that price.
    cost = market.cost if costed else price
    before, after = (takings(market, shelves, cost).sum(axis=1) for shelves in move)
    change = (after - before) / np.maximum(np.abs(before), 1e-9)
    revenue, units, profit = (change * np.where(change > 0, trust, 1)).tolist()
    if costed:
        return Effects(revenue, units, profit)
    more_revenue, _, more_profit = after - before
    more_goods = more_revenue - more_profit
    margin = 1 - more_revenue / more_goods if more_goods else 0.0
    return Effects(revenue, units, None, float(margin) if 0 < margin < 1 else None)
