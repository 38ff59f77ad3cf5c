"""What a test's result does to the next plan, and to live use."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from hicoab_core.planning.decisions import Action, PlanChoice
from hicoab_core.shop_tests.change import TwoShelves
from hicoab_core.shop_tests.inference import LiftInterval
from hicoab_core.shop_tests.lessons import moves
from hicoab_core.shop_tests.record import Readout
from hicoab_core.shop_tests.standing import WITHDRAWN, without_refuted_choices
from tests.planning.planned_shop import planned_study, unsupported_study, with_replay


@cache
def on_test():
    return planned_study().with_test(periods=4)


def after(outcome, complete=True):
    """The study, planned again as if its test had ended so."""
    lifts = {"revenue": LiftInterval()}
    readout = Readout(4, complete, 0.9, lifts, "revenue", 1.0, 0.0, outcome, 0.0, pd.DataFrame())
    return replace(
        on_test(), plan=None, shop_tests=(replace(on_test().shop_test, readout=readout),)
    )


def test_only_a_gain_that_lasted_the_test_is_marked_as_tested():
    assert not on_test().plan.tested
    assert after("worked").planned().plan.tested
    assert not after("worked", complete=False).planned().plan.tested


def test_refuted_moves_are_not_proposed_again():
    study = after("failed").planned()
    again = moves(TwoShelves.of(study.history, study.plan.current, study.plan.planned))
    tried = moves(study.shop_test.shelves)
    assert (again & tried).sum() < 0.1 * tried.sum()
    assert WITHDRAWN in study.plan.notes
    assert not study.plan.tested


def test_an_accepted_decision_is_withdrawn_once_refuted():
    study, shelves = after("failed"), on_test().shop_test.shelves
    location, product = np.argwhere(shelves.price_move < 0)[0]
    line = {"products": (shelves.products[product],), "locations": (shelves.locations[location],)}
    cut, rise = (PlanChoice(Action(kind, prices=(1.0,), **line)) for kind in ("cut", "raise"))
    spec = replace(study.recipe.plan, choices=(cut, rise))
    assert without_refuted_choices(spec, study.history, study.shop_tests).choices == (rise,)


def test_live_use_tests_a_doubtful_plan_and_then_follows_the_schedule():
    doubtful = unsupported_study()
    assert doubtful.next_action(doubtful.plan).due.subject == "plan"
    assert with_replay(doubtful, explore=False).next_action(doubtful.plan).due is None

    study = on_test()
    action, schedule = study.next_action(study.plan), study.schedule()
    first = schedule[schedule["date"] == schedule["date"].min()]
    assert action.running is study.shop_test
    assert list(action.shelves.price[action.shelves.offered]) == list(first["price"])
