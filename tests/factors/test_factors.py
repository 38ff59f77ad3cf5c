from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import PoissonRegressor

from benchmarks.factors import invented, tells
from benchmarks.planted_stories import NO_STORIES, STORIES, planted_shop
from hicoab_core import InputError, Recipe
from hicoab_core.factors import wording
from hicoab_core.factors.baseline import fit_baseline
from hicoab_core.factors.groups import store_groups
from hicoab_core.factors.headings import spoken_heading, spoken_value
from hicoab_core.factors.product_sets import product_sets
from hicoab_core.factors.spec import FactorSpec
from tests.factors.posh_shop import PRODUCTS, STORES, chain, fitted, posh_chain, posh_oak


@pytest.mark.parametrize("kind", STORIES)
def test_a_planted_story_is_the_only_one_told(kind):
    study, story = planted_shop(kind, seed=2)
    (factor,) = study.factors.found
    assert factor.steady and tells(factor, story)


@pytest.mark.parametrize("kind", NO_STORIES)
def test_no_story_is_made_of_prices_ranges_or_chance(kind):
    assert not invented(planted_shop(kind, seed=2)[0].factors, kind)


def test_the_multiple_and_the_money_are_those_of_a_pivot_table():
    study, lines = posh_chain()
    table = 2 * lines.pivot_table("units", "store_type_name", "brand", aggfunc="sum")
    usual = table.loc["POSH"].sum() * table["Oak"].sum() / table.sum().sum()
    factors = study.factors
    (factor,) = factors.found
    assert factor.leanings[0].multiple == pytest.approx(table.at["POSH", "Oak"] / usual, rel=1e-3)
    assert factor.money == pytest.approx((table.at["POSH", "Oak"] - usual) / 40, rel=1e-3)
    assert wording.suggested_name(factors, factor) == "Oak sells more in Posh stores"
    assert wording.sentence(factors, factor) == (
        "Oak (brand) sells 1.2× its usual share in Posh stores (store type), worth 960 a week, "
        "against 0.8× in Plain stores."
    )
    assert factor.evidence.miss_with < 0.1 * factor.evidence.miss_without + 0.01


def test_a_taste_that_faded_is_not_steady():
    study, _ = chain(lambda lines: 100 + 100 * (posh_oak(lines) & (lines["week"] < "2023-05-20")))
    (factor,) = study.factors.found
    assert (factor.steady, factor.evidence.folds_agreeing) == (False, 2)
    assert set(store_groups(study.factors, FactorSpec()).labels) == {"All stores"}


def test_with_no_tables_products_and_stores_are_listed():
    study, _ = chain(lambda lines: 100 + 100 * posh_oak(lines), products=None, stores=None)
    factors = study.factors
    (lead,) = factors.found[0].leanings
    assert {each.label for each in lead.sets} == {"P0", "P3", "P6", "P9"}
    assert set(lead.at.labels) == {"A", "D", "G"}
    labels = store_groups(factors, FactorSpec()).labels
    assert labels == (labels[0], "Other stores", "Other stores") * 3


def test_the_baselines_price_effect_is_that_of_a_poisson_regression():
    rng = np.random.default_rng(1)
    study, offers = posh_chain()[0], posh_chain()[0].offers
    price = 2 * rng.choice([0.7, 1.0], len(offers))
    offers = replace(offers, price=price, revenue=offers.revenue * (price / 2) ** -1.5)
    priced = np.log(fit_baseline(study.history, offers).priced)
    design = np.column_stack([np.log(price), np.eye(108)[offers.location * 12 + offers.product]])
    oracle = PoissonRegressor(alpha=1e-8, solver="newton-cholesky").fit(design, offers.revenue)
    assert np.polyfit(np.log(price), priced, 1)[0] == pytest.approx(oracle.coef_[0], abs=0.05)


def test_sets_count_once_and_sizes_compare_within_a_category():
    products = pd.DataFrame(
        {
            "category": ["Tea"] * 6 + ["Rice"] * 6,
            "aisle_name": ["Drinks"] * 6 + ["Dry"] * 6,
            "pack": [f"{grams} g" for grams in (20, 20, 40, 40, 80, 80, *[500] * 4, 900, 900)],
        },
        posh_chain()[0].history.products.index,
    )
    history = replace(posh_chain()[0].history, products=products)
    sets = product_sets(history, np.ones(12), np.ones(12), None)
    held = {each.label: np.flatnonzero(each.members).tolist() for each in sets[:-12]}
    assert held.keys() == {"Tea", "Rice", "larger packs", "smaller packs"}
    assert held["larger packs"] == [4, 5, 10, 11]


