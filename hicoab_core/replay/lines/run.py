"""The replay on product lines: HiCCAB against the shelves that were run, under the fitted model.

Each trial has a world of its own, so that the band carries doubt about the model as well as luck.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import tee

import numpy as np
import pandas as pd
from scipy import special

from hicoab_core.arrays import Floats
from hicoab_core.demand.price_checks import price_checks
from hicoab_core.evidence.fit import Fit
from hicoab_core.evidence.verdict import Assessment, Check
from hicoab_core.parallel import map_tasks
from hicoab_core.planning.binding import workable_limits
from hicoab_core.planning.practical.conventions import YEARS_AWAY
from hicoab_core.planning.rules import USUAL_BAND, PlanSpec, Rules
from hicoab_core.planning.stage import GroupFinder, Stage
from hicoab_core.planning.supply import supplied
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.replay.driver import Outcome, Tally, run_replay
from hicoab_core.replay.lines.choosers import PracticalRules, ShelfChooser
from hicoab_core.replay.lines.rescoring import less_optimism, rescored
from hicoab_core.replay.lines.trial import Learner, LineSimulation, PeriodResult, Turn, outcome_of
from hicoab_core.replay.past_periods import Markets, PastPeriod, PastPeriods, doubt_periods
from hicoab_core.replay.results import Replay, ReplayInputs, ReplaySpec, thinned
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import Offers
from hicoab_core.sales.shelves import Shelves
from hicoab_core.sales.summary import counted

# Refits in a trial read about this many lines between them, unless the user sets a schedule.
LINES_TO_REFIT = 1_000_000
FEWEST_REFITS = 4
# The search for the ceiling reads about this many lines in a trial, or else one period in eight.
LINES_FOR_CEILING, WIDEST_CEILING_GAP = 60_000, 8
# The more lines, the less trials' worlds differ, and the more a run of the learner costs.
LINES_TO_SHARE, MOST_SHARING = 150_000, 4
# How often the curve is redrawn while the first trial runs.
CURVES_IN_FIRST_TRIAL = 12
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
    return run_replay(partial(_prepared, stage, inputs.spec), progress, on_trial)


def _prepared(stage: Stage, spec: ReplaySpec, progress: Progress) -> "_LineReplayer":
    progress(0.0, "Learning from the first periods")
    simulation = _simulation(stage, spec)
    progress(0.3, "Measuring the model's optimism")
    appraisal = _appraisal(simulation, stage.fit.assessment)
    free = _without_rules(stage)
    if free == simulation.past.spec:
        return _LineReplayer(simulation, *appraisal)
    unconstrained = _unconstrained(
        simulation, free, stage.fit.assessment, portion(progress, 0.4, 1)
    )
    return _LineReplayer(simulation, *appraisal, unconstrained)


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


def _unconstrained(
    simulation: LineSimulation, free: PlanSpec, fit: Assessment, progress: Progress
) -> Replay:
    """Run the same learner once under the `free` rules, and score it under the fitted model."""
    simulation = replace(simulation, rules=free.rules)
    assessment, optimism = _appraisal(simulation, fit)

    def shelves() -> Iterator[tuple[PastPeriod, Shelves]]:
        for done, turn in enumerate(simulation.turns(0)):
            progress(done / len(simulation.periods), "Running HiCCAB with no rules")
            yield turn.then, turn.shelves

    markets = Markets(simulation.truth, simulation.past.shop, simulation.learner.reward)
    exploring = np.array([simulation.explores(step) for step in range(len(simulation.periods))])
    replay = rescored(markets, shelves(), exploring, assessment, optimism)
    return replace(replay, spec=simulation.spec, rules=free)


def _simulation(stage: Stage, spec: ReplaySpec) -> LineSimulation:
    offers, periods = stage.offers, np.unique(stage.offers.period)
    plan = replace(stage.spec, rules=stage.rules(stage.spec.rules))
    start, shop = spec.start(len(periods)), stage.shop
    rules: Rules | PracticalRules = plan.rules
    if plan.practical:
        on_sale = supplied(shop.history, offers, YEARS_AWAY)
        review_every = spec.review_interval(shop.history.period_length)
        rules = PracticalRules(plan, stage.conventions, stage.store_groups, on_sale, review_every)
    else:
        workable_limits(shop, plan.rules)
    seen = offers.take(offers.period < periods[start])
    learner = Learner.start(shop, seen, spec, stage.inputs.fit, stage.reward)
    replayed, early = periods[start:], len(learner.seen)
    gap = min(math.ceil((len(offers) - early) / LINES_FOR_CEILING), WIDEST_CEILING_GAP)
    return LineSimulation(
        past=PastPeriods(shop, offers, plan, stage.fit.model.shares.frame.lines),
        rules=rules,
        spec=spec,
        learner=learner,
        truth=stage.fit.model,
        periods=replayed,
        start=start,
        refit_every=_refit_interval(spec, len(replayed), (early + len(offers)) / 2),
        ceiling_rules=_without_rules(stage).rules if plan.practical else plan.rules,
        ceiling_every=gap,
        trials_a_run=1
        if spec.refit_every
        else min(1 + len(offers) // LINES_TO_SHARE, MOST_SHARING),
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
    checks = () if fit.verdict == "unsupported" else price_checks(gain_model, run, best, gain)
    optimism = 1 - corrected_gain / claimed_gain if claimed_gain > 0 else 0.0
    return fit.extended(*checks), float(np.clip(optimism, 0, 1))


@dataclass(frozen=True, eq=False)
class _LineReplayer:
    """The default method's trials and their summary. `turns` are the first trial's so far."""

    simulation: LineSimulation
    assessment: Assessment
    optimism: float
    unconstrained: Replay | None = None
    turns: list[Turn] = field(default_factory=list)

    @cached_property
    def _all_shelves(self) -> pd.DataFrame:
        return _shelf_table(self.turns)

    @property
    def spec(self) -> ReplaySpec:
        return self.simulation.spec

    def outcomes(self) -> Iterator[tuple[Outcome | None, float]]:
        """The first trial runs here, so that its curve can be drawn, and cancelled, as it goes."""
        simulation, count = self.simulation, len(self.simulation.periods)
        first: list[PeriodResult] = []
        turns, kept = tee(simulation.turns(0))
        for result, turn in zip(simulation.scored(0, turns), kept, strict=True):
            first.append(result)
            self.turns.append(turn)
            due = len(first) == count or len(first) % max(count // CURVES_IN_FIRST_TRIAL, 2) == 0
            yield outcome_of(first) if due else None, len(first) / count
        for trial in simulation.sharing(0)[1:]:
            yield outcome_of(simulation.scored(trial, self.turns)), 1.0
        plan, step = simulation.past.spec, simulation.trials_a_run
        if not plan.practical and plan.rules.max_changes is None:
            opening = [turn.best for turn in self.turns[: simulation.refit_every]]
            simulation = replace(simulation, opening=opening)
        for run in map_tasks(simulation.run, range(step, self.spec.trials, step), processes=True):
            yield from ((outcome, 1.0) for outcome in run)

    def summary(self, tally: Tally) -> Replay:
        """Return the trials' gains, corrected for optimism, on top of their mean for history.

        Worlds agree only roughly on what history earned, so each gain is measured in its own.
        """
        simulation, historical = self.simulation, tally.historical.mean(axis=0)
        form_doubt = simulation.truth.settings.interval.form_doubt
        doubt = _form_doubts(self.spec.trials, form_doubt)[: tally.trials, None]
        greedy, ceiling = (
            historical + doubt * less_optimism(rewards - tally.historical, self.optimism)
            for rewards in (tally.earned + tally.exploration_cost, tally.ceiling)
        )
        earned = greedy - tally.exploration_cost
        ceiling = np.maximum(ceiling, earned)
        gains = (earned - historical).sum(axis=1) / max(abs(historical.sum()), 1e-9)
        periods, reward = simulation.periods[: len(historical)], simulation.learner.reward
        cells = tally.cells.resized(earned.mean(axis=0) - historical, reward)
        refits = self.turns[:: simulation.refit_every]
        return Replay(
            periods=periods,
            expected=earned,
            historical=historical,
            clairvoyant=ceiling.mean(axis=0),
            ceilings=ceiling,
            exploring=np.array([simulation.explores(n) for n in range(len(periods))]),
            shelves=self._all_shelves if tally.trials > 1 else _shelf_table(self.turns),
            assessment=self.assessment.extended(_gain_check(gains)),
            refit_every=simulation.refit_every,
            notes=self._notes(),
            cells=cells.table(periods),
            aim=reward,
            spec=self.spec,
            rules=simulation.past.spec,
            exploration_costs=tally.exploration_cost.mean(axis=0),
            estimates=thinned({turn.then.period: turn.model for turn in refits}),
            unconstrained=self.unconstrained,
        )

    def _notes(self) -> tuple[str, ...]:
        past, spec = self.simulation.past, self.simulation.spec
        practical, rules = past.spec.practical, past.spec.rules
        limited = rules.max_changes is not None and not practical
        uncapped = sum(not turn.capped for turn in self.turns) * limited
        promotions = rules.promotion_budget is None and past.shop.promotions.movable.any()
        sharing = len(self.simulation.sharing(0))
        decisions = counted(past.spec.decisions, "decision")
        length = past.shop.history.period_length
        interval = counted(spec.review_interval(length), length).removeprefix("1 ")
        notes = {
            f"HiCCAB keeps its own range and the prices that it sets, and makes at most "
            f"{decisions} every {interval}. Shelf space, supply, promotions and the prices that "
            "it leaves alone are as they were. The ceiling is not held to these rules.": practical,
            "Each trial has its own resampled version of the fitted model as its truth, so the "
            "band covers doubt about the model as well as luck.": True,
            f"On a history this large, each run of the learner is scored in {sharing} trials. Set "
            "the periods between refits to give every trial its own.": sharing > 1,
            f"The gain and the ceiling are cut by {self.optimism:.0%} of themselves, for the "
            "optimism of scoring shelves with the data that chose them.": self.optimism >= 0.01,
            "Promotions stay as they were run. Set a promotion budget to let HiCCAB choose "
            "them.": promotions and not practical,
            "The ceiling is not held to the limit on changes.": limited,
            f"The limit on changes was lifted in {uncapped} of the periods, in which the range on "
            "record changed too much to keep it.": uncapped,
            "Product lines are always replayed on real shelves. The other action spaces belong to "
            "the paper's method.": spec.space != "shelves",
            "Optimism with a sparse blend belongs to the paper's method, so this replay explores "
            "as published.": spec.variant != "published",
        }
        return tuple(note for note, applies in notes.items() if applies)


def _shelf_table(turns: list[Turn]) -> pd.DataFrame:
    offered = np.array([turn.shelves.offered for turn in turns])
    step, location, product = np.array(np.nonzero(offered), dtype=np.int32)
    return pd.DataFrame(
        {
            "period": np.array([turn.then.period for turn in turns], dtype=np.int32)[step],
            "location": location,
            "product": product,
            "price": np.concatenate([turn.shelves.price[turn.shelves.offered] for turn in turns]),
        }
    )


def _form_doubts(trials: int, form_doubt: float) -> Floats:
    """Return a factor on each trial's gain for the model's form being wrong, the mildest first."""
    deviates = special.ndtri((np.arange(trials) + 0.5) / trials)
    return 1 + form_doubt * deviates[np.argsort(np.abs(deviates), kind="stable")]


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
