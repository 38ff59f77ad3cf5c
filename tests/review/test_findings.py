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
from hicoab_core.sales.files.sources import Source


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
    slips = np.where(np.arange(300).reshape(60, 5) == 7, 2.5, 2.0)
    review = reviewed(weekly_sales(slips, 100))
    assert any(each.sentence.startswith("Hardly any price") for each in review.inconclusive)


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


def test_a_rise_whose_result_is_in_doubt_gives_its_break_even_and_no_verdict():
    rng, week = np.random.default_rng(0), np.arange(104)[:, None]
    units = rng.poisson(1000 * rng.lognormal(0, 0.4, (104, 1)), (104, 4))
    finding = only(reviewed(weekly_sales(np.where(week >= 78, 2.1, 2.0), units)), "price_change")
    assert finding.sentence.endswith("it takes 4.8% fewer units to cancel that.")
    assert f"{abs(units[52:].sum() / units[:52].sum() - 1):.1%} on" in finding.detail


def test_a_move_from_kilograms_to_packs_is_not_told_as_more_units_of_cheaper_things():
    later = (np.arange(104) >= 52)[:, None]
    sales = weekly_sales([10, 2], np.where(later, [20, 600], [100, 100]))
    assert only(reviewed(sales), "sales_change").sentence.endswith(": more units added 10,400.")


@pytest.mark.parametrize("seed", [2003, 2014])
def test_a_range_that_rotates_at_random_is_no_trend(seed):
    review = reviewed(simulate(NULL_SHOPS["Rotating range"], seed))
    assert "sales_change" not in [each.kind for each in review.findings]


def test_deep_discounts_are_valued_on_order_lines_and_not_on_a_periods_average():
    # Each day has two sales that make 4 each, and one at half price that loses 1.
    days = pd.date_range("2023-01-02", periods=7 * 60).repeat(3)
    discount = np.resize([0, 0, 0.5], len(days))
    sales = pd.DataFrame({"date": days, "product": "Desk", "quantity": 1, "discount": discount})
    sales = sales.assign(sales=10 * (1 - discount), profit=4 - 10 * discount)
    sales = pd.concat([sales, sales.assign(product="Lamp")]).assign(order_id=range(2 * len(days)))
    study = Study.read(Source("orders.csv", sales.to_csv(index=False).encode()))
    assert only(study.review(), "discounts").money == pytest.approx(-2 * 364)


def test_an_unusual_week_is_named_and_a_closure_is_not():
    units = np.random.default_rng(0).poisson(1000, (60, 3))
    units[40] //= 2
    old = weekly_sales(2, units).assign(store="Old")
    shut = old[old["date"] != "2023-06-05"].assign(store="Shut for a week")
    finding = only(reviewed(pd.concat([old, shut])), "unusual_period")
    assert list(finding.exhibit.table.index) == ["09 Oct 2023"]
    assert finding.money == pytest.approx(-6000, rel=0.1)


def test_a_fit_adds_what_sells_where_and_the_response_to_price():
    rng, stores = np.random.default_rng(0), []
    for store in range(8):
        price = 2 * np.exp(rng.normal(0, 0.1, (8, 10))).repeat(8, axis=0)
        liking = np.where((np.arange(10) < 2) & (store < 4), 2.0, 1.0)
        sales = weekly_sales(price.round(2), rng.poisson(200 * liking * (price / 2) ** -2.0))
        stores.append(sales.assign(store=f"S{store}", region="North" if store < 4 else "South"))
    study = Study.read(Source("chain.csv", pd.concat(stores).to_csv(index=False).encode()))
    assert not {"taste", "price_response"} & {each.kind for each in study.review().findings}
    review = study.fitted().review()
    taste, response = only(review, "taste"), only(review, "price_response")
    assert "North" in taste.detail and set(taste.products) == {"Bun 0", "Bun 1"}
    assert response.exhibit.table["share"].iloc[0] == pytest.approx(0.9**-2 - 1, abs=0.05)
    assert figure(taste).data and figure(response).data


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