def test_words_from_names_count_only_while_the_user_keeps_them():
    study, _ = planted_shop("a word in summer, one shop, no tables", seed=2)
    assert study.factors.found[0].leanings[0].sets[0].form == "word"
    refused = study.with_recipe(replace(study.recipe, factors=FactorSpec(words=("Alder",))))
    assert refused.factors.found[0].leanings[0].sets[0].form == "product"


def test_groups_follow_the_factor_and_take_the_users_edits():
    factors = posh_chain()[0].factors
    grouping = store_groups(factors, FactorSpec())
    assert grouping.labels == ("Posh stores", "Plain stores", "Plain stores") * 3
    assert grouping.steadiness == 1
    plain, posh = grouping.groups
    assert posh.over[0].products.label == plain.under[0].products.label == "Oak"
    recipe = Recipe.from_toml('[factors.groups]\nMine = ["A", "B", "Closed"]')
    assert store_groups(factors, recipe.factors).labels[:3] == ("Mine", "Mine", "Plain stores")
    with pytest.raises(InputError, match="location A is in 2 groups"):
        Recipe.from_toml('[factors.groups]\nMine = ["A"]\nYours = ["A"]')


def test_a_long_name_still_fits_a_line():
    long = PRODUCTS.replace("Oak", "Oak " * 30 + "end")
    factors = chain(lambda lines: 100 + 100 * posh_oak(lines), products=long)[0].factors
    name = wording.suggested_name(factors, factors.found[0])
    assert len(name) <= wording.LONGEST_NAME and name.endswith("sells more in Posh stores")


def test_codes_are_spoken_as_words():
    headings = ("avg_basket_qty", "houseValue", "tier_value_name", "AGE60")
    assert [*map(spoken_heading, headings)] == ["average basket", "house value", "tier", "AGE60"]
    values = ("BOB'S BEST", "TX", "iPod", 3.0)
    assert [*map(spoken_value, values)] == ["Bob's Best", "TX", "iPod", "3"]


@pytest.mark.parametrize("change", [2, 0.5])
def test_of_two_kinds_the_rarer_is_named_whichever_way_it_leans(change):
    products = PRODUCTS.assign(brand=PRODUCTS["brand"].where(PRODUCTS["brand"] == "Oak", "Own"))
    study, _ = chain(lambda lines: 100 * change ** posh_oak(lines), products=products)
    (name,) = study.factor_table()["name"]
    assert name == f"Oak sells {'more' if change > 1 else 'less'} in Posh stores"


def test_a_name_given_to_a_factor_of_theta_names_the_taste_that_it_holds():
    study = fitted()
    loadings = study.loadings.varimax.actions.query("label == 'Oak' and term == ''")
    oak = int(loadings.loc[loadings["loading"].abs().idxmax(), "factor"])
    names = ["Mine" if at == oak else "Another" for at in range(study.loadings.varimax.count)]
    named = study.with_loading_names(names)
    # The other name holds no taste, and is listed apart so that it is not lost.
    listed = named.factor_table()[["name", "kind"]].to_numpy().tolist()
    assert listed == [["Mine", "taste"], ["Another", "raw"]]
    assert "Another" in set(named.factor_loadings()["factor"])
    edited = named.with_recipe(replace(study.recipe, factors=FactorSpec(groups={"X": ("A",)})))
    assert edited.loading_names == named.loading_names and edited.factors is named.factors


def test_a_factor_with_two_ends_names_both_in_a_line():
    def units(lines):
        plain_ash = (lines["brand"] == "Ash") & (lines["store_type_name"] == "PLAIN")
        return 100 + 100 * posh_oak(lines) + 100 * plain_ash

    products = PRODUCTS.replace({"Oak": "Old Oak Farm", "Ash": "Ash & Sons"})
    (name,) = chain(units, products=products)[0].factor_table()["name"]
    assert name in (
        "Posh stores favour Old Oak Farm; Plain stores, Ash & Sons",
        "Plain stores favour Ash & Sons; Posh stores, Old Oak Farm",
    )


@pytest.mark.parametrize("weeks", [[], [3, 35], range(12)], ids=["never", "strays", "delisted"])
def test_zeros_written_for_a_product_that_is_not_carried_are_no_taste(weeks):
    def units(lines):
        on_sale = (lines["week"].rank(method="dense") - 1).isin(weeks)
        return 100 * (on_sale | ~posh_oak(lines))

    assert chain(units, zeros=True)[0].factor_table().empty


def test_a_store_of_no_stated_type_goes_with_those_that_it_buys_like(monkeypatch):
    # As in a large chain, one store is too few for a group of its own.
    monkeypatch.setattr("hicoab_core.factors.groups._LEAST_SIZE", 0.2)
    blank = STORES.assign(store_type_name=["", *STORES["store_type_name"][1:]])
    study, _ = chain(lambda lines: 100 + 100 * posh_oak(lines), stores=blank)
    assert store_groups(study.factors, FactorSpec()).labels[:2] == ("Posh stores", "Plain stores")
