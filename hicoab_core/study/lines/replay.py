"""The replay on product lines: HiCCAB against the shelves that were run, under the fitted model.

Each trial has a world of its own, so that the band carries doubt about the model as well as luck.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from hicoab_core.arrays import Floats
from hicoab_core.bandit.replay import Replay, ReplaySpec
from hicoab_core.demand.gain import FORM_DOUBT, Outlook
from hicoab_core.evidence.verdict import Assessment, Check
from hicoab_core.features.availability import latest_shelves
from hicoab_core.features.offers import Offers
from hicoab_core.parallel import map_tasks, one_blas_thread
from hicoab_core.planning.binding import workable_limits
from hicoab_core.planning.optimiser import best_shelves
from hicoab_core.planning.shop import Shop
from hicoab_core.progress import Progress, silent
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.lines.trial import Learner, LineSimulation, PeriodResult, ReplayCalendar
from hicoab_core.study.plan.exploration import explores
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.results import Fit

# Refits in a trial read about this many lines between them, unless the user sets a schedule.
LINES_TO_REFIT = 1_000_000
FEWEST_REFITS = 4
OPTIMISM_PERIODS = 2
CURVES_IN_FIRST_TRIAL = 12


def replay_lines(
    history: SalesHistory,
    offers: Offers,
    fit: Fit,
    recipe: Recipe,
    progress: Progress = silent,
    on_trial: Callable[[Replay], None] | None = None,
) -> Replay:
    """`on_trial` is given the replay so far: as the first trial goes, and as each trial ends."""
    spec, show = recipe.replay, on_trial or (lambda replay: None)
    progress(0.0, "Learning from the first periods")
    with one_blas_thread():
        simulation = _simulation(history, offers, fit, recipe)
        progress(0.03, "Measuring the model's optimism")
        scoring = _Scoring(simulation, fit.assessment, _optimism(simulation))
        # The first trial runs here, so that its curve can be drawn, and cancelled, as it goes.
        first: list[PeriodResult] = []
        for step in simulation.steps(0):
            first.append(step)
            share = len(first) / len(simulation.periods) / spec.trials
            progress(0.05 + 0.95 * share, f"Trial 1 of {spec.trials}")
            if len(first) % max(len(simulation.periods) // CURVES_IN_FIRST_TRIAL, 2) == 0:
                show(scoring.replay([first]))
    trials = [first]
    show(scoring.replay(trials))
    for trial in map_tasks(simulation.run, range(1, spec.trials), processes=True):
        trials.append(trial)
        show(scoring.replay(trials))
        progress(0.05 + 0.95 * len(trials) / spec.trials, f"Trial {len(trials)} of {spec.trials}")
    return scoring.replay(trials)


def _simulation(history: SalesHistory, offers: Offers, fit: Fit, recipe: Recipe) -> LineSimulation:
    spec, rules, periods = recipe.replay, recipe.plan.rules, np.unique(offers.period)
    start = spec.start(len(periods))
    market = fit.model.market(history, history.period_count, recipe.reward)
    shop = Shop.survey(history, offers, market, latest_shelves(history, offers))
    workable_limits(shop, rules)
    learner = Learner.start(shop, offers.take(offers.period < periods[start]), recipe)
    replayed = periods[start:]
    refit_every = _refit_interval(spec, len(replayed), (len(learner.seen) + len(offers)) / 2)
    return LineSimulation(
        ReplayCalendar(shop, offers, rules), learner, fit.model, replayed, start, refit_every
    )


def _refit_interval(spec: ReplaySpec, periods: int, lines: float) -> int:
    affordable = math.ceil(periods / max(LINES_TO_REFIT / lines, FEWEST_REFITS))
    return spec.refit_every or max(affordable, spec.refit_interval(periods))


def _optimism(simulation: LineSimulation) -> float:
    """The part of a period's reward by which the model flatters its own best shelves."""
    spread = np.linspace(0, len(simulation.periods) - 1, 2 * OPTIMISM_PERIODS + 1)[1::2]
    periods = np.unique(simulation.periods[spread.astype(int)])
    return float(np.mean([_optimism_in(simulation, int(period)) for period in periods]))


