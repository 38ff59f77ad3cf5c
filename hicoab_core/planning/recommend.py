"""The recommended plan: the best shelves under the rules, their gain and its verdict."""

import itertools

from hicoab_core.demand.gain import Gain
from hicoab_core.demand.market import Market
from hicoab_core.parallel import one_blas_thread
from hicoab_core.planning.binding import rule_effects, workable_limits
from hicoab_core.planning.changes import changed_lines
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.notes import plan_notes
from hicoab_core.planning.optimiser import best_choice, best_shelves, unless_pointless
from hicoab_core.planning.practical.planner import PracticalPlanner
from hicoab_core.planning.results import Plan, assembled
from hicoab_core.planning.stage import Stage
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.sales.history import Shelves

ROUNDS_PER_DRAW = 3


@one_blas_thread()
def make_plan(stage: Stage, progress: Progress = silent) -> Plan:
    """Return the free plan: the best shelves under the rules, with their gain and verdict."""
    progress(0.0, "Choosing shelves and prices")
    limits = workable_limits(stage.shop, stage.rules(stage.spec.rules))
    planned, gain = _best(stage, limits, portion(progress, 0.1, 0.7))
    effects = rule_effects(stage.gain_model.cautious, limits, planned, portion(progress, 0.7, 0.9))
    progress(0.9, "Working out what each change is worth")
    move = stage.shop.current, planned
    return assembled(stage, move, gain, effects, tuple(plan_notes(limits, planned)))


def recommend(stage: Stage) -> tuple[Shelves, Gain]:
    """The plan's shelves, and their gain less the optimism of choosing and scoring on one fit."""
    if stage.spec.practical:
        return PracticalPlanner(stage).shelves()
    return _best(stage, workable_limits(stage.shop, stage.rules(stage.spec.rules)))


def _best(stage: Stage, limits: Limits, progress: Progress = silent) -> tuple[Shelves, Gain]:
    """Return the free plan's shelves and their gain: today's, if lawful and nothing surely pays."""
    gain_model = stage.gain_model
    market = gain_model.cautious
    choice = best_choice(market, limits)
    planned = limits.checked_shelves(unless_pointless(market, limits, choice))
    done = itertools.count()

    def replan(draw: Market) -> Shelves:
        progress(min(next(done) / max(len(gain_model.draws), 1), 1), "Testing how sure the gain is")
        return best_shelves(draw, limits, near=planned, rounds=ROUNDS_PER_DRAW)

    now = limits.shop.current
    gain = gain_model.gain(now, planned, replan)
    idle = limits.shelves(limits.unchanged())
    may_stay = limits.admit(limits.unchanged()).all() and not changed_lines(now, idle).any()
    if stage.corrected and gain.gain <= 0 and may_stay:
        return now, gain_model.gain(now, now)
    return planned, gain
