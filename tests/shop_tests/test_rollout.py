"""After a test that worked, the practical plan is its roll-out."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from hicoab_core.planning.decisions import PlanChoice
from hicoab_core.sales.files.sources import Source
from hicoab_core.shop_tests.change import TwoShelves
from hicoab_core.shop_tests.inference import LiftInterval
from hicoab_core.shop_tests.lessons import tested_lines as confirmed_lines
from tests.shop_tests import bakeries
from tests.shop_tests.bakeries import as_file, sold
from tests.shop_tests.test_standing import after


@cache
def worked():
    study = bakeries.on_trial()
    return study.with_test_sales(as_file(sold(study.schedule()))).fitted()


def planned(study, **spec):
    spec = replace(study.recipe.plan, **({"practical": True} | spec))
    return study.with_recipe(replace(study.recipe, plan=spec)).planned()


@cache
def rolled_out():
    return planned(worked())


@pytest.mark.slow
def test_every_shop_ends_at_the_tested_prices():
    plan, trial = rolled_out().plan, worked().shop_test.shelves
    assert np.allclose(plan.planned.price[trial.changed], trial.test.price[trial.changed])
    tried = {trial.products[j] for j in np.flatnonzero(trial.changed.any(axis=0))}
    assert {p for d in plan.decisions[: len(tried)] for p in d.action.products} == tried
    assert plan.tested


def test_the_export_holds_the_tested_prices():
    trial = worked().shop_test.shelves
    rows = "".join(f"{n},simple,{n},{n},{price}\n" for n, price in bakeries.PRICES.items())
    export = Source("products.csv", f"ID,Type,SKU,Name,Regular price\n{rows}".encode())
    content = rolled_out().export(export).content.decode()
    for product in np.flatnonzero(trial.changed.any(axis=0)):
        assert f"{trial.products[product]},{trial.test.price[0, product]:.2f}" in content


def test_a_price_beyond_the_tested_one_is_not_tested():
    study, trial = worked(), worked().shop_test.shelves
    further = replace(trial.test, price=trial.test.price * 1.05)
    for shelves, lines in ((trial.test, trial.changed), (further, False)):
        move = TwoShelves.of(study.history, trial.control, shelves)
        assert (confirmed_lines(study.history, study.shop_tests, move) == lines).all()


def test_a_rejection_is_kept_and_named():
    first = rolled_out().plan.decisions[0].action
    plan = rolled_out().reviewed([PlanChoice(first, "rejected")]).plan
    assert all(d.action.products != first.products for d in plan.decisions)
    assert any(note.startswith("Not rolled out on 6 lines") for note in plan.notes)


@pytest.mark.parametrize(("spec", "count"), [({"decisions": 2}, 2), ({"largest_move": 0.001}, 0)])
def test_limits_that_the_user_set_still_hold(spec, count):
    assert len(planned(worked(), **spec).plan.decisions) == count


def test_a_gain_that_cost_profit_is_not_rolled_out_unasked():
    shop_test = worked().shop_test
    lifts = shop_test.readout.lifts | {"profit": LiftInterval(-0.05, -0.08, -0.02)}
    study = worked().with_shop_tests(
        [replace(shop_test, readout=replace(shop_test.readout, lifts=lifts))]
    )
    for spend in (False, True):
        notes = planned(study, spend_profit=spend).plan.notes
        assert any("what a test confirmed" in note for note in notes) == spend


def test_changes_of_range_are_rolled_out_too():
    study = planned(after("worked"))
    shelves, plan = study.shop_test.shelves, study.plan
    swapped = shelves.added | shelves.dropped
    assert (plan.planned.offered == shelves.test.offered)[swapped].mean() > 0.9