def _optimism_in(simulation: LineSimulation, period: int) -> float:
    shop = simulation.calendar.shop_in(period)
    limits = simulation.calendar.free_limits(shop)
    outlook = Outlook.of(simulation.truth, shop.history, period, simulation.learner.reward)
    with simulation.calendar.naming_conflicts(period):
        best = best_shelves(outlook.market, limits)
    cautious = outlook.gain(shop.current, best, lambda draw: best_shelves(draw, limits, best, 1))
    return outlook.gain(shop.current, best).gain - cautious.gain


@dataclass(frozen=True, eq=False)
class _Scoring:
    simulation: LineSimulation
    assessment: Assessment
    optimism: float

    def replay(self, trials: list[list[PeriodResult]]) -> Replay:
        """Worlds agree on what history earned only roughly, so each is measured from the mean."""
        simulation, spec = self.simulation, self.simulation.learner.spec
        rewards = [[(s.earned, s.historical, s.ceiling) for s in steps] for steps in trials]
        earned, run, ceiling = np.array(rewards).transpose(2, 0, 1)
        historical = run.mean(axis=0)
        offset = historical - run - self.optimism * np.abs(historical)
        doubt = _form_doubts(spec.trials)[: len(trials), None]
        earned, ceiling = (
            historical + doubt * (r + offset - historical) for r in (earned, ceiling)
        )
        played = [step.played for step in trials[0] if step.played is not None]
        columns = ("period", "location", "product", "price")
        gains = (earned - historical).sum(axis=1) / max(abs(historical.sum()), 1e-9)
        return Replay(
            periods=simulation.periods[: len(historical)],
            expected=earned,
            historical=historical,
            clairvoyant=ceiling.mean(axis=0),
            ceilings=ceiling,
            exploring=np.array([explores(spec, simulation.start + n) for n in range(len(played))]),
            shelves=pd.DataFrame(
                {c: np.concatenate([getattr(p, c) for p in played]) for c in columns}
            ),
            assessment=self.assessment.extended(_gain_check(gains)),
            refit_every=simulation.refit_every,
            notes=self._notes(trials),
        )

    def _notes(self, trials: list[list[PeriodResult]]) -> tuple[str, ...]:
        calendar, spec = self.simulation.calendar, self.simulation.learner.spec
        limited = calendar.rules.max_changes is not None
        uncapped = sum(not step.capped for step in trials[0]) * limited
        promotions = (
            calendar.rules.promotion_budget is None and calendar.shop.promotions.movable.any()
        )
        notes = {
            "Each trial has its own resampled version of the fitted model as its truth, so the "
            "band covers doubt about the model as well as luck.": True,
            f"{100 * self.optimism:.1f} points are taken off the gain and the ceiling, for the "
            "optimism of scoring shelves with the data that chose them.": self.optimism >= 5e-4,
            "Promotions stay as they were run. Set a promotion budget to let HiCCAB choose "
            "them.": promotions,
            "The ceiling is not held to the limit on changes.": limited,
            f"The limit on changes was lifted in {uncapped} of the periods, in which the range on "
            "record changed too much to keep it.": uncapped,
            "Product lines are always replayed on real shelves. The other action spaces belong to "
            "the paper's method.": spec.space != "shelves",
            "Optimism with a sparse blend belongs to the paper's method, so this replay explores "
            "as published.": spec.variant != "published",
        }
        return tuple(note for note, applies in notes.items() if applies)


def _form_doubts(trials: int) -> Floats:
    """What each trial's gain is multiplied by, for the model's form being wrong. Mildest first."""
    deviates = special.ndtri((np.arange(trials) + 0.5) / trials)
    return 1 + FORM_DOUBT * deviates[np.argsort(np.abs(deviates), kind="stable")]


def _gain_check(gains: Floats) -> Check:
    question = "Does HiCCAB beat history whichever version of the model is true?"
    finding = f"It earns more in {(gains > 0).sum()} of {len(gains)} trials."
    if gains.mean() <= 0:
        return Check(question, "warn", finding, "Loosen the rules, or start from more history.")
    if np.percentile(gains, 5) <= 0:
        return Check(question, "warn", finding, "Try it in a few locations first.")
    return Check(question, "pass", finding)
