"""The review of simulated shops, whose truth is known."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from benchmarks.review import NULL_SHOPS, PLANTED, PRICE_TRIALS, reviewed, simulate
from hicoab_core import Study
from hicoab_core.cli import hicoab
from hicoab_core.present.figures.review import TOPICS, figure
from hicoab_core.review.findings import Review, ShopFinding


def weekly_sales(price, units, **columns):
    """Return a shop's file from arrays of shape (weeks, products)."""
    price, units = np.broadcast_arrays(price, units)
    week, product = np.indices(units.shape).reshape(2, -1)
    sales = {"price": price, "units": units} | columns
    return pd.DataFrame(
        {name: np.broadcast_to(values, units.shape).ravel() for name, values in sales.items()}
    ).assign(
        date=pd.Timestamp("2023-01-02") + pd.to_timedelta(7 * week, unit="D"),
        product=[f"Bun {number}" for number in product],
    )


def only(review, kind):
    (finding,) = (each for each in review.findings if each.kind == kind)
    return finding


@pytest.mark.parametrize("name", ["One shop, weekly", "Slow sellers", "Half a year"])
def test_a_shop_with_nothing_to_find_gets_no_finding(name):
    assert reviewed(simulate(NULL_SHOPS[name], seed=0)).findings == ()


@pytest.mark.parametrize("name", [name for name in PLANTED if name not in PRICE_TRIALS])
def test_what_is_planted_is_found_and_can_be_drawn(name):
    shop, kind = PLANTED[name]
    finding = only(reviewed(simulate(replace(shop, planted=name), seed=0)), kind)
    assert figure(finding).data and kind in TOPICS and finding.next_step
    if kind not in ("sales_change", "location_trend", "busy_times", "stock_outs"):
        assert "Item 0" in finding.products[:2]


def test_a_change_splits_into_parts_that_can_be_checked_by_hand():
    # A week goes from 100 at 1, 100 at 3 and 10 at 5, to 150 at 1, 100 at 3.30 and a new 20 at 4.
    later = (np.arange(104) >= 52)[:, None]
    price = np.where(later, [1, 3.3, 5, 4], [1, 3, 5, 4])
    sales = weekly_sales(price, np.where(later, [150, 100, 0, 20], [100, 100, 10, 0]))
    change = only(reviewed(sales[sales["units"] > 0]), "sales_change")
    assert (change.exhibit.table["amount"] / 52).to_dict() == pytest.approx(
        {
            "Prices paid": 30,
            "Units sold": 100,
            "Mix of products": -50,
            "New less dropped": 30,
            "In all": 110,
        }
    )
    assert change.money == pytest.approx(110 * 52)


def test_a_new_store_is_not_taken_for_more_units():
    old = weekly_sales([2, 3, 4], np.full((104, 3), 50)).assign(store="Old")
    new = old[old["date"] >= "2024-01-01"].assign(store="New")
    table = only(reviewed(pd.concat([old, new])), "sales_change").exhibit.table
    assert list(table.index) == ["Openings and closures", "In all"]


def test_staggered_rounds_of_rises_are_one_finding_worth_the_rise():
    week, product = np.indices((100, 5))
    price = 2 * 1.05 ** (1.0 * (week > 35 + product) + (week > 65 + product))
    units = np.random.default_rng(0).poisson(1000, price.shape)
    finding = only(reviewed(weekly_sales(price, units)), "price_change")
    assert "10% in all" in finding.sentence and "units held" in finding.sentence
    assert finding.money / 52 == pytest.approx(5 * 1000 * 2 * 0.1025, rel=0.1)


def test_a_rise_at_the_start_of_a_busy_season_is_judged_against_the_year_before():
    week = np.arange(104)[:, None]
    price, busy = np.where(week >= 78, 2.2, 2.0), np.where(week % 52 >= 26, 1.5, 1)
    units = np.random.default_rng(0).poisson(1000 * busy * (price / 2) ** -2.0, (104, 4))
    finding = only(reviewed(weekly_sales(price, units)), "price_change")
    assert "units fell 17%" in finding.sentence and "the year before" in finding.detail
    assert finding.money < 0


