"""Tests in which each decision has its own arms, in shops whose shoppers are known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.meta_analysis import combine_effects

from hicoab_core import InputError, Study
from hicoab_core.planning.scenarios import Edit, Scenario
from hicoab_core.present.tables.shop_tests import decision_records, ledger
from hicoab_core.shop_tests.pooling import _shrunk, _signs
from hicoab_core.shop_tests.schedule import switches
from tests.cli.test_commands import record
from tests.planning.planned_shop import planned_study, practical_study
from tests.promotions import hi_lo_shop
from tests.promotions.test_calendar import study as promoting_study
from tests.shop_tests import bakeries
from tests.shop_tests.bakeries import PRICES, as_file, sold_unevenly


@cache
def designed(shops=20, **choices):
    return bakeries.read(shops).with_test(design="decisions", subject="prices", **choices)


@cache
def finished(shops=20, **choices):
    study = designed(shops, **choices)
    return study.with_test_sales(as_file(sold_unevenly(study.schedule())))


def by_product(study):
    records = decision_records(study.history, study.shop_test)["decisions"]
    return {product: each for each in records for product in each["products"]}


def relative_price(schedule, product):
    return schedule.query("product == @product")["price"].max() / PRICES[product]


def test_each_decision_gets_its_own_lift_worth_and_answer():
    study = finished()
    found, schedule = by_product(study), study.schedule()
    for product, outcome in {"Rye": "keep", "Tart": "undo", "Bun": "undo"}.items():
        price, each = relative_price(schedule, product), found[product]
        units = price ** -bakeries.ELASTICITIES[product]
        usual = PRICES[product] * bakeries.POPULARITY[product] * sum(1 + np.arange(20) / 10)
        assert each["units_lift"] == pytest.approx(units - 1, abs=0.02)
        assert each["worth"] == pytest.approx(usual * (units * price - 1), rel=0.3)
        assert each["outcome"] == outcome
    assert study.shop_test.readout.diversion.estimate == pytest.approx(0, abs=0.2)
    assert len(ledger(study.history, study.shop_tests)) == len(study.shop_test.decisions)


def test_a_decisions_lift_and_interval_agree_with_statsmodels():
    sales = sold_unevenly(designed().schedule()).assign(arm=designed().schedule()["arm"] == "test")
    rows = sales.query("product == 'Bun' and date > date.min()")
    size = 1 + rows["location"].str[-2:].astype(int) / 10
    columns = pd.get_dummies(rows["date"]).assign(arm=rows["arm"]).astype(float)
    fit = sm.GLM(rows["units"], columns, sm.families.Poisson(), exposure=size).fit()
    low, high = np.expm1(fit.conf_int(0.1).loc["arm"])
    found = by_product(finished())["Bun"]
    assert found["units_lift"] == pytest.approx(np.expm1(fit.params["arm"]), abs=0.005)
    assert found["units_high"] - found["units_low"] == pytest.approx(high - low, rel=0.5)


def test_shrinking_agrees_with_statsmodels_random_effects():
    rng = np.random.default_rng(0)
    estimates, errors = rng.normal(0.1, 0.1, 200), rng.uniform(0.04, 0.08, 200)
    fit = combine_effects(estimates, errors**2, method_re="dl")
    kept = fit.tau2 / (fit.tau2 + errors**2)
    expected = fit.mean_effect_re + kept * (estimates - fit.mean_effect_re)
    assert _shrunk(estimates, errors)[0] == pytest.approx(expected, abs=0.003)


def test_where_nothing_changed_few_tests_keep_anything():
    scores = np.random.default_rng(0).normal(size=(300, 12))
    signs = [_signs(own, np.divide(*_shrunk(own, np.ones(12))), 0.9) for own in scores]
    assert 0 < np.mean([(each > 0).any() for each in signs]) <= 0.1


def test_rivals_that_win_the_lost_sales_are_counted_and_do_not_bias_the_lift():
    schedule = designed().schedule()
    plain, own = bakeries.sold(schedule, 0), bakeries.sold(schedule, 2)
    usual = schedule["product"].map(bakeries.POPULARITY)
    lost = usual * (1 - (schedule["price"] / schedule["product"].map(PRICES)) ** -2.0)
    size = 1 + schedule["location"].str[-2:].astype(int) / 10
    won = 0.8 * size * lost.groupby([schedule["date"], schedule["location"]]).transform("sum")
    # Scones are not repriced, and take up most of what the others lose.
    units = np.where(schedule["product"] == "Scone", plain["units"] + won.round(), own["units"])
    study = designed().with_test_sales(as_file(own.assign(units=units)))
    truth = relative_price(schedule, "Bun") ** -2.0 - 1
    assert by_product(study)["Bun"]["units_lift"] == pytest.approx(truth, abs=0.02)
    assert study.shop_test.readout.diversion.low > 0.6


def test_one_shop_is_read_through_busy_weeks_that_swamp_any_one_change():
    def busy(sales, seed):
        week, weeks = pd.factorize(sales["date"])
        footfall = np.random.default_rng(seed).lognormal(0, 0.3, len(weeks))[week]
        return as_file(sales.assign(units=(sales["units"] * footfall).round()))

    study = Study.read(busy(bakeries.sold(bakeries.usual_shelves(1, 40)), 0))
    study = study.with_test(design="decisions", subject="prices", periods=24, switches=12)
    assert len(switches(study.shop_test)) <= 13
    found = by_product(study.with_test_sales(busy(sold_unevenly(study.schedule()), 1)))
    assert found["Bun"]["units_low"] < relative_price(study.schedule(), "Bun") ** -2.5 - 1
    assert found["Bun"]["units_high"] < -0.08


def test_a_decision_that_the_shops_ignored_is_not_run_and_the_rest_are_read():
    schedule = designed().schedule()
    schedule.loc[schedule["product"] == "Rye", "price"] = PRICES["Rye"]
    missing_week = schedule["date"] == schedule["date"].unique()[3]
    found = by_product(designed().with_test_sales(as_file(sold_unevenly(schedule[~missing_week]))))
    assert (found["Rye"]["outcome"], found["Rye"]["followed"]) == ("not run", 0)
    assert (found["Bun"]["outcome"], found["Bun"]["followed"]) == ("undo", 1)


def test_an_early_look_keeps_nothing():
    schedule = designed().schedule()
    early = schedule[schedule["date"] < schedule["date"].unique()[5]]
    study = designed().with_test_sales(as_file(sold_unevenly(early)))
    assert by_product(study)["Rye"]["outcome"] == "go on"
    assert not study.shop_test.over and study.shop_test.finding is None


@pytest.mark.slow
def test_the_next_plan_rolls_out_winners_takes_back_losers_and_spares_holdouts():
    study = finished(holdouts=3)
    spec = replace(study.recipe.plan, practical=True)
    study = study.with_recipe(replace(study.recipe, plan=spec)).planned()
    history, holdouts = study.history, list(study.shop_test.holdouts)
    prices = pd.DataFrame(study.plan.planned.price, history.locations.index, history.products.index)
    assert prices.loc[holdouts].to_dict("records") == [PRICES] * 3
    assert (prices.drop(holdouts)["Rye"] > PRICES["Rye"]).all()
    assert (prices["Bun"] <= PRICES["Bun"]).all()

    last = study.schedule().query("date == date.max()")
    rolled_out = last.assign(
        date="2024-12-02", price=prices.stack()[last.set_index(["location", "product"]).index].array
    )
    later = replace(study, fits={}).with_sales(as_file(sold_unevenly(rolled_out, seed=1)))
    assert "against the holdouts" in later.shop_test.readout.notes[-1]
    again = later.with_test(design="decisions", subject="prices")
    assert "Rye" not in by_product(again)
    assert set(holdouts).isdisjoint(again.shop_test.layout.locations)


def test_prices_stay_alike_within_a_zone():
    study = bakeries.read(20)
    locations = study.history.locations.assign(zone=np.arange(20) // 2)
    study = Study(replace(study.reading, history=replace(study.history, locations=locations)))
    study = study.with_test(design="decisions", subject="prices", zones="zone")
    schedule = study.schedule()
    zone = schedule["location"].map(locations["zone"])
    assert schedule.groupby(["date", zone, "product"])["price"].nunique().max() == 1
    read = study.with_test_sales(as_file(sold_unevenly(schedule)))
    assert by_product(read)["Bun"]["outcome"] == "undo"


@pytest.mark.slow
@pytest.mark.parametrize("study", [planned_study, practical_study])
def test_a_plans_decisions_keep_every_shelf_at_its_size(study):
    tested = study().with_test(design="decisions")
    lines = np.array([part.shelves.changed for part in tested.shop_test.decisions])
    assert lines.sum(axis=0).max() == 1
    assert (tested.schedule().groupby(["date", "location"]).size() == 6).all()


@pytest.mark.slow
def test_a_calendars_changes_are_tested_with_their_dips():
    study = promoting_study().with_calendar(promoting_study().calendar())
    study = study.with_test(design="decisions", subject="calendar")
    test, schedule = study.shop_test, study.schedule()
    assert (test.subject, test.periods) == ("calendar", 13 + 4)
    run = schedule.rename(columns={"location": "store"}).drop(columns="arm")
    sales = hi_lo_shop.sold(run.assign(regular_price=4.0, unit_cost=hi_lo_shop.COST), seed=1)
    found = by_product(replace(study, fits={}).with_test_sales(hi_lo_shop.as_file(sales)))
    assert {each["followed"] for each in found.values()} == {1}
    for part in test.decisions:
        last = max(
            step for step in range(17) if (test.by_step[step].changed & part.shelves.changed).any()
        )
        assert part.layout.timetable.counted[last : last + 5].all()


def test_the_commands_give_each_decision(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bakeries.read().save("shop.hicoab")
    design = record("test design shop.hicoab --design decisions -o schedule.csv")
    assert design["design"] == "decisions"
    assert all(each["detectable"] > 0 and each["power"] > 0.5 for each in design["decisions"])
    schedule = pd.read_csv("schedule.csv")
    assert (
        (schedule["arm"] == "test") == (schedule["price"] > schedule["product"].map(PRICES))
    ).all()
    sold_unevenly(schedule).to_csv("later.csv", index=False)
    read = record("test read shop.hicoab later.csv")["decisions"]
    assert [each["sentence"] for each in read] == [each["sentence"] for each in design["decisions"]]
    assert {"keep", "undo"} <= {each["outcome"] for each in read}


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"holdouts": 6}, "Holdouts must leave"),
        ({"zones": "county"}, "county"),
        ({"subject": "calendar"}, "no calendar to test"),
        ({"design": "whole", "switches": 2}, "by decision"),
    ],
)
def test_a_design_that_cannot_be_made_says_why(choices, words):
    with pytest.raises(InputError, match=words):
        bakeries.read().with_test(**{"design": "decisions"} | choices)


@pytest.mark.slow
def test_a_scenarios_promotion_stops_early_and_its_other_changes_are_decisions_too():
    edits = (
        Edit("P0", price=3.0, levers={"feature": 1.0}),
        Edit("P1", price=4.4),
        Edit("P2", offered=False),
    )
    study = hi_lo_shop.fitted().with_scenarios([Scenario("Idea", edits=edits)])
    study = study.with_test(design="decisions", scenario="Idea")
    schedule = study.schedule()
    promoted = schedule.query("product == 'P0' and arm == 'test'").groupby("date")["price"].max()
    assert (promoted == 3).tolist() == [True] * 5 + [False] * 3
    run = schedule.rename(columns={"location": "store"}).drop(columns="arm")
    sales = hi_lo_shop.sold(run.assign(regular_price=4.0, unit_cost=hi_lo_shop.COST), seed=1)
    read = replace(study, fits={}).with_test_sales(hi_lo_shop.as_file(sales))
    records = decision_records(read.history, read.shop_test)["decisions"]
    found = {each["sentence"]: each for each in records}
    assert found["Change the promotions on P0"]["units_low"] > 0
    assert found["Remove P2"]["worth"] < 0
