"""The money that a plan claims and the verdict on it, in cases small enough to check by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from hicoab_core.demand.gain import Gain
from hicoab_core.demand.plan_checks import straying_check
from hicoab_core.demand.priors import PRICE_LEEWAY
from hicoab_core.errors import InputError
from hicoab_core.evidence.verdict import Assessment, Check
from hicoab_core.planning.changes import changed_lines, partners, sized_to
from hicoab_core.planning.decisions import Action, Decision, PlanChoice
from hicoab_core.planning.margins import effects
from hicoab_core.planning.practical.moves import Move, carried_out
from hicoab_core.planning.practical.planner import _resized
from hicoab_core.planning.results import AT_A_LOSS
from hicoab_core.sales.history import Shelves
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


def test_only_accepted_and_required_decisions_are_carried_out():
    history, plan = practical_study().history, practical_study().plan
    first, second, *rest = plan.decisions
    agreed = replace(first, status="accepted"), replace(second, status="required")
    shelves = replace(plan, decisions=(*agreed, *rest)).accepted(history)
    wanted = carried_out(history, plan.current, [first.action, second.action])
    assert changed_lines(plan.current, shelves).any() and not changed_lines(wanted, shelves).any()


def test_side_effects_are_never_scaled_above_what_the_model_expects():
    stage, plan = practical_study().stage(), practical_study().plan
    move = plan.current, plan.planned
    raw = stage.gain_model.gain(*move)
    doubled = replace(raw, reward=2 * raw.reward - raw.current_reward)
    assert stage.effects(move, doubled).profit == pytest.approx(stage.effects(move, raw).profit)


def test_a_least_width_is_added_to_the_interval_of_any_change_and_not_of_none():
    gain_model, plan = practical_study().stage().gain_model, practical_study().plan
    bare, wide = (gain_model.gain(plan.current, plan.planned, None, least) for least in (0.0, 0.01))
    assert (bare.low - wide.low, wide.high - bare.high) == pytest.approx((0.01, 0.01))
    unchanged = gain_model.gain(plan.current, plan.current, None, 0.01)
    assert (unchanged.low, unchanged.high) == pytest.approx((0, 0))


@pytest.mark.parametrize("prices", [(), (0.0,), (np.inf,), (1.0, 2.0)])
def test_a_decision_needs_one_real_price_for_each_location(prices):
    with pytest.raises(InputError, match="one price above zero"):
        Action("raise", ("p0",), locations=("s0",), prices=prices)


def test_on_a_large_shelf_a_lone_addition_is_paired_with_the_removal_of_like_price():
    price, added = np.append(np.arange(1.0, 151), 70.1), np.arange(151)[None] == 150
    assert partners(price, added, ~added)[0, 150] == 69


def test_a_decisions_interval_is_its_own_gains_in_money():
    gain_model, plan = practical_study().stage().gain_model, practical_study().plan
    decision = plan.decisions[0]
    alone = carried_out(practical_study().history, plan.current, [decision.action])
    gain = gain_model.gain(plan.current, alone, None, 0.0)
    ends = np.array([gain.low - gain.gain, gain.high - gain.gain]) * gain.current_reward
    assert (decision.low, decision.high) == pytest.approx(decision.worth + ends)


def test_the_interval_of_a_reward_holds_that_of_its_gain_and_no_loss_is_reported():
    plan = practical_study().plan
    gain_model = practical_study().stage().gain_model
    gain = gain_model.gain(plan.current, plan.planned, None, 0.5)
    assert gain.reward_low < gain.current_reward * (1 + gain.low)
    assert gain.reward_high > gain.current_reward * (1 + gain.high)
    assert plan.gain.current_reward > 0 and AT_A_LOSS not in plan.notes


@pytest.mark.parametrize(("incoming", "price"), [(1, 7.5), (2, 3.0)])
def test_an_edited_swap_keeps_its_price_unless_it_brings_in_another_product(incoming, price):
    history, today = practical_study().history, practical_study().plan.current
    ids, here = history.products.index, (history.locations.index[0],)
    swap = Action("swap", (ids[0],), ids[1], here, (7.5,))
    decision = Decision(swap, "open", 0, 0, 0, 0, 0, 0, (), (0, 0), (0, 0))
    today = replace(today, price=np.full(today.price.shape, 3.0))
    assert decision.edited(history, today, here, ids[incoming], None).prices == (price,)


def test_a_plans_own_figures_are_units_times_prices():
    study, plan = practical_study(), practical_study().plan
    market, decision = study.stage().gain_model.market, plan.decisions[0]
    alone = carried_out(study.history, plan.current, [decision.action])
    before, after = (market.line_units(s) * s.price for s in (plan.current, alone))
    lines = Move.of(study.history, decision.action).lines
    assert decision.own_revenue == pytest.approx((before[lines].sum(), after[lines].sum()))
    typical = before.sum(axis=1) / plan.current.sizes
    assert np.allclose(plan.changes["typical_sales"], typical[plan.changes["location"]])


def test_prices_just_beyond_the_record_pass_with_a_word_on_how_far():
    stage = practical_study().stage()
    now, market = stage.shop.current, stage.gain_model.market
    told = {}
    for level in np.arange(1, 1.5, 0.01):
        dearer = replace(now, price=level * market.usual_price * np.ones_like(now.price))
        straying = straying_check(stage.offers, market, now, dearer)
        told[straying.status, f"less than {100 * PRICE_LEEWAY:.0f} points" in straying.finding] = 1
    assert list(told) == [("pass", False), ("pass", True), ("warn", False)]


def test_side_effects_shrink_with_the_gain():
    stage, plan = practical_study().stage(), practical_study().plan
    move = plan.current, plan.planned
    raw = stage.gain_model.gain(*move)
    halved = replace(raw, reward=(raw.reward + raw.current_reward) / 2)
    whole = stage.effects(move, raw).profit
    assert whole > 0 and stage.effects(move, halved).profit == pytest.approx(whole / 2)


@pytest.mark.parametrize(("typed", "kind"), [(2.5, "raise"), (1.5, "cut")])
def test_a_typed_price_decides_whether_a_decision_is_a_rise(typed, kind):
    rise = Action("raise", ("p0",), locations=("s0",), prices=(2.2,))
    decision = Decision(rise, "open", 0, 0, 0, 0, 0, 0, (2.0,), (0, 0), (0, 0))
    assert decision.edited(None, None, ("s0",), "", typed).kind == kind


def test_a_swap_must_name_what_comes_in():
    with pytest.raises(InputError, match="wrong number of products"):
        Action("swap", ("p0",), locations=("s0",), prices=(1.0,))


def test_accepting_an_edit_puts_it_in_the_plan():
    study = practical_study()
    action = next(d.action for d in study.plan.decisions if d.action.prices)
    edit = replace(action, prices=tuple(price + 0.01 for price in action.prices))
    decisions = study.reviewed([PlanChoice(edit)]).plan.decisions
    assert [d.action for d in decisions if d.status == "accepted"] == [edit]
