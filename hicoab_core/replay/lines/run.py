"""The replay on product lines: HiCCAB against the shelves that were run, under the fitted model.

Each trial has a world of its own, so that the band carries doubt about the model as well as luck.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.demand.plan_checks import claim_of
from hicoab_core.demand.price_checks import price_checks
from hicoab_core.evidence.fit import Fit
from hicoab_core.evidence.verdict import Assessment, Check
from hicoab_core.parallel import map_tasks, one_blas_thread
from hicoab_core.planning.binding import workable_limits
from hicoab_core.planning.rules import USUAL_BAND, PlanSpec, Rules
from hicoab_core.planning.stage import GroupFinder, Stage
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.replay.driver import Driver, TrialRewards, shelf_table
from hicoab_core.replay.lines.choosers import PracticalRules, ShelfChooser
from hicoab_core.replay.lines.trial import Learner, LineSimulation, Turn
from hicoab_core.replay.past_periods import Markets, PastPeriods, doubt_periods
from hicoab_core.replay.results import Replay, ReplayInputs, ReplaySpec, latest_runs
from hicoab_core.sales.history import Offers, SalesHistory, as_offers
from hicoab_core.sales.summary import counted

# Refits in a trial read about this many lines between them, unless the user sets a schedule.
LINES_TO_REFIT = 1_000_000
FEWEST_REFITS = 4
# The search for the ceiling reads about this many lines in a trial, or else one period in eight.
LINES_FOR_CEILING, WIDEST_CEILING_GAP = 60_000, 8
# The more lines, the less trials' worlds differ, and the more a run of the learner costs.
LINES_TO_SHARE, MOST_SHARING = 100_000, 5
# How often the curve is redrawn while the first trial runs.
CURVES_IN_FIRST_TRIAL = 12
# Each adds a whole model to the saved study.
MOST_KEPT_ESTIMATES = 8
# Fewer trials than this would all show a gain too often by luck.
FEWEST_TRIALS_TO_AGREE = 4


def replay_lines(
    history: SalesHistory,
    offers: Offers,
    fit: Fit,
    inputs: ReplayInputs,
    progress: Progress = silent,
    on_trial: Callable[[Replay], None] | None = None,
    find_groups: GroupFinder = tuple,
) -> Replay:
    """Replay history under the default method. `on_trial` is given the replay as it grows."""
    stage = Stage(history, offers, fit, inputs.plan, find_groups)
    stage = stage.with_spec(inputs.spec.applied_to(stage.spec))
    progress(0.0, "Learning from the first periods")
    with one_blas_thread():
        simulation, free = _simulation(stage, inputs.spec), _without_rules(stage)
        if free == simulation.past.spec:
            return _replayed(simulation, fit, portion(progress, 0.05, 1), on_trial)
        replay = _replayed(simulation, fit, portion(progress, 0.05, 0.85), on_trial)
        # One run, scored in a mirrored pair of worlds, is enough for a curve with no band.
        pair = replace(simulation, spec=replace(inputs.spec, trials=2), trials_a_run=2)
        unruled = replace(pair, rules=free.rules, ceiling_every=len(offers))
        last = portion(progress, 0.85, 1)
        other = _replayed(unruled, fit, lambda done, _: last(done, "HiCCAB with no rules"))
    return replace(replay, unconstrained=latest_runs(other)[0])


def _replayed(
    simulation: LineSimulation,
    fit: Fit,
    progress: Progress,
    on_trial: Callable[[Replay], None] | None = None,
) -> Replay:
    progress(0.0, "Measuring the model's optimism")
    assessment, optimism = _appraisal(simulation, fit.assessment)
    spec, reward, turns = simulation.spec, simulation.learner.reward, list[Turn]()

    @lru_cache(maxsize=1)
    def shelves_in_first(count: int) -> pd.DataFrame:
        return shelf_table([as_offers(turn.shelves, turn.then.period) for turn in turns[:count]])

    def first_run() -> Iterator[Turn]:
        for turn in simulation.turns(0):
            turns.append(turn)
            yield turn

    def outcomes() -> Iterator[TrialRewards]:
        # The first trial runs here, so that its curve can be drawn, and cancelled, as it goes.
        yield from simulation.scored(0, first_run(), CURVES_IN_FIRST_TRIAL)
        for trial in simulation.sharing(0)[1:]:
            yield from simulation.scored(trial, turns)
        step = simulation.trials_a_run
        for run in map_tasks(simulation.run, range(step, spec.trials, step), processes=True):
            yield from run

    def described(replay: Replay) -> Replay:
        refits = turns[:: simulation.refit_every]
        kept = refits[:: math.ceil(len(refits) / MOST_KEPT_ESTIMATES)] + refits[-1:]
        return replace(
            replay,
            exploring=np.array([simulation.explores(step) for step in range(len(turns))]),
            shelves=shelves_in_first(len(turns)),
            assessment=assessment.extended(_gain_check(replay.gain_curves[:, -1])),
            refit_every=simulation.refit_every,
            notes=_notes(simulation, turns, optimism),
            aim=reward,
            rules=simulation.past.spec,
            estimates={turn.then.period: turn.model for turn in kept},
        )

    form_doubt = simulation.truth.settings.interval.form_doubt
    driver = Driver(spec, simulation.periods, reward, described, optimism, form_doubt)
    return driver.run(outcomes(), progress, on_trial)


def _without_rules(stage: Stage) -> PlanSpec:
    """Return the plan's settings less the rules that restrict it. Those that give room stay."""
    rules = stage.spec.rules
    free = Rules(
        slots=rules.slots,
        price_band=max(rules.price_band, USUAL_BAND),
        allow_discontinued=rules.allow_discontinued,
        promotion_budget=None if stage.spec.practical else rules.promotion_budget,
        promotion_costs=rules.promotion_costs,
    )
    return replace(stage.spec, practical=False, rules=stage.rules(free))


