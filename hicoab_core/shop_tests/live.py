"""HiCCAB's next action for a shop that runs it period by period.

It explores only through recorded, randomised tests, so that each refit can trust what they show.
"""

from dataclasses import dataclass, replace

import numpy as np

from hicoab_core.planning.results import Plan
from hicoab_core.replay.results import ReplaySpec
from hicoab_core.sales.shelves import Shelves
from hicoab_core.shop_tests.layouts import FEWEST_TO_SPLIT, lengths
from hicoab_core.shop_tests.proposals import Candidates, prices_want_a_trial
from hicoab_core.shop_tests.record import ShopTest, ShopTestSpec
from hicoab_core.shop_tests.schedule import shelves_at

# A gain that is surely this large is taken before anything is tried, as waiting costs more.
SURE_GAIN = 0.03


@dataclass(frozen=True, eq=False)
class NextAction:
    """The `shelves` to run: those of the test that is `running`, or else the plan's.

    `due` is a test that would be better to start.
    """

    period: int
    shelves: Shelves
    running: ShopTest | None = None
    due: ShopTestSpec | None = None


def next_action(candidates: Candidates, plan: Plan, replay: ReplaySpec) -> NextAction:
    """Return the running test's shelves, or else the plan's with any test that is due."""
    history, shop_test = candidates.history, next(reversed(candidates.shop_tests), None)
    if shop_test is None or shop_test.over or shop_test.finding == "failed":
        return NextAction(plan.period, plan.planned, due=_due(candidates, plan, replay))
    step = plan.period - shop_test.first_period(history)
    run = (
        shelves_at(shop_test, step) if 0 <= step < shop_test.periods else shop_test.shelves.control
    )
    return NextAction(plan.period, shop_test.shelves.laid_over(run, history), shop_test)


def _due(candidates: Candidates, plan: Plan, replay: ReplaySpec) -> ShopTestSpec | None:
    """Return the test that is worth starting now, if any: a price trial, or one of the plan."""
    history, large = candidates.history, plan.gain.low > SURE_GAIN
    if not replay.explore or (large and plan.verdict != "unsupported"):
        return None
    # Each period of a test holds up every other change, so a chain's are short.
    short, usual, _ = lengths("locations", history.period_length)
    chain = np.count_nonzero(plan.current.sizes) >= FEWEST_TO_SPLIT and not history.buyer_regions
    test = ShopTestSpec(periods=short if chain else None, seed=replay.seed, subject="plan")
    # What one trial taught is put to use before a second holds it up.
    taught = bool(candidates.offers.randomised.any()) and plan.gain.gain > SURE_GAIN
    if not (large or taught) and prices_want_a_trial(candidates):
        return replace(test, subject="prices")
    resting = any(
        other.first_period(history) + other.periods + usual > plan.period
        for other in candidates.shop_tests
    )
    trusted = plan.tested or plan.verdict == "supported"
    return None if trusted or resting or plan.changes.empty else test
