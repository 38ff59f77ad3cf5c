"""Tests in which each decision has its own arms, on bakeries whose shoppers are known."""

from functools import cache

import pytest

from hicoab_core.present.tables.shop_tests import decision_records
from tests.shop_tests import bakeries

ELASTICITY = {"Rye": 0.2, "Bagel": 0.3, "Scone": 1.0, "Tart": 2.5, "Bun": 2.5, "Pie": 1.0}


def sold(shelves, seed=0):
    return bakeries.sold(shelves, shelves["product"].map(ELASTICITY), seed)


@cache
def designed(shops=20, **choices):
    return bakeries.read(shops).with_test(design="decisions", subject="prices", **choices)


@cache
def finished(shops=20, **choices):
    study = designed(shops, **choices)
    return study.with_test_sales(bakeries.as_file(sold(study.schedule())))


def by_product(study):
    records = decision_records(study.history, study.shop_test)["decisions"]
    return {product: record for record in records for product in record["products"]}


def true_lift(schedule, product):
    price = schedule.query("product == @product and arm == 'test'")["price"].iloc[0]
    return (price / bakeries.PRICES[product]) ** -ELASTICITY[product] - 1


@pytest.mark.parametrize("shops", [20, 1])
def test_each_decision_gets_its_own_lift_and_answer(shops):
    study = finished(shops)
    found = by_product(study)
    for product in ("Rye", "Tart", "Bun"):
        record, truth = found[product], true_lift(study.schedule(), product)
        assert record["units_lift"] == pytest.approx(truth, abs=0.02 if shops > 1 else 0.08)
        assert record["units_low"] < record["units_lift"] < record["units_high"]
    assert found["Tart"]["units_high"] < 0
    if shops > 1:
        assert [found[p]["outcome"] for p in ("Rye", "Tart", "Bun")] == ["keep", "undo", "undo"]
        assert study.shop_test.readout.diversion.estimate == pytest.approx(0, abs=0.2)
