from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from hicoab_core.demand.checks import freak_sale_checks
from hicoab_core.errors import InputError
from hicoab_core.lab.shops.shop import open_shop
from hicoab_core.lab.shops.spec import ShopSpec
from hicoab_core.sales.account import Reading
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study
from tests.features.small_history import history_of

SMALL = ShopSpec(seed=2, stores=4, products=10, slots=6, periods=16)


def study_of(history, **fit):
    return Study(Reading.of(history), Recipe(fit=replace(Recipe().fit, **fit)))


@cache
def validation(exact, changed_period=None):
    history = open_shop(SMALL, writes_zeros=False).history
    lines = history.lines.copy()
    rows = lines["period"] == changed_period
    lines.loc[rows, "units"] *= np.random.default_rng(0).integers(1, 9, rows.sum())
    lines["revenue"] = lines["units"] * lines["price"]
    return study_of(replace(history, lines=lines), exact_loo=exact).fitted().fit.validation


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("table", ["loo", "blocks", "forward"])
def test_a_held_out_periods_sales_never_change_its_own_prediction(exact, table):
    before, after = (
        getattr(validation(exact, changed), table).query("period == 14") for changed in (None, 14)
    )
    assert (after["actual"] > 2 * before["actual"]).all()
    for forecast in ("predicted", "baseline"):
        assert after[forecast].tolist() == pytest.approx(before[forecast].tolist(), rel=1e-9)


def test_the_quick_leave_one_out_says_so_and_is_near_the_exact_one():
    quick, exact = validation(False), validation(True)
    assert (quick.exact, exact.exact) == (False, True)
    assert quick.loo_error == pytest.approx(exact.loo_error, rel=0.1)
    assert quick.loo_error < quick.baseline_error


@pytest.mark.parametrize("kind", ["logit", "nested", "elastic", "promoted"])
def test_the_interval_holds_the_true_gain(kind):
    shop = open_shop(ShopSpec(kind, stores=10, products=20, slots=10, periods=78), rotation=2)
    plan = study_of(shop.history).planned().plan
    before, after = (shop.expected(s, plan.period).sum() for s in (plan.current, plan.planned))
    assert 0 < plan.gain.low <= after / before - 1 <= plan.gain.high < plan.gain.low + 0.25
    assert plan.verdict != "unsupported"


@pytest.mark.parametrize("kind", ["budget", "unrelated"])
def test_a_shop_that_cannot_gain_is_unsupported(kind):
    plan = (
        study_of(open_shop(replace(SMALL, kind=kind, stores=8, periods=60)).history).planned().plan
    )
    assert plan.verdict == "unsupported"
    assert plan.gain.low <= 0 <= plan.gain.gain < 0.02


def test_scrambled_history_is_unsupported():
    history = open_shop(replace(SMALL, periods=60), writes_zeros=True).history
    units = np.roll(history.lines["units"], len(history.lines) // 2)
    lines = history.lines.assign(
        units=units, revenue=np.roll(history.lines["revenue"], len(units) // 2)
    )
    assert study_of(replace(history, lines=lines)).fitted().fit.assessment.verdict == "unsupported"


@cache
def mixed_prices(**fields):
    rng = np.random.default_rng(0)
    rows = [(*key, rng.lognormal(2, 0.7), rng.poisson(30)) for key in np.ndindex(30, 3, 5)]
    return study_of(history_of(rows, **fields)).fitted().fit.assessment


def test_prices_that_only_say_what_was_bought_are_not_believed():
    failed = [check.finding for check in mixed_prices().checks if check.status == "fail"]
    assert any("stands for many items" in finding for finding in failed)


def test_prices_averaged_over_orders_are_doubted():
    question = "Did all shoppers see the same price?"
    assert question in [check.question for check in mixed_prices(from_orders=True).checks]
    assert question not in [check.question for check in mixed_prices().checks]


def test_a_history_that_cannot_be_fitted_says_why():
    with pytest.raises(InputError, match="too few periods"):
        study_of(history_of([(t, 0, 0, 2.0 + t, 5) for t in range(7)])).fitted()


def test_a_history_with_no_variation_gets_no_plan_and_is_pointed_to_a_test():
    rows = [(t, 0, j, 2.0, 5 + t) for t in range(20) for j in range(2)]
    plan = study_of(history_of(rows)).planned().plan
    assert (plan.verdict, plan.gain.gain, len(plan.changes)) == ("unsupported", 0, 0)
    assert any("hicoab test design" in check.advice for check in plan.assessment.checks)


def test_one_product_at_one_location_is_priced_from_its_totals():
    rng = np.random.default_rng(0)
    prices = np.round(5 * np.exp(rng.normal(0, 0.15, 80)), 2)
    rows = [(t, 0, 0, p, rng.poisson(400 * (p / 5) ** -2.0)) for t, p in enumerate(prices)]
    plan = study_of(history_of(rows)).planned().plan
    new, old = plan.planned.price[0, 0], plan.current.price[0, 0]
    assert new == pytest.approx(0.8 * np.median(prices), abs=0.03)
    assert plan.gain.low <= old / new - 1 <= plan.gain.high


def test_a_freak_sale_is_named():
    rows = [(*key, 2.0, 10**5 if key == (3, 1, 2) else 30) for key in np.ndindex(20, 3, 5)]
    (check,) = freak_sale_checks(history_of(rows))
    assert check.finding.startswith("P2 sold 100,000 units at S1 in the period 2024-01-22")
    assert freak_sale_checks(history_of(rows[60:])) == ()


def test_one_product_is_not_asked_what_it_takes_from_others_and_a_reading_doubt_is_carried():
    rng = np.random.default_rng(0)
    keys, doubt = list(np.ndindex(24, 3, 1)), "Is “Site” the location?"
    prices = rng.choice([4.0, 5.0], len(keys))
    rows = [(*key, p, rng.poisson(1e4 / p**2)) for key, p in zip(keys, prices, strict=True)]
    checks = study_of(history_of(rows, doubts=(doubt,))).fitted().fit.assessment.checks
    assert not [check for check in checks if "between products" in check.question]
    assert [check.finding for check in checks if check.status != "pass"] == [doubt]
