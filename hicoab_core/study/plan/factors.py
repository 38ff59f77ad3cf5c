"""The factors behind each change in a plan."""

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.factors.loadings import FactorSet
from hicoab_core.study.plan.results import Plan
from hicoab_core.study.results import Fit


def factor_lifts(history: SalesHistory, fit: Fit, plan: Plan, factors: FactorSet) -> Floats:
    """(changes, factors) Each factor's effect on the log sales of each changed product.

    For a product added or dropped, that is at its usual price and against the shelf's average.
    For one that stays, it is the effect of its new price and promotions.
    """
    market = fit.model.market(history, plan.period, plan.reward)
    weights = market.contexts @ factors.context_side
    everything = np.arange(len(history.products))
    plain = np.zeros_like(plan.current.levers[0])
    usual = market.action_vectors(everything, market.usual_price, plain) @ factors.action_side

    lifts = np.zeros((len(plan.changes), factors.count))
    for location, changes in plan.changes.groupby("location"):
        product = changes["product"].to_numpy()
        before, after = (
            market.action_vectors(product, s.price[location, product], s.levers[location, product])
            for s in (plan.current, plan.planned)
        )
        against_shelf = usual[product] - usual[plan.current.offered[location]].mean(axis=0)
        swapped = changes["change"].isin(("add", "drop")).to_numpy()[:, None]
        loadings = np.where(swapped, against_shelf, (after - before) @ factors.action_side)
        lifts[changes.index] = loadings * weights[location]
    return lifts
