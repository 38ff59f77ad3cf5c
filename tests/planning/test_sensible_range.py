"""Advice that an owner would recognise, from a file to a plan."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from hicoab_core.features.availability import infer_offers
from hicoab_core.features.kinds import add_ons, kinds
from hicoab_core.planning.practical import planner
from hicoab_core.planning.practical.places import within_reach
from hicoab_core.planning.practical.scope import Scope
from hicoab_core.planning.practical.search import best_moves
from hicoab_core.planning.results import UNBELIEVABLE, assessed
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.sales.account import Reading
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study
from tests.planning.grocer import history_of, scope_and_markets

PRACTICAL = PlanSpec(practical=True)
WEEK = np.arange(110)


def planned(study, spec):
    return study.with_recipe(replace(study.recipe, plan=spec)).planned().plan


@pytest.fixture(scope="module")
def bakery():
    """Six loaves, then best sellers that are out of season, discontinued and about to start."""
    extras = [np.isin(WEEK % 52, range(20, 26)), WEEK < 95, np.isin(WEEK % 52, range(8, 14))]
    on_sale = np.column_stack([*np.ones((6, len(WEEK)), bool), *extras])
    sold = np.random.default_rng(0).poisson([90, 70, 50, 30, 8, 5, 60, 60, 60], on_sale.shape)
    price = np.array([2.0, 2.2, 2.4, 2.6, 2.8, 3.0, 4.0, 4.0, 4.0])
    history = history_of(np.where(on_sale, sold, np.nan)[:, None], price)
    return Study(Reading.of(history), Recipe()).fitted()


@pytest.mark.parametrize("spec", [PRACTICAL, PlanSpec()], ids=["practical", "free"])
def test_nothing_discontinued_or_out_of_season_comes_back(bakery, spec):
    plan = planned(bakery, spec)
    assert not plan.planned.offered[:, 6:].any()


def test_a_plan_with_nothing_sound_says_so_and_offers_a_test(bakery):
    plan = planned(bakery, PRACTICAL)
    assert not plan.decisions and not plan.rule_effects["binds"].any()
    assert "no price has ever changed. A price test" in plan.notes[0]


def test_a_large_gain_from_the_range_is_not_believed_where_nothing_limited_it(bakery):
    spec = replace(PlanSpec().rules, allow_discontinued=True)
    plan = planned(bakery, PlanSpec(spec))
    assert plan.gain.gain > 0.3 and UNBELIEVABLE in plan.assessment.checks
    assert plan.verdict == "unsupported"
    modest = replace(plan.gain, gain=0.05, range_gain=0.05)
    assert UNBELIEVABLE not in assessed(bakery.stage(), (plan.current, plan.planned), modest).checks


def test_one_off_items_are_not_restocked():
    sold = np.where(np.arange(60) // 2 == np.arange(30)[:, None], 1.0, np.nan)[:, None]
    history = history_of(sold, np.random.default_rng(0).uniform(5, 90, 60).round(2))
    plan = planned(Study(Reading.of(history), Recipe()), PRACTICAL)
    assert not plan.decisions and "Nothing on sale has sold twice" in plan.notes[0]


def test_an_add_on_is_known_by_its_baskets_or_its_name(tmp_path):
    rng, rows = np.random.default_rng(0), []
    for order, day in enumerate(pd.date_range("2024-01-01", periods=200).repeat(2)):
        extras = [name for name in ("Ribbon", "Cake") if rng.random() < 0.3]
        items = ["Repair service"] if order % 20 == 0 else [rng.choice(["Tea", "Cake"]), *extras]
        rows += [
            (day, f"A{order}", item, 0.5 if item == "Ribbon" else 3.0, 1) for item in set(items)
        ]
    columns = ["date", "order id", "product", "price", "quantity"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "orders.csv", index=False)
    history = Study.read(tmp_path / "orders.csv").history
    assert set(history.products.index[add_ons(history)]) == {"Ribbon", "Repair service"}


def test_with_no_category_kinds_come_from_names():
    names = (
        "Lime soda",
        "Cherry soda 1 l",
        "Original oat bar",
        "Original lemon iced tea",
        "A1",
        "B2",
    )
    kind = kinds(history_of(np.ones((2, 1, 6)), 2.0, product_names=names), "")
    assert kind.tolist() == [0, 0, 1, 2, 3, 3]


def range_moves(seed, **conventions):
    spec = replace(PRACTICAL, largest_move=0.0)
    scope, markets = scope_and_markets(seed, spec)
    scope = Scope.of(scope.shop, scope.regular, replace(scope.conventions, **conventions), spec)
    return scope.shop, best_moves(scope, markets)


@pytest.mark.parametrize("seed", range(3))
def test_swaps_are_like_for_like_in_price_and_role(seed):
    shop, moves = range_moves(seed)
    assert moves and all(np.ptp(np.log2(shop.usual_price[m.subjects])) <= 1 for m in moves)
    (extra,) = moves[0].products
    _, moves = range_moves(seed, add_ons=np.arange(10) == extra)
    assert not any(extra in move.subjects for move in moves)


@pytest.mark.parametrize("seed", range(3))
def test_with_no_slots_an_addition_needs_no_removal(seed):
    shop, moves = range_moves(seed, capacity=np.full(6, 8))
    assert {move.kind for move in moves} == {"add"}
    assert (shop.current.sizes + sum(move.where for move in moves)).max() == 8


@pytest.mark.parametrize(("stores", "travels"), [(3, True), (5, False)])
def test_what_only_one_store_of_a_chain_has_sold_stays_there(stores, travels):
    sold = np.full((20, stores, 3), 5.0)
    sold[:, 1:, 0] = sold[:, 2:, 1] = np.nan
    history = history_of(sold, 2.0)
    reach = within_reach(history, infer_offers(history), np.zeros(stores, int))
    assert reach[-1].tolist() == [travels, True, True] and reach[0].all()


def test_a_tier_of_prices_is_not_frozen_by_its_one_promoted_product():
    price = np.where(WEEK // 10 % 2, 2.2, 2.0)[:, None, None] * np.ones(14)
    price[4::15, :, 0] *= 0.7
    sold = np.random.default_rng(0).poisson(400 * price**-2.0).astype(float)
    study = Study(Reading.of(history_of(sold, price.round(2))), Recipe(plan=PRACTICAL)).fitted()
    stage = study.stage()
    shop = replace(stage.shop, price_held=np.zeros(14, bool))
    scope = Scope.of(shop, stage.regular, stage.conventions, PRACTICAL)
    movable = (scope.new_price != scope.today.price[..., None]).any(axis=(0, 2))
    assert not stage.conventions.family.any() and movable.tolist() == [False] + [True] * 13


@pytest.mark.parametrize(("new_share", "listed"), [(0.5, True), (1.0, False)])
def test_a_doubtful_addition_must_take_some_sales_from_its_rivals(monkeypatch, new_share, listed):
    sold = np.random.default_rng(0).poisson(50, (40, 6, 12)).astype(float)
    sold[:, 3:, 0] = sold[:20, 2, 0] = np.nan
    study = Study(Reading.of(history_of(sold, 2.0)), Recipe(plan=PRACTICAL)).fitted()
    decide = planner.PracticalPlanner._decision

    def doubtful(*arguments):
        decision = decide(*arguments)
        return replace(decision, low=-1.0, revenue=new_share * decision.own_revenue[1])

    monkeypatch.setattr(planner.PracticalPlanner, "_decision", doubtful)
    monkeypatch.setattr(planner, "assessed", lambda *_: SimpleNamespace(verdict="weak"))
    assert bool(study.planned().plan.decisions) == listed
