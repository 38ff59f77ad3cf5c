from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hicoab_core.factors.layout import ThetaLayout
from hicoab_core.factors.panels import centred
from hicoab_core.factors.profiles import look_alikes
from hicoab_core.factors.rotation import rotated_loadings
from hicoab_core.factors.spec import FactorSpec
from hicoab_core.present.sentences.fit import key_figures
from hicoab_core.sales.account import Reading
from tests.factors.posh_shop import chain, fitted, posh_chain, posh_oak, sensitive_shop


def test_the_loadings_multiply_to_the_planted_contrast():
    table = fitted().factor_loadings()
    assert list(fitted().factor_table()["source"]) == ["theta"]
    of = table.set_index(["side", "label"])["loading"]
    products, stores = (
        of["product", "P0"] - of["product", "P1"],
        of["location", "A"] - of["location", "B"],
    )
    assert products * stores == pytest.approx(np.log(2), rel=0.1)
    assert of["attribute", "Oak"] > 0 < of["attribute", "Posh"]


def test_two_tastes_of_equal_size_are_parted_by_varimax_and_multiply_back():
    places = posh_chain()[0].factors.places
    products = np.array([1, -1] * 3 + [0] * 6), np.array([0] * 6 + [1, -1] * 3)
    stores = np.array([1, -1, 0] * 3), np.repeat([1, -1, 0], 3)
    table = 0.3 * sum(map(np.outer, products, stores))
    found = rotated_loadings(places, table, [table] * 12)
    whole = sum(np.outer(each.products, each.levels) for each in found)
    assert whole == pytest.approx(centred(table, places.product_shares, places.level_shares))
    likeness = np.abs(np.corrcoef([each.levels for each in found], stores)[:2, 2:])
    assert (likeness.max(axis=0) > 0.95).all()


def test_a_pattern_that_differs_in_every_refit_is_not_steady():
    table, *refits = np.random.default_rng(0).normal(0, 0.1, (13, 12, 9))
    found = rotated_loadings(posh_chain()[0].factors.places, table, refits)
    assert found and not any(each.steady for each in found)


def test_a_penalty_that_empties_theta_leaves_the_taste_to_the_search():
    study = fitted()
    heavy = study.with_recipe(replace(study.recipe, fit=replace(study.recipe.fit, penalty=1e3)))
    table = heavy.fitted().factor_table()
    assert table[["name", "source"]].to_numpy().tolist() == [
        ["Oak sells more in Posh stores", "history"]
    ]


def test_a_theta_that_contradicts_the_sales_is_shown_as_unconfirmed():
    study = fitted()
    shares = study.fit.model.shares
    model = replace(study.fit.model, shares=replace(shares, coefficients=-shares.coefficients))
    fit = replace(study.fit, model=model, theta=model.theta, theta_draws=-study.fit.theta_draws)
    table = replace(study, fits={"lines": fit}).factor_table()
    assert table[["source", "kind", "steady"]].to_numpy().tolist()[:2] == [
        ["history", "taste", True],
        ["theta", "unconfirmed", False],
    ]


def test_the_papers_theta_tells_a_taste_that_shelf_totals_reveal():
    def units(lines):
        on_sale = np.random.default_rng(2).random(len(lines)) < 0.6
        return (100 + 200 * posh_oak(lines)) * on_sale

    study = chain(units)[0]
    study = study.with_recipe(replace(study.recipe, method="paper", offer="rows")).fitted()
    lead = study.factor_table().iloc[0]
    assert (lead["name"], lead["source"]) == ("Oak sells more in Posh stores", "theta")


def test_another_models_loadings_are_on_the_factors_own_scale():
    study, (factor,) = fitted(), fitted().factors.found
    layout = ThetaLayout(study.fit.model, study.history, study.offers)
    assert layout.product_loadings(factor) == pytest.approx(factor.loadings.products)


@pytest.mark.slow
def test_a_response_is_a_factor_of_its_own_and_is_counted_on_the_fit_page():
    study = sensitive_shop()[0]
    (response,) = study.factors.responses
    table = study.factor_table().set_index("kind")
    assert table.at["response", "name"] == "Plain stores answer more to price cuts"
    assert response.multiple / response.contrast == pytest.approx(0.9**-2, rel=0.04)
    assert key_figures(study, study.fit).patterns.value == str(table["steady"].sum()) == "2"
    assert not fitted().factors.responses


def test_a_stores_look_alikes_share_its_tastes():
    assert set(look_alikes(sensitive_shop()[0].factors, 0)[:2]) == {3, 6}


def test_a_name_outlasts_the_search_giving_way_to_theta():
    study = fitted()
    named = replace(study.recipe, factors=FactorSpec(names={"Oak by store type": "Mine"}))
    assert list(study.with_recipe(named).factor_table()["name"]) == ["Mine"]


def test_groups_are_the_same_before_and_after_a_fit():
    study = sensitive_shop()[0]
    unfitted = replace(study, fits={})
    pd.testing.assert_frame_equal(unfitted.location_groups(), study.location_groups())
    assert set(unfitted.factor_table()["source"]) == {"history"}


def test_a_shop_systems_bookkeeping_is_no_attribute():
    history = posh_chain()[0].history
    policy = np.where(history.products["brand"] == "Oak", "deny", "continue")
    products = pd.DataFrame({"Variant Inventory Policy": policy}, history.products.index)
    study = replace(posh_chain()[0], reading=Reading.of(replace(history, products=products)))
    assert {each.form for each in study.factors.found[0].leanings[0].sets} == {"product"}
