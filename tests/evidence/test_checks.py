import numpy as np
import pandas as pd
import pytest

from hicoab_core.evidence.checks import (
    placebo_check,
    skill_check,
    variation_checks,
)
from hicoab_core.features.availability import infer_offers
from hicoab_core.lowrank.folds import block_bootstrap_weights, forward_split, time_blocks
from tests.features.small_history import history_of

PERIOD = np.repeat(np.arange(100), 10)


def holdout(seed, real=0.0, imagined=0.0):
    """The model sees a `real` effect and an `imagined` one."""
    rng = np.random.default_rng(seed)
    effect, phantom, noise = rng.normal(size=(3, len(PERIOD)))
    return pd.DataFrame(
        {
            "period": PERIOD,
            "actual": 100 + real * effect + 2 * noise,
            "predicted": 100 + real * effect + imagined * phantom,
            "baseline": 100.0,
        }
    )


def test_real_skill_passes_and_imagined_skill_fails():
    assert skill_check("", holdout(0, real=2)).status == "pass"
    assert skill_check("", holdout(0, imagined=1)).status == "fail"


def test_a_forecast_that_is_about_the_same_does_not_pass():
    table = holdout(0).assign(predicted=lambda rows: 100 + 0.001 * (rows["actual"] - 100))
    check = skill_check("", table, decisive=False)
    assert (check.status, "about the same" in check.finding) == ("warn", True)


@pytest.mark.parametrize(
    ("real", "rivals", "status"), [(5, 0, "pass"), (5, 1, "warn"), (5, 4, "fail"), (-1, 0, "fail")]
)
def test_the_placebo_counts_shifts_that_do_as_well(real, rivals, status):
    assert placebo_check(real, [6] * rivals + [-2] * (19 - rivals)).status == status


def statuses(prices, promoted):
    rows = [(t, 0, 0, price, 9) for t, price in enumerate(prices)]
    offers = infer_offers(history_of(rows, {"Promotion": promoted}))
    return [check.status for check in variation_checks(offers)]


def test_prices_must_vary_and_apart_from_promotions():
    promoted = np.arange(12.0) % 2
    assert statuses([2.0] * 12, promoted) == ["fail"]
    assert statuses(2 - 0.4 * promoted, promoted) == ["pass", "warn"]
    assert statuses(2 - 0.4 * (np.arange(12) % 3), promoted) == ["pass", "pass"]


def test_time_is_split_into_runs_that_skip_closed_periods():
    periods = np.array([0, 0, 1, 2, 5, 6, 6, 7])
    assert [block.tolist() for block in time_blocks(periods, 2)] == [[0, 1, 2], [5, 6, 7]]
    assert [part.tolist() for part in forward_split(periods)] == [[0, 1, 2, 5], [6, 7]]


def test_bootstrap_weights_are_shared_by_neighbouring_periods():
    weights = block_bootstrap_weights(PERIOD, np.random.default_rng(0))
    assert weights.min() > 0
    assert weights.mean() == pytest.approx(1)
    assert np.count_nonzero(np.diff(weights)) in (19, 20)


def test_a_clear_but_tiny_skill_is_not_enough():
    table = holdout(0).assign(predicted=lambda rows: 100 + 0.005 * (rows["actual"] - 100))
    check = skill_check("", table)
    assert (check.status, "1% lower" in check.finding) == ("warn", True)


def test_a_saving_from_one_period_is_not_called_total_or_chance():
    table = holdout(0, imagined=0.5)
    table.loc[0, "baseline"] = 1e5
    finding = skill_check("", table).finding
    assert "100%" not in finding and "too uneven" in finding
