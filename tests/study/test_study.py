from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

from hicoab_core import InputError, Recipe, Study
from hicoab_core.evidence.fit import error_rate, wape
from hicoab_core.factors.listing import carried_names
from hicoab_core.planning.rules import Rules
from tests.study import awkward_shop

LINES = {"lines fit", "lines replay", "plan", "names"}
PAPER = {"paper fit", "paper replay"}
CHANGES = [
    ("method", "paper", set()),
    ("intake", {"period": "month"}, set()),
    ("reward", "profit", LINES | PAPER),
    ("offer", "span", LINES | PAPER),
    ("contexts", {"month": True}, LINES | PAPER),
    ("fit", {"seed": 1}, LINES | PAPER),
    ("lines", {"identity": False}, LINES),
    ("actions", {"encoding": "pooled"}, PAPER),
    ("factors", {"kaiser": True}, {"names"}),
    ("replay", {"seed": 1}, {"lines replay", "paper replay"}),
    ("plan", {"periods_ahead": 2}, {"plan"}),
    ("plan", {"rules": Rules(slots=2)}, {"plan", "lines replay", "paper replay"}),
    ("promotions", {"funding": 0.2}, set()),
    ("calendar", {"periods": 4}, set()),
]


def held(study):
    results = {f"{method} fit" for method in study.fits}
    results |= {f"{method} replay" for method in study.replays}
    return results | {n for n, r in (("plan", study.plan), ("names", study.names_by_method)) if r}


def changed(study, key, change):
    value = replace(getattr(study.recipe, key), **change) if isinstance(change, dict) else change
    return study.with_recipe(replace(study.recipe, **{key: value}))


@pytest.mark.parametrize(("key", "change", "lost"), CHANGES, ids=[row[0] for row in CHANGES])
def test_a_changed_choice_discards_exactly_what_depends_on_it(key, change, lost):
    study = awkward_shop.whole()
    after = changed(study, key, change)
    assert held(study) == LINES | PAPER
    assert held(after) == (LINES | PAPER) - lost
    assert after.scenarios == study.scenarios
    assert after.recipe.intake == study.reading.options


def test_every_part_of_the_recipe_has_its_dependants_stated():
    assert {row[0] for row in CHANGES} == {field.name for field in fields(Recipe)}


def test_what_was_worked_out_is_kept_only_while_it_holds():
    study = awkward_shop.whole()
    factors, offers = study.loadings, study.offers
    assert study.with_scenarios(()).loadings is factors
    assert changed(study, "factors", {"count": 1}).loadings.varimax.count == 1
    assert changed(study, "fit", {"seed": 1}).loadings is None
    assert changed(study, "fit", {"seed": 1}).offers is offers
    assert len(changed(study, "offer", "span").offers) > len(offers)


def test_promotions_are_valued_again_only_when_their_terms_change():
    study = awkward_shop.whole()
    ledger, planner = study.promotion_ledger, study.calendar_planner
    assert changed(study, "calendar", {"changes": 3}).calendar_planner is planner
    shorter = changed(study, "calendar", {"periods": 4})
    assert shorter.promotion_ledger is ledger and len(shorter.calendar_planner.draft.span) == 4
    funded = changed(study, "promotions", {"funding": 0.2}).promotion_ledger
    assert funded.record is ledger.record and funded.terms.funding == 0.2


def test_a_step_already_done_is_not_done_again():
    study = awkward_shop.whole()
    assert study.fitted() is study.planned() is study.replayed() is study


def test_a_finished_job_gives_way_to_choices_made_meanwhile():
    finished = awkward_shop.whole()
    meanwhile = changed(awkward_shop.fitted(), "replay", {"seed": 9}).with_loading_names(["Mine"])
    merged = meanwhile.with_results_of(finished)
    assert merged.plan is finished.plan
    assert merged.replays == {}
    assert merged.loading_names == ("Mine",)
    other_sales = Study(replace(finished.reading), finished.recipe)
    assert other_sales.with_results_of(finished).fits == {}


def test_predictions_are_close_to_the_sales_that_followed():
    predicted = awkward_shop.fitted().predict(awkward_shop.actions())
    later = awkward_shop.sales().tail(30)
    actual = (later["Price"] * later["Units"]).groupby([later["Date"], later["Store"]]).sum()
    assert list(predicted.columns) == ["date", "location", "expected"]
    expected = predicted.set_index(["date", "location"])["expected"]
    np.testing.assert_allclose(expected[actual.index], actual, rtol=0.12)


def test_later_sales_refit_the_study_and_keep_the_users_own_work():
    study = awkward_shop.fitted().with_loading_names(["Mine"])
    study = study.with_scenarios(awkward_shop.whole().scenarios)
    later = study.with_sales(awkward_shop.later_sales())
    assert later.fit.validation.loo["period"].max() == awkward_shop.WEEKS + 1
    assert "Mine" in later.loading_names
    assert later.scenarios == study.scenarios


def test_a_name_follows_its_factor_and_lapses_with_it():
    before = awkward_shop.fitted().loadings.varimax
    last = before.count - 1

    def turned(table):
        return table.assign(factor=last - table["factor"], loading=-table["loading"])

    after = replace(before, actions=turned(before.actions), contexts=turned(before.contexts))
    unrelated = replace(before, actions=before.actions.assign(label="Other"))
    assert last > 0
    assert carried_names(("First",), before, after) == ("",) * last + ("First",)
    assert not any(carried_names(("First",), before, unrelated))


def test_profit_without_costs_is_refused():
    with pytest.raises(InputError, match="Profit needs costs"):
        changed(awkward_shop.read(), "reward", "profit").fitted()


def test_error_measures_match_a_sum_done_by_hand():
    table = pd.DataFrame({"actual": [3.0, 4.0], "predicted": [2.0, 6.0], "baseline": [0.0, 0.0]})
    assert (error_rate(table), wape(table)) == (5 / 25, 3 / 7)
    assert error_rate(table, "baseline") == wape(table, "baseline") == 1
    assert np.isnan(error_rate(table[:0]))


def test_revenue_is_never_predicted_below_nothing(tmp_path):
    rng = np.random.default_rng(0)
    weeks = pd.date_range("2024-01-01", periods=30, freq="7D")
    keys = pd.MultiIndex.from_product([weeks, ["Tea", "Mug"]], names=["date", "product"])
    price = rng.uniform(4, 6, len(keys)).round(2)
    sales = keys.to_frame(index=False).assign(price=price, units=(2000 / price - 40 * price) // 1)
    sales.to_csv(tmp_path / "sales.csv", index=False)
    sales.assign(price=10 * price).to_csv(tmp_path / "dear.csv", index=False)
    recipe = Recipe.from_toml('method = "paper"\n[actions.lift]\nkind = "none"')
    with pytest.warns(UserWarning, match="far from any on record"):
        table = Study.read(tmp_path / "sales.csv", recipe).predict(tmp_path / "dear.csv")
    assert table["expected"].tolist() == [0] * 30


def test_what_is_not_a_path_or_a_recipe_is_named():
    table = pd.DataFrame({"date": [1]})
    for call in (Study.read, awkward_shop.fitted().predict):
        with pytest.raises(InputError, match="path is needed, not a DataFrame"):
            call(table)
    with pytest.raises(InputError, match=r"Recipe\.from_toml"):
        Study.read("sales.csv", "recipe.toml")
