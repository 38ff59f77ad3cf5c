from dataclasses import astuple, replace

import numpy as np
import pytest

from hicoab_core.demand.priors import INTERVAL
from hicoab_core.errors import InputError
from hicoab_core.planning.rules import PlanSpec, Rules
from hicoab_core.planning.scenarios import Edit, NewProduct, Scenario
from hicoab_core.planning.whatif import WhatIf
from tests.planning.planned_shop import planned_study, simulated_shop, with_rules


@pytest.fixture(scope="module")
def what_if():
    study = planned_study()
    return study.what_if()


def test_no_edit_gives_the_figures_of_the_plan(what_if):
    gain = planned_study().plan.gain
    unchanged = what_if.outcome(Scenario())
    assert unchanged.unchanged
    assert unchanged.gain.reward == pytest.approx(gain.current_reward)
    assert astuple(what_if.outcome(Scenario(start="recommended")).gain) == pytest.approx(
        astuple(gain)
    )


def test_a_scenarios_rules_give_the_plan_made_under_them(what_if):
    outcome = what_if.outcome(Scenario(start="recommended", plan=PlanSpec(Rules(slots=4))))
    plan = with_rules(planned_study(), slots=4).planned().plan
    assert np.array_equal(outcome.shelves.offered, plan.planned.offered)
    assert outcome.gain.gain == pytest.approx(plan.gain.gain)


def test_an_edit_is_valued_as_the_true_shoppers_would(what_if):
    history, shop = planned_study().history, simulated_shop()
    edits = tuple(Edit(product, offered=True) for product in history.products.index)
    outcome = what_if.outcome(Scenario(edits=edits))
    after, before = (shop.expected(s, outcome.period) for s in (outcome.shelves, outcome.current))
    assert outcome.gain.low < after.sum() / before.sum() - 1 < outcome.gain.high
    assert "No more products than each shelf has now" in outcome.broken_rules


def test_an_edit_at_one_location_overrides_an_earlier_one_for_all(what_if):
    edits = (Edit("P01", offered=True, price=2.5), Edit("P01", "S2", price=3.0))
    shelves = what_if.outcome(Scenario(edits=edits)).shelves
    assert shelves.price[:, 0].tolist() == [2.5, 3.0, 2.5, 2.5, 2.5, 2.5]


def test_a_new_product_sells_by_its_attributes_and_earns_by_its_cost():
    study = planned_study()
    profit = WhatIf(
        replace(study.stage(), inputs=replace(study.recipe, reward="profit").plan_inputs()), None
    )

    def gain(cost=1.0, **attributes):
        outcome = profit.outcome(Scenario(new_products=(NewProduct("New", 3.0, cost, attributes),)))
        assert outcome.shelves.offered[:, -1].all()
        return outcome.gain.gain

    assert gain(cost=0.5) > gain(cost=2.9)
    assert gain(flavour="Herb") != gain(flavour="Cheese")


@pytest.mark.parametrize("context", [{"Heat": 40.0}, {"Fair": 1.0}])
def test_a_change_of_context_moves_the_reward_but_is_no_gain(what_if, context):
    changed = what_if.outcome(Scenario(context=context))
    assert changed.unchanged
    assert changed.gain.reward != what_if.outcome(Scenario()).gain.reward


def test_the_price_curve_agrees_with_the_same_edit(what_if):
    start = what_if.outcome(Scenario())
    product = int(np.flatnonzero(start.current.offered[1])[0])
    curve = what_if.price_curve(Scenario(), start.shelves, product, location=1)
    edit = Edit(start.history.products.index[product], "S2", price=curve["price"].iloc[0])
    gain = what_if.outcome(Scenario(edits=(edit,))).gain
    assert curve["change"].iloc[0] == pytest.approx(gain.reward - gain.current_reward)
    assert curve["high"].iloc[0] == pytest.approx(
        (gain.high - INTERVAL.least_half_width) * gain.current_reward
    )
    assert curve["units"].is_monotonic_decreasing


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (Scenario(edits=(Edit("P99", offered=True),)), "product “P99”"),
        (Scenario(edits=(Edit("P01", "S99"),)), "location “S99”"),
        (Scenario(edits=(Edit("P01", levers={"Radio": 1}),)), "promotion “Radio”"),
        (Scenario(new_products=(NewProduct("P01"),)), "already a product"),
        (Scenario(new_products=(NewProduct(attributes={"grams": "heavy"}),)), "holds numbers"),
        (Scenario(context={"Rain": 1}), "does not use “Rain”"),
    ],
)
def test_a_scenario_that_does_not_fit_is_explained(what_if, scenario, cause):
    with pytest.raises(InputError, match=cause):
        what_if.outcome(scenario)
