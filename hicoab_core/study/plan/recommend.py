"""The recommended plan: the best shelves under the rules, their gain and its verdict."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.demand.gain import Gain, Outlook, plan_checks
from hicoab_core.demand.market import Market
from hicoab_core.evidence.verdict import Assessment
from hicoab_core.features.availability import latest_shelves
from hicoab_core.features.offers import Offers
from hicoab_core.features.shelves import Shelves
from hicoab_core.parallel import one_blas_thread
from hicoab_core.planning.binding import rule_effects, workable_limits
from hicoab_core.planning.changes import list_changes, part_way
from hicoab_core.planning.demand import Demand
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.notes import plan_notes
from hicoab_core.planning.optimiser import best_choice, best_shelves, unless_pointless
from hicoab_core.planning.polish import polish
from hicoab_core.planning.shop import Shop
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.plan.results import Plan
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.results import Fit

ROUNDS_PER_DRAW = 3
AT_A_LOSS = "The current shelves run at a loss, so percentages are of that loss. Check the costs."


@dataclass(frozen=True, eq=False)
class Recommendation:
    """`gain` has the optimism of choosing and scoring with the same data taken off."""

    shelves: Shelves
    gain: Gain


@one_blas_thread()
def make_plan(
    history: SalesHistory, offers: Offers, fit: Fit, recipe: Recipe, progress: Progress = silent
) -> Plan:
    """Plan with a product-lines fit, under `recipe.plan`."""
    progress(0.0, "Choosing shelves and prices")
    period = recipe.plan.period(history)
    outlook = Outlook.of(fit.model, history, period, recipe.reward)
    market, current = outlook.market, latest_shelves(history, offers)
    limits = workable_limits(Shop.survey(history, offers, market, current), recipe.plan.rules)
    best = recommend(outlook, limits, portion(progress, 0.1, 0.7))
    effects = rule_effects(market, limits, best.shelves, portion(progress, 0.7, 0.9))
    progress(0.9, "Working out what each change is worth")
    total = best.gain.reward - best.gain.current_reward
    changes = list_changes(market, current, best.shelves, total)
    return Plan(
        spec=recipe.plan,
        reward=recipe.reward,
        period=period,
        current=current,
        planned=best.shelves,
        gain=best.gain,
        assessment=assess(fit, offers, outlook, (current, best.shelves), best.gain),
        changes=_with_units(changes, market, current, best.shelves),
        rule_effects=effects,
        notes=plan_notes(limits, best.shelves) + (AT_A_LOSS,) * (best.gain.current_reward < 0),
    )


def recommend(outlook: Outlook, limits: Limits, progress: Progress = silent) -> Recommendation:
    market = outlook.market
    choice = polish(market, limits, best_choice(market, limits))
    planned = limits.shelves(unless_pointless(market, limits, choice))
    done = itertools.count()

    def replan(draw: Demand) -> Shelves:
        progress(min(next(done) / max(len(outlook.draws), 1), 1), "Testing how sure the gain is")
        return best_shelves(draw, limits, near=planned, rounds=ROUNDS_PER_DRAW)

    return Recommendation(planned, outlook.gain(limits.shop.current, planned, replan))


def assess(
    fit: Fit, offers: Offers, outlook: Outlook, move: tuple[Shelves, Shelves], gain: Gain
) -> Assessment:
    """The fit's checks, and those of a move from the current shelves to others."""
    straying, interval = plan_checks(offers, outlook.market, *move, gain)
    # The interval rests on the fit. Where that fails, passing it would lend the gain credit.
    if fit.assessment.verdict == "unsupported":
        return fit.assessment.extended(straying)
    return fit.assessment.extended(straying, interval)


def _with_units(
    changes: pd.DataFrame, market: Market, current: Shelves, planned: Shelves
) -> pd.DataFrame:
    before = market.line_units(current)
    alone = np.zeros_like(before)
    for product in changes["product"].unique():
        only = part_way(current, planned, np.arange(before.shape[1])[None] == product)
        alone[:, product] = market.line_units(only)[:, product]
    typical = (before * current.price).sum(axis=1) / np.maximum(current.sizes, 1)
    line = changes["location"].to_numpy(), changes["product"].to_numpy()
    return changes.assign(
        old_units=before[line], new_units=alone[line], typical_sales=typical[line[0]]
    )
