"""What must hold once the guide's steps are followed. `test_how_to.py` runs this on its copy."""

from dataclasses import replace
from functools import cache

import numpy as np

from hicoab_core import Recipe, Study
from hicoab_core.demand import priors
from hicoab_core.lab.shops.shop import open_shop
from hicoab_core.lab.shops.spec import ShopSpec
from hicoab_core.planning.decisions import PlanChoice
from hicoab_core.planning.rules import PlanSpec, Rules
from hicoab_core.planning.scenarios import Edit, Scenario
from hicoab_core.sales.account import Reading
from tests.shop_tests import bakeries

RULE = "No price rises"
PRICES_ONLY, NO_RISES = Rules(max_changes=0), Rules(max_changes=0, no_rises=True)


@cache
def fitted():
    shop = open_shop(ShopSpec("logit", 1, stores=6, products=12, slots=6, periods=48))
    return Study(Reading.of(shop.history), Recipe(reward="profit")).fitted()


def under(study, rules, **settings):
    return study.with_recipe(replace(study.recipe, plan=PlanSpec(rules, **settings)))


def rises(before, after):
    return int((before.offered & after.offered & (after.price > before.price)).sum())


def test_a_new_role_is_guessed_and_used():
    sales = bakeries.sold(bakeries.usual_shelves(1, 12))
    with_fee = sales.assign(price=sales["price"] + 0.25, Flaschenpfand=0.25)
    prices = Study.read(bakeries.as_file(with_fee)).history.lines["price"]
    assert set(prices.round(2)) == set(bakeries.PRICES.values())


def test_a_new_term_is_fitted_and_planned_with(monkeypatch):
    def units_at_higher_prices():
        stage = Study.open(fitted().to_bytes()).stage()
        dearer = replace(stage.shop.current, price=1.1 * stage.shop.current.price)
        return stage.gain_model.market.line_units(dearer)

    with_term = units_at_higher_prices()
    monkeypatch.setattr(priors, "CUBE", 1)
    assert not np.allclose(units_at_higher_prices(), with_term)


def test_a_new_rule_binds_both_plans_and_is_reported():
    for practical in (False, True):
        free, bound = (
            under(fitted(), rules, practical=practical, decisions=4).planned().plan
            for rules in (PRICES_ONLY, NO_RISES)
        )
        assert rises(free.current, free.planned) > 0 == rises(bound.current, bound.planned)
        assert bound.rule_effects.set_index("rule").loc[RULE, "binds"]


def test_a_new_rule_binds_a_review_and_what_is_run_next():
    plan = under(fitted(), PRICES_ONLY, practical=True, decisions=4).planned().plan
    accepted = [PlanChoice(d.action) for d in plan.decisions if d.action.kind == "raise"]
    study = under(fitted(), NO_RISES, practical=True, decisions=4).reviewed(accepted)
    assert accepted and any("no longer possible" in note for note in study.plan.notes)
    assert rises(study.plan.current, study.next_action(study.plan).shelves) == 0


def test_a_new_rule_turns_a_price_trial_into_a_cut():
    shelves = under(bakeries.read(), NO_RISES).with_test(subject="prices").shop_test.shelves
    assert shelves.changed.any() and rises(shelves.control, shelves.test) == 0


def test_a_new_rule_is_saved_and_a_what_if_reports_it():
    study = Study.open(under(fitted(), NO_RISES).to_bytes())
    assert Recipe.from_toml(study.recipe.to_toml()).plan.rules == NO_RISES
    stocked = study.history.products.index[study.stage().shop.current.offered[0]]
    dearer = Scenario(plan=study.recipe.plan, edits=(Edit(stocked[0], price=99.0),))
    assert RULE in study.what_if().outcome(dearer).broken_rules


def test_new_results_of_a_study_last_while_their_inputs_do():
    study = replace(bakeries.read(), remark="Kept")
    token = study.token
    same = under(study, Rules(slots=3))
    other = study.with_recipe(replace(study.recipe, reward="profit"))
    assert same.token is token and Study.open(same.to_bytes()).remark == "Kept"
    assert other.token is not token and other.remark is None
