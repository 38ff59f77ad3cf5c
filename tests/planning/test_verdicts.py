"""The money that a plan claims and the verdict on it, in cases small enough to check by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from hicoab_core.demand.gain import Gain
from hicoab_core.evidence.verdict import Assessment, Check
from hicoab_core.planning.changes import sized_to
from hicoab_core.planning.decisions import Action, Decision
from hicoab_core.planning.margins import effects
from hicoab_core.planning.practical.planner import _resized
from hicoab_core.sales.shelves import Shelves
from tests.planning.planned_shop import planned_study, practical_study


def gain_of(gain, low, high):
    return Gain(gain, low, high, 100 * (1 + gain), 0, 200, 100, range_gain=gain)


@pytest.mark.parametrize(
    ("gain", "verdict"),
    [
        (gain_of(0.05, 0.001, 0.1), "supported"),
        (gain_of(0.05, 0.0, 0.1), "weak"),
        (gain_of(0.05, -0.01, 0.1), "weak"),
        (gain_of(0.0, -0.05, 0.05), "unsupported"),
        (gain_of(-0.02, -0.05, 0.01), "unsupported"),
    ],
)
def test_a_plan_is_supported_only_if_its_interval_is_above_zero(gain, verdict):
    """Every check on the fit has passed, and the shelves stay as they are."""
    stage = practical_study().stage()
    assert stage.assess((stage.shop.current, stage.shop.current), gain).verdict == verdict


def test_a_failed_fit_lends_no_credit_to_an_interval():
    stage, plan = practical_study().stage(), practical_study().plan
    failed = replace(stage.fit, assessment=Assessment((Check("Any skill?", "fail", "None."),)))
    checks = replace(stage, fit=failed).assess((plan.current, plan.planned), plan.gain).checks
    assert not any("clear of zero" in check.question for check in checks)


@pytest.mark.parametrize(("cost", "profit", "break_even"), [(6, 0.0625, None), (np.nan, None, 0.9)])
def test_gains_are_discounted_and_losses_kept_whole(cost, profit, break_even):
    """100 units sell at 10, and 90 at 11. At a cost of 6, profit goes from 400 to 450."""
    market = SimpleNamespace(cost=np.array([[cost]]), line_units=lambda s: 200 - 10 * s.price)
    move = [Shelves(np.ones((1, 1), bool), np.array([[p]]), np.zeros((1, 1, 0))) for p in (10, 11)]
    found = effects(market, move, np.array([10.0]), 0.5)
    assert (found.revenue, found.units) == pytest.approx((-0.01, -0.1))
    assert found.profit == pytest.approx(profit)
    # Revenue falls by 10 and goods worth 100 are saved, so profit holds if those cost 10.
    assert found.break_even == pytest.approx(break_even)


def test_what_optimism_takes_is_shared_by_size():
    assert sized_to(np.array([6.0, 3.0, -1.0]), 3.0) == pytest.approx([3.0, 1.5, -1.5])


def test_a_decision_worth_half_as_much_halves_its_gains_and_keeps_its_losses():
    action = Action("drop", ("p0",), locations=("s0",))
    alone = Decision(action, "open", 10, 4, 18, 10, -3, 6, (), (0, 0), (0, 0))
    sized = _resized(alone, 5)
    assert (sized.worth, sized.low, sized.high) == (5, -1, 13)
    assert (sized.revenue, sized.units, sized.profit) == (5, -3, 3)


def test_an_older_plans_gain_from_range_is_that_of_its_swaps():
    changes = pd.DataFrame({"change": ["add", "drop", "reprice"], "worth": [8.0, -3.0, 2.0]})
    gain = replace(gain_of(0.07, 0, 0.1), range_gain=np.nan)
    assert replace(planned_study().plan, gain=gain, changes=changes).range_gain == 0.05
