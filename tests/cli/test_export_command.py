"""What `export` writes for a plan with choices, and how those choices fare under corrections."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from hicoab_core import Study
from hicoab_core.errors import InputError
from hicoab_core.planning.decisions import PlanChoice
from hicoab_core.planning.handover.sheets import move_to_make
from hicoab_core.sales.files.sources import Source
from tests.cli.test_commands import record
from tests.shop_tests import bakeries

CATALOGUE = pd.DataFrame({"SKU": bakeries.PRICES.keys(), "Regular price": bakeries.PRICES.values()})
SOURCE = Source("products.csv", CATALOGUE.to_csv(index=False).encode())


@cache
def sales():
    """Prices moved in the first months, and shoppers hardly minded."""
    shelves = bakeries.usual_shelves(3, 30)
    moves = np.random.default_rng(0).choice([0.9, 1, 1.1, 1.2], len(shelves))
    price = shelves["price"] * np.where(shelves["date"] < "2024-05-15", moves, 1)
    return bakeries.sold(shelves.assign(price=price.round(2)))


@cache
def planned():
    study = Study.read(bakeries.as_file(sales()))
    practical = replace(study.recipe.plan, practical=True)
    return study.with_recipe(replace(study.recipe, plan=practical)).planned()


@cache
def one_accepted():
    return planned().reviewed([PlanChoice(planned().plan.decisions[1].action, "accepted")])


def accepted_prices():
    action = planned().plan.decisions[1].action
    return dict.fromkeys(action.products, action.prices[0])


def test_the_library_exports_accepted_decisions_alone_when_asked():
    assert planned().export(SOURCE, accepted=True).content == SOURCE.content
    made = one_accepted().export(SOURCE, accepted=True)
    assert {change.product: change.new_price for change in made.prices} == accepted_prices()
    assert one_accepted().export(SOURCE).changed > made.changed


def test_the_command_exports_accepted_decisions_alone_and_takes_an_answer_on_tax(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    one_accepted().save("shop.hicoab")
    line = "export shop.hicoab --catalogue products.csv --accepted -o import.csv"
    CATALOGUE.to_csv("products.csv", index=False)
    assert [change["product"] for change in record(line)["prices"]] == list(accepted_prices())
    written = pd.read_csv("import.csv").set_index("SKU")["Regular price"]
    assert written.to_dict() == bakeries.PRICES | accepted_prices()

    taxed = CATALOGUE.assign(**{"Regular price": (CATALOGUE["Regular price"] * 1.2).round(2)})
    taxed.to_csv("products.csv", index=False)
    asked = record(line)
    assert (asked["changed"], asked["suspected_tax_factor"]) == (0, 1.2)
    prices = [change["new_price"] for change in record(f"{line} --tax-factor 1.2")["prices"]]
    assert prices == [round(1.2 * price, 2) for price in accepted_prices().values()]


def test_a_free_plan_has_nothing_to_accept_and_no_plan_nothing_to_export():
    plan = planned().plan
    free = replace(planned(), plan=replace(plan, spec=replace(plan.spec, practical=False)))
    with pytest.raises(InputError, match="Only a practical plan"):
        free.export(SOURCE, accepted=True)
    with pytest.raises(InputError, match="holds no plan"):
        replace(planned(), plan=None).export(SOURCE)


@pytest.mark.parametrize(
    ("verdict", "tested", "doubt"),
    [("supported", 0, None), ("weak", 0, "is “weak”"), ("weak", 0.4, "40%"), ("weak", 1, None)],
)
def test_an_import_warns_of_a_plan_in_doubt(verdict, tested, doubt, monkeypatch):
    study = replace(planned(), plan=replace(planned().plan, tested_share=tested))
    monkeypatch.setattr(type(study.plan), "verdict", verdict)
    doubts = [warning for warning in study.export(SOURCE).warnings if "verdict" in warning]
    assert [doubt in warning for warning in doubts] == ([True] if doubt else [])


def test_a_planned_rise_from_an_average_does_not_cut_the_label():
    study, plan = planned(), planned().plan
    average, between = (replace(plan.current, price=f * plan.current.price) for f in (0.97, 0.99))
    plan = replace(plan, current=average, planned=between)
    before, after = move_to_make(study.history, study.offers, plan, accepted=False)
    assert np.array_equal(before.price, after.price)


def test_choices_survive_corrected_sales(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    one_accepted().save("shop.hicoab")
    sales()[18:36].assign(units=sales()["units"] + 5).to_csv("week.csv", index=False)
    added = record("add shop.hicoab week.csv --replace")
    assert (added["rows_added"], added["periods"]) == (0, 30)
    study = Study.open("shop.hicoab")
    assert study.recipe.plan.choices == one_accepted().recipe.plan.choices
    assert study.history.lines["units"].sum() == sales()["units"].sum() + 5 * 18