def test_a_rise_in_one_store_is_judged_against_the_other():
    rng = np.random.default_rng(0)
    week, trade = np.arange(60)[:, None], rng.lognormal(0, 0.3, (60, 3))
    stores = {"Dear": np.where(week >= 30, 2.2, 2.0), "Same": 2.0}
    sales = [
        weekly_sales(price, rng.poisson(2000 * trade * (price / 2) ** -2.0)).assign(store=name)
        for name, price in stores.items()
    ]
    finding = only(reviewed(pd.concat(sales)), "price_change")
    assert "locations that kept the old price" in finding.detail
    assert finding.money == pytest.approx(52 * 3 * 4000 * trade.mean() * (1 / 1.1 - 1), rel=0.15)


def test_prices_that_never_moved_are_said_not_to_have():
    review = reviewed(simulate(NULL_SHOPS["Half a year"], seed=1))
    assert any(each.sentence.startswith("No price changed") for each in review.inconclusive)


def test_prices_drawn_afresh_each_week_have_no_lasting_change():
    rng = np.random.default_rng(0)
    price = rng.choice([3.2, 4.0, 4.8], (100, 4))
    review = reviewed(weekly_sales(price, rng.poisson(900 / price)))
    assert "price_change" not in [each.kind for each in review.findings]


def test_a_quoted_cost_that_rose_is_valued_at_its_latest_level():
    cost = np.where(np.arange(60)[:, None] >= 55, [1.5, 1, 1], 1)
    finding = only(reviewed(weekly_sales(2, np.full((60, 3), 100), unit_cost=cost)), "cost_rise")
    assert (finding.products, finding.money) == (("Bun 0",), pytest.approx(-0.5 * 100 * 52))


def test_one_long_stock_out_is_valued_at_the_rate_when_in_stock():
    out = np.zeros((52, 3), dtype=bool)
    out[20:26, 0] = True
    units = np.random.default_rng(0).poisson(np.where(out, 10, 100))
    finding = only(reviewed(weekly_sales(2, units, in_stock=1 - out)), "stock_outs")
    assert finding.money == pytest.approx(-6 * 90 * 2, rel=0.1)


def test_slow_sellers_leave_out_a_product_that_is_new():
    units = np.tile([500, 400, 600, 2, 1, 1], (52, 1))
    units[:48, 5] = 0
    sales = weekly_sales(2, units)
    assert only(reviewed(sales[sales["units"] > 0]), "slow_sellers").products == ("Bun 4", "Bun 3")


def test_news_comes_first_and_each_kind_has_a_turn():
    found = [
        ShopFinding("busy_times", "familiar", money=900, familiar=True),
        ShopFinding("price_change", "second price", money=70),
        ShopFinding("price_change", "first price", money=-80),
        ShopFinding("spoilage", "spoilage", money=-5),
        ShopFinding("sales_change", "noise", money=999, clear=False),
    ]
    review = Review.of(found)
    told = [each.sentence for each in (*review.findings, *review.inconclusive)]
    assert told == ["first price", "spoilage", "familiar", "second price", "noise"]


def test_the_command_gives_what_the_study_does(tmp_path):
    weekly_sales(2, np.full((20, 3), 100), unit_cost=[2.5, 1, 1]).to_csv(
        tmp_path / "sales.csv", index=False
    )
    Study.read(tmp_path / "sales.csv").save(path := tmp_path / "shop.hicoab")
    (finding,) = json.loads(CliRunner().invoke(hicoab, ["review", str(path), "--json"]).stdout)[
        "findings"
    ]
    assert (finding["kind"], finding["products"]) == ("loses_money", ["Bun 0"])
    assert finding["money"] == pytest.approx(-0.5 * 100 * 52)
    assert "1. Selling Bun 0" in CliRunner().invoke(hicoab, ["review", str(path)]).stdout
