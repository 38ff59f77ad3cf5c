from dataclasses import replace

import numpy as np
import pytest

from hicoab_core import InputError, Study
from hicoab_core.planning.rules import PlanSpec, Rules
from hicoab_core.planning.scenarios import Edit, NewProduct, Scenario
from hicoab_core.present.sentences import shop_tests as words
from hicoab_core.sales.history import Shelves
from hicoab_core.shop_tests.change import TwoShelves
from hicoab_core.shop_tests.layouts import Setting, choose_layout
from hicoab_core.shop_tests.record import ShopTestSpec
from hicoab_core.shop_tests.schedule import switches
from tests.planning.planned_shop import planned_study
from tests.shop_tests import bakeries


def in_test_arm(study):
    schedule = study.schedule()
    return set(schedule["location"][schedule["arm"] == "test"])


def test_a_chain_is_split_and_only_the_test_arm_changes():
    study = bakeries.on_trial()
    schedule = study.schedule()
    assert (study.shop_test.design, len(in_test_arm(study))) == ("locations", 6)
    assert list(schedule) == ["date", "location", "arm", "product", "price"]
    assert (len(schedule), schedule["date"].min()) == (8 * 12 * 6, "2024-10-07")
    move = schedule["price"] / schedule["product"].map(bakeries.PRICES)
    assert (move[schedule["arm"] == "control"] == 1).all()
    assert 1.03 < move[move != 1].min() <= move.max() <= 1.1
    assert (np.round(schedule["price"] * 100) % 10 == 9).all()
    assert 1 < schedule["product"][move != 1].nunique() < 6


def test_the_seed_the_limit_and_those_left_out_are_obeyed():
    choices = {"subject": "prices", "locations": 3, "leave_out": ("Shop 04",), "delay": 2}
    first, again, other = (bakeries.read().with_test(seed=s, **choices) for s in (1, 1, 2))
    assert in_test_arm(first) == in_test_arm(again) != in_test_arm(other)
    assert len(in_test_arm(first)) == 3
    assert "Shop 04" not in first.shop_test.layout.locations
    assert first.schedule()["date"].min() == "2024-10-21"
    assert first.shop_test.detectable > bakeries.on_trial().shop_test.detectable


def test_a_single_shop_switches_in_blocks_and_lets_carry_over_fade():
    study = bakeries.on_trial(shops=1)
    timetable, arms = (
        study.shop_test.layout.timetable,
        study.schedule().groupby("date")["arm"].first(),
    )
    assert (study.shop_test.design, len(arms), (arms == "test").sum()) == ("calendar", 16, 8)
    switches = np.flatnonzero(arms.to_numpy()[1:] != arms.to_numpy()[:-1]) + 1
    assert len(switches) > 1
    assert not timetable.counted[switches].any()


def test_products_are_split_only_where_they_take_little_from_each_other():
    history = bakeries.read(shops=1).history
    now = Shelves(np.ones((1, 20), bool), np.ones((1, 20)), np.zeros((1, 20, 0)))
    ids = tuple(map(str, range(20)))
    shelves = TwoShelves(("Shop 00",), ids, (), now, replace(now, price=now.price * 1.1))
    designs = [
        choose_layout(
            history, shelves, now.price, ShopTestSpec(), Setting(independent=alone)
        ).design
        for alone in (True, False)
    ]
    assert designs == ["products", "calendar"]


def test_a_test_that_cannot_tell_says_so():
    study = bakeries.on_trial()
    assert words.design_doubts(study.history, study.shop_test) == []
    hopeless = replace(study.shop_test, alternatives=study.shop_test.alternatives.assign(power=0.2))
    assert "No test of up to 13 weeks" in words.design_doubts(study.history, hopeless)[0]


@pytest.mark.parametrize(
    ("shops", "choices", "message"),
    [
        (1, {"periods": 4}, "Allow at least 5 weeks"),
        (12, {"periods": 0}, "number of periods is 0"),
        (12, {"periods": 10**6}, "at most 366"),
        (12, {"leave_out": ("Nowhere",)}, "no location “Nowhere”"),
        (1, {"leave_out": ("Shop 00",)}, "Leave out fewer"),
        (12, {"scenario": "Mine"}, "not both"),
    ],
)
def test_bad_choices_are_refused_with_the_cure(shops, choices, message):
    with pytest.raises(InputError, match=message):
        bakeries.read(shops).with_test(subject="prices", **choices)


def test_a_range_trial_takes_off_a_slow_seller_unless_a_rule_keeps_it():
    def removed(study):
        before, after = switches(study.with_test(subject="range", periods=4).shop_test)[0]
        return set(study.history.products.index[(before.offered & ~after.offered).any(axis=0)])

    study = bakeries.read()
    assert removed(study) == {"Pie"}
    with pytest.raises(InputError, match="No product sells slowly enough"):
        removed(study.with_recipe(replace(study.recipe, plan=PlanSpec(Rules(must_stock=("Pie",))))))


def test_a_scenario_with_a_new_product_is_scheduled_and_outlives_saving():
    new = NewProduct("Launch", price=3.0)
    scenario = Scenario("Mine", edits=(Edit("P01", offered=False),), new_products=(new,))
    study = planned_study().with_scenarios([scenario]).with_test(scenario="Mine", periods=6)
    schedule = Study.open(study.to_bytes()).schedule()
    assert schedule.equals(study.schedule())
    assert set(schedule["arm"][schedule["product"] == "Launch"]) == {"test"}


def test_a_promotion_that_the_schedule_would_prolong_is_named():
    study = bakeries.on_trial()
    cut = replace(
        study.shop_test, regular_prices=study.shop_test.regular_prices * [1.3, 1, 1, 1, 1, 1]
    )
    for shop_test, named in ((cut, True), (study.shop_test, False)):
        doubts = words.design_doubts(study.history, shop_test)
        assert any("temporary price on 12 lines" in doubt for doubt in doubts) == named
