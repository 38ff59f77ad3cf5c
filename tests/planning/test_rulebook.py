"""A clause that no planner has heard of binds them all, or else their output is refused."""

from dataclasses import replace

import numpy as np
import pytest

from hicoab_core.errors import InputError
from hicoab_core.planning import clauses
from hicoab_core.planning.binding import workable_limits
from hicoab_core.planning.clauses import Band, Clause, Quota
from hicoab_core.planning.optimiser import best_shelves
from hicoab_core.planning.practical.moves import after
from hicoab_core.planning.practical.rollout import due_moves
from hicoab_core.planning.practical.search import best_moves
from hicoab_core.planning.rulebook import BrokenRuleError
from hicoab_core.planning.rules import PlanSpec, Rules
from hicoab_core.planning.shop import ConfirmedChanges
from hicoab_core.shop_tests.trials import TrialShelves
from tests.planning.grocer import PRODUCTS, scope_and_markets
from tests.planning.logit_shop import logit_shop
from tests.planning.planned_shop import planned_study, with_replay
from tests.planning.test_practical_plan import without_costs

FOR_PROFIT = PlanSpec(practical=True, aim="profit", decisions=6)


@pytest.fixture
def add_rule(monkeypatch):
    def add(demands):
        def write(shop, rules):
            yield Clause(shop, "The new rule", None, **demands(shop))

        monkeypatch.setattr(clauses, "CLAUSE_WRITERS", [*clauses.CLAUSE_WRITERS, write])

    return add


def no_rises(shop):
    return {"band": Band(high=np.where(shop.current.offered, shop.current.price, np.inf))}


def rises(before, later):
    return before.offered & later.offered & (later.price > before.price)


def practical(spec=FOR_PROFIT, seed=0):
    scope, markets = scope_and_markets(seed, spec)
    return scope, after(scope.today, best_moves(scope, markets))


def trials(rules):
    study = planned_study()
    stage = study.stage()
    shop = stage.shop
    today = replace(shop.current, price=stage.regular, levers=0 * shop.current.levers)
    return TrialShelves(study.history, study.offers, today, today.price, shop.cost, PlanSpec(rules))


@pytest.mark.parametrize("one_shelf", [False, True])
def test_a_ceiling_moves_a_free_plans_prices_even_where_the_default_band_would_not(
    add_rule, one_shelf
):
    market, shop = logit_shop(0)
    shop, ceiling = replace(shop, spares_today=True), 0.97 * shop.current.price
    add_rule(lambda shop: {"band": Band(high=ceiling)})
    planned = best_shelves(market, workable_limits(shop, Rules(one_shelf=one_shelf)))
    assert planned.sizes.all() and (planned.price <= ceiling)[planned.offered].all()


def test_a_practical_plan_makes_the_cuts_that_a_ceiling_demands(add_rule):
    add_rule(lambda shop: {"band": Band(high=5.2)})
    scope, planned = practical()
    assert any(move.kind == "cut" for move in scope.required)
    assert planned.price[planned.offered & ~scope.promoted].max() <= 5.2


def test_a_product_that_must_be_stocked_joins_above_the_margin_floor():
    rules = Rules(must_stock=("p4",), margin_floor=0.27)
    scope, planned = practical(PlanSpec(rules, practical=True), seed=38)
    joined = planned.offered & ~scope.today.offered
    assert (1 - scope.shop.cost / scope.today.price)[joined].min() < 0.27
    assert (1 - scope.shop.cost / planned.price)[joined].min() >= 0.27


def test_a_confirmed_rise_is_not_rolled_out_against_a_rule(add_rule):
    def due():
        scope, _ = scope_and_markets(0, FOR_PROFIT)
        now, none = scope.today, np.zeros_like(scope.today.offered)
        tested = ConfirmedChanges(1.05 * scope.regular, np.log(1.05) * now.offered, none, none)
        return due_moves(replace(scope, shop=replace(scope.shop, confirmed=tested)))

    assert len(due()) >= len(PRODUCTS) / 2
    add_rule(no_rises)
    assert due() == []


def test_plans_for_other_aims_obey_a_new_rule(add_rule):
    add_rule(no_rises)
    settings = {"practical": True, "margin": 0.1, "rules": Rules(max_changes=0), "group_by": ()}
    ideas = without_costs(**settings).planned().aim_curve.plan(0.0).decisions
    assert "raise" not in {idea.action.kind for idea in ideas}


def test_a_rule_that_a_planner_cannot_steer_by_fails_loudly(add_rule):
    add_rule(lambda shop: {"check": lambda shelves: rises(shop.current, shelves)})
    market, shop = logit_shop(0)
    with pytest.raises(BrokenRuleError, match="The new rule"):
        best_shelves(replace(market, for_profit=True), workable_limits(shop, Rules()))
    with pytest.raises(BrokenRuleError, match="The new rule"):
        practical()
    with pytest.raises(InputError, match="No price is free"):
        trials(Rules()).price_trial(rise=True)


@pytest.mark.slow
@pytest.mark.parametrize("is_practical", [False, True])
def test_a_replay_obeys_a_band_and_is_refused_where_it_cannot_obey(add_rule, is_practical):
    """The second rule only watches, so the replay ends only if the first has bound it."""
    study = with_replay(planned_study(), trials=1, initial_periods=45)
    study = study.with_recipe(
        replace(study.recipe, plan=replace(FOR_PROFIT, practical=is_practical))
    )
    add_rule(lambda shop: {"check": lambda shelves: rises(shop.current, shelves)})
    with pytest.raises(BrokenRuleError):
        study.replayed()
    add_rule(no_rises)
    assert study.replayed().replay is not None


def test_a_range_trial_keeps_to_the_limit_on_swaps():
    def dropped(rules):
        maker = trials(rules)
        return (maker.today.offered & ~maker.range_trial().offered).sum(axis=1).max()

    assert dropped(Rules()) > 1 == dropped(Rules(max_changes=1))
    with pytest.raises(InputError, match="Your rules let none"):
        dropped(Rules(max_changes=0))


def test_a_range_trial_obeys_a_new_quota(add_rule):
    maker = trials(Rules())
    slow = (maker.today.offered & ~maker.range_trial().offered).any(axis=0)
    slow &= np.cumsum(slow) == 1
    add_rule(lambda shop: {"quotas": (Quota(slow, 1, 1),)})
    assert np.array_equal(
        trials(Rules()).range_trial().offered[:, slow], maker.today.offered[:, slow]
    )