def _simulation(stage: Stage, spec: ReplaySpec) -> LineSimulation:
    offers, periods = stage.offers, np.unique(stage.offers.period)
    plan = replace(stage.spec, rules=stage.rules(stage.spec.rules))
    start, shop = spec.start(len(periods)), stage.shop
    review_every = spec.review_interval(shop.history.period_length)
    rules: Rules | PracticalRules = plan.rules
    if plan.practical:
        rules = PracticalRules(plan, stage.conventions, stage.store_groups, review_every)
    else:
        workable_limits(shop, plan.rules)
    seen = offers.take(offers.period < periods[start])
    learner = Learner.start(shop, seen, spec, stage.inputs.fit, stage.reward)
    replayed, early = periods[start:], len(learner.seen)
    gap = min(math.ceil((len(offers) - early) / LINES_FOR_CEILING), WIDEST_CEILING_GAP)
    sharing = min(1 + len(offers) // LINES_TO_SHARE, MOST_SHARING)
    return LineSimulation(
        past=PastPeriods(shop, offers, plan, stage.fit.model.shares.frame.lines),
        rules=rules,
        spec=replace(spec, review_every=review_every),
        learner=learner,
        truth=stage.fit.model,
        periods=replayed,
        start=start,
        refit_every=_refit_interval(spec, len(replayed), (early + len(offers)) / 2),
        ceiling_rules=_without_rules(stage).rules if plan.practical else plan.rules,
        ceiling_every=gap,
        trials_a_run=1 if spec.refit_every else sharing,
    )


def _refit_interval(spec: ReplaySpec, periods: int, lines: float) -> int:
    affordable = math.ceil(periods / max(LINES_TO_REFIT / lines, FEWEST_REFITS))
    return spec.refit_every or max(affordable, spec.refit_interval(periods))


def _appraisal(simulation: LineSimulation, fit: Assessment) -> tuple[Assessment, float]:
    """Judge the model's own best shelves as a plan is judged.

    Returns the fit's checks with those on prices, and the part of the gain that is optimism.
    """
    markets = Markets(simulation.truth, simulation.past.shop, simulation.learner.reward)
    gains = []
    for then in map(simulation.past.at, doubt_periods(simulation.periods)):
        gain_model, run, rules = markets.gain_model(then), then.shop.current, simulation.rules
        chooser = ShelfChooser(rules) if isinstance(rules, Rules) else simulation.chooser(then)
        best = chooser.best(markets, then)
        gain = gain_model.gain(run, best, chooser.replanned_for)
        rewards = gain_model.market.expected(best).sum(), gain.reward
        gains.append(np.subtract(rewards, gain.current_reward))
    claimed_gain, corrected_gain = np.sum(gains, axis=0)
    fit = fit.about(claim_of(markets.reward, run, best, gain))
    checks = () if fit.verdict == "unsupported" else price_checks(gain_model, run, best, gain)
    optimism = 1 - corrected_gain / claimed_gain if claimed_gain > 0 else 0.0
    return fit.extended(*checks), float(np.clip(optimism, 0, 1))


def _notes(simulation: LineSimulation, turns: list[Turn], optimism: float) -> tuple[str, ...]:
    past, spec, sharing = simulation.past, simulation.spec, len(simulation.sharing(0))
    practical, rules = past.spec.practical, past.spec.rules
    limited = rules.max_changes is not None and not practical
    uncapped = sum(not turn.capped for turn in turns)
    promotions = rules.promotion_budget is None and past.shop.promotions.movable.any()
    notes = {
        "HiCCAB keeps its own range and the prices that it sets, and makes at most "
        f"{counted(past.spec.decisions, 'decision')} at each review. Shelf space, supply, "
        "promotions and the prices that it leaves alone are as they were.": practical,
        "Each trial has its own resampled version of the fitted model as its truth, so the "
        "band covers doubt about the model as well as luck.": True,
        f"On a history this large, each run of the learner is scored in {sharing} trials. Set "
        "the periods between refits to give every trial its own.": sharing > 1,
        f"The gain and the ceiling are cut by {optimism:.0%} of themselves, for the "
        "optimism of scoring shelves with the data that chose them.": optimism >= 0.01,
        "Promotions stay as they were run. Set a promotion budget to let HiCCAB choose "
        "them.": promotions and not practical,
        "The ceiling is not held to the limit on changes.": limited or practical,
        f"The limit on changes was lifted in {uncapped} of the periods, in which the range on "
        "record changed too much to keep it.": limited and uncapped,
        "Product lines are always replayed on real shelves. The other action spaces belong to "
        "the paper's method.": spec.space != "shelves",
        "Optimism with a sparse blend belongs to the paper's method, so this replay explores "
        "as published.": spec.variant != "published",
    }
    return tuple(note for note, applies in notes.items() if applies)


def _gain_check(gains: Floats) -> Check:
    question = "Does HiCCAB beat history whichever version of the model is true?"
    finding = f"It earns more in {(gains > 0).sum()} of {len(gains)} trials."
    if gains.mean() <= 0:
        return Check(question, "warn", finding, "Loosen the rules, or start from more history.")
    if len(gains) < FEWEST_TRIALS_TO_AGREE:
        return Check(question, "warn", f"{finding} So few cannot show doubt.", "Run more trials.")
    if np.percentile(gains, 5) <= 0:
        return Check(question, "warn", finding, "Test it in the shops first.")
    return Check(question, "pass", finding)
