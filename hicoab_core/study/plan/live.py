"""HiCCAB's next action for a shop that runs it period by period."""

from dataclasses import dataclass

import numpy as np

from hicoab_core.features.offers import Offers
from hicoab_core.features.shelves import Shelves
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.shop import Shop
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.plan.exploration import explored, explores
from hicoab_core.study.plan.results import Plan
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.results import Fit

CALENDAR_LENGTH = 200


@dataclass(frozen=True, eq=False)
class NextAction:
    """`cost` is the reward that exploring is expected to give up against the plan.

    `later_explorations` lists the exploration periods that follow.
    """

    period: int
    shelves: Shelves
    exploring: bool
    cost: float
    later_explorations: tuple[int, ...]


def next_action(
    history: SalesHistory, offers: Offers, fit: Fit, recipe: Recipe, plan: Plan
) -> NextAction:
    """The plan itself or, in an exploration period, a seeded variation on it within its rules."""
    spec, rules = recipe.replay, plan.spec.rules
    observed = len(np.unique(offers.period)) + plan.spec.periods_ahead - 1
    later = tuple(
        plan.period + ahead
        for ahead in range(1, CALENDAR_LENGTH)
        if explores(spec, observed + ahead)
    )
    if not explores(spec, observed):
        return NextAction(plan.period, plan.planned, False, 0.0, later)
    market = fit.model.market(history, plan.period, plan.reward)
    limits = Limits.of(Shop.survey(history, offers, market, plan.current), rules)
    rng = np.random.default_rng([spec.seed, plan.period])
    shelves = limits.shelves(explored(limits, limits.choice_of(plan.planned), offers, spec, rng))
    cost = market.expected(plan.planned).sum() - market.expected(shelves).sum()
    return NextAction(plan.period, shelves, True, float(cost), later)
