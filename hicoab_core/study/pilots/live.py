"""HiCCAB's next action for a shop that runs it period by period.

It explores only through recorded, randomised tests, so that each refit can trust what they show.
"""

from dataclasses import dataclass, replace

import numpy as np

from hicoab_core.features.shelves import Shelves
from hicoab_core.pilots.layouts import FEWEST_TO_SPLIT, lengths
from hicoab_core.pilots.record import Pilot, PilotSpec
from hicoab_core.pilots.schedule import shelves_at
from hicoab_core.study.pilots.proposals import prices_want_a_trial
from hicoab_core.study.plan.results import Plan
from hicoab_core.study.study import Study

# A gain that is surely this large is taken before anything is tried, as waiting costs more.
SURE_GAIN = 0.03


@dataclass(frozen=True, eq=False)
class NextAction:
    """The `shelves` to run: those of the test that is `running`, or else the plan's.

    `due` is a test that would be better to start.
    """

    period: int
    shelves: Shelves
    running: Pilot | None = None
    due: PilotSpec | None = None


def next_action(study: Study, plan: Plan) -> NextAction:
    history, pilot = study.history, study.pilot
    if pilot is None or pilot.over or pilot.finding == "failed":
        return NextAction(plan.period, plan.planned, due=_due(study, plan))
    step = plan.period - pilot.first_period(history)
    run = shelves_at(pilot, step) if 0 <= step < pilot.periods else pilot.shelves.control
    return NextAction(plan.period, pilot.shelves.laid_over(run, history), pilot)


def _due(study: Study, plan: Plan) -> PilotSpec | None:
    history, replay, large = study.history, study.recipe.replay, plan.gain.low > SURE_GAIN
    if not replay.explore or (large and plan.verdict != "unsupported"):
        return None
    # Each period of a test holds up every other change, so a chain's are short.
    short, usual, _ = lengths("locations", history.period_length)
    chain = np.count_nonzero(plan.current.sizes) >= FEWEST_TO_SPLIT and not history.buyer_regions
    test = PilotSpec(periods=short if chain else None, seed=replay.seed, subject="plan")
    # What one trial taught is put to use before a second holds it up.
    taught = bool(study.offers.randomised.any()) and plan.gain.gain > SURE_GAIN
    if not (large or taught) and prices_want_a_trial(study):
        return replace(test, subject="prices")
    resting = any(p.first_period(history) + p.periods + usual > plan.period for p in study.pilots)
    trusted = plan.tested or plan.verdict == "supported"
    return None if trusted or resting or plan.changes.empty else test
