"""What a read-out concludes from its interval and from the promise that was tested."""

from dataclasses import replace

import pytest

from hicoab_core.shop_tests.inference import LiftInterval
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
