"""What a read-out concludes from its interval and from the promise that was tested."""

from dataclasses import replace

import numpy as np
import pytest

from hicoab_core.shop_tests.adjustment import Adjustment
from hicoab_core.shop_tests.inference import LiftInterval, Ridge
from hicoab_core.shop_tests.readout import _outcome
from tests.shop_tests import bakeries

PROMISED = LiftInterval(0.1, 0.05, 0.15)


@pytest.mark.parametrize(
    ("low", "high", "complete", "outcome"),
    [
        (0.001, 0.03, True, "worked"),
        (-0.01, 0.051, True, "unclear"),
        (-0.01, 0.049, True, "failed"),
        (-0.01, 0.049, False, "unclear"),
        (-0.05, -0.001, False, "failed"),
    ],
)
def test_a_finished_test_fails_if_it_rules_out_half_of_the_promise(low, high, complete, outcome):
    lift = LiftInterval((low + high) / 2, low, high)
    assert _outcome(lift, PROMISED, 1.0, 0.0, complete) == outcome


@pytest.mark.parametrize(
    ("followed", "leaked", "outcome"),
    [(0.5, 0.25, "worked"), (0.49, 0.0, "not run"), (0.9, 0.7, "not run")],
)
def test_a_test_counts_only_if_its_arms_really_differed(followed, leaked, outcome):
    assert _outcome(PROMISED, PROMISED, followed, leaked, True) == outcome


def test_sales_that_did_not_move_refute_a_large_promise():
    """With no promise, the same sales read "unclear": see `test_the_true_lift_is_measured`."""
    study = bakeries.on_trial()
    study = study.with_shop_tests([replace(study.shop_test, promised=PROMISED)])
    sales = bakeries.sold(study.schedule(), elasticity=1)
    readout = study.with_test_sales(bakeries.as_file(sales)).shop_test.readout
    assert readout.lift_low < 0 < readout.lift_high and readout.outcome == "failed"


def test_the_arms_stand_at_what_was_expected_before_a_split_and_part_by_the_lift_in_it():
    study = bakeries.on_trial()
    sales = bakeries.as_file(bakeries.sold(study.schedule()))
    readout = study.with_test_sales(sales).shop_test.readout
    before, during = readout.arms.loc[:-1].mean(), readout.arms.loc[0:].mean()
    assert before.tolist() == pytest.approx([1, 1], abs=0.03)
    assert during["test"] / during["control"] - 1 == pytest.approx(readout.lift, abs=0.02)


def test_a_weekly_test_is_not_complete_without_its_last_week():
    study = bakeries.read().with_test(subject="prices", periods=14)
    sales = bakeries.sold(study.schedule())
    study = study.with_test_sales(bakeries.as_file(sales[sales["date"] < sales["date"].max()]))
    assert not study.shop_test.readout.complete


def test_an_erratic_row_weighs_less():
    adjustment = Adjustment(np.ones((2, 1)), np.array([1.0, 0.5]), np.zeros((2, 1)))
    steady, erratic = Ridge(adjustment, adjustment.baseline).scores(np.ones(2))
    assert steady == pytest.approx(2 * erratic)
