"""Totals, subtotals and kits, which would count a sale twice."""

import numpy as np
import pandas as pd
import pytest

MENU = pd.Series({"Bun": 2.0, "Cola": 3.0, "Fries": 4.0, "Pie": 7.0})


@pytest.fixture
def weekly(sales):
    sales["price"] = sales["product"].map({"007": 2.5, "Café": 4.0, "Tea": 3.2})
    return sales.assign(revenue=sales["price"] * sales["units"]).drop(columns="price")


@pytest.mark.parametrize(
    ("name", "size", "outside"), [("Riket", 1, ""), ("Norr", 1, "NA"), ("Total market", 1.4, "")]
)
def test_a_total_of_only_some_products_is_set_aside(name, size, outside, weekly, read):
    inside = weekly[(weekly["product"] != "Tea") & (weekly["location"] != outside)]
    some = inside.groupby(["date", "product"])[["units", "revenue"]]
    total = (some.sum() * size).reset_index().assign(location=name)
    reading = read(pd.concat([weekly, total]))
    assert reading.account.revenue_used == pytest.approx(weekly["revenue"].sum())


def test_a_small_shop_called_total_is_kept_and_asked_about(weekly, read):
    reading = read(weekly.replace("North", "Total Wine"))
    assert len(reading.history.locations) == 3
    assert [question.topic for question in reading.questions] == ["named-total"]


@pytest.mark.parametrize("place", ["below", "above", "at the end"])
def test_unlabelled_subtotals_are_not_read(place, weekly, read):
    sums = weekly.groupby(["date", "location"], as_index=False)[["units", "revenue"]].sum()
    report = pd.concat([sums, weekly] if place == "above" else [weekly, sums])
    if place != "at the end":
        report = report.sort_values(["date", "location"], kind="stable")
        report["location"] = report["location"].where(report["product"].notna())
    reading = read(report)
    assert reading.account.revenue == pytest.approx(weekly["revenue"].sum())
    assert not reading.questions


def test_sales_that_only_lack_a_product_are_still_accounted_for(weekly, read):
    weekly.loc[[5, 40], "product"] = ""
    assert len(read(weekly).account.set_aside) == 2


def orders(meal_price, parts_of):
    """Orders of up to three items, of which every third also has a meal listed with its parts."""
    rng, lines = np.random.default_rng(2), []
    for order in range(150):
        own = [(item, MENU[item], True) for item in rng.choice(MENU.index, rng.integers(1, 4))]
        if order % 3 == 0:
            own += [("Meal", meal_price, True), *((x, MENU[x], False) for x in parts_of(order))]
        lines += [(f"2024-03-{order // 10 + 1:02}", order, *line, 1) for line in own]
    return pd.DataFrame(lines, columns=["date", "order", "item", "price", "paid", "qty"])


@pytest.mark.parametrize(
    ("price", "parts_of", "step"),
    [
        (9.0, lambda order: ["Bun", "Pie"] if order % 2 else ["Bun", "Cola", "Fries"], 1),
        (7.5, lambda order: ["Bun", "Cola", "Fries"], 1),
        (9.0, lambda order: ["Bun", "Pie"], -1),
        (9.0, lambda order: [], 1),
    ],
    ids=["parts of choice", "discounted", "parts first", "no parts listed"],
)
def test_a_kit_is_counted_without_its_parts(price, parts_of, step, read):
    lines = orders(price, parts_of)[::step]
    reading = read(lines.drop(columns="paid"))
    assert reading.account.revenue_used == lines["price"][lines["paid"]].sum()
    assert len(reading.questions) == (not lines["paid"].all())


def test_units_that_include_those_inside_kits_are_doubted(read):
    rng = np.random.default_rng(4)
    dates = pd.date_range("2024-01-01", periods=40, freq="7D", name="date")
    alone = pd.DataFrame(rng.integers(20, 90, (40, 4)), dates, MENU.index.rename("product"))
    prices = pd.DataFrame(
        np.outer(np.where(np.arange(40) < 25, 1, 1.1), MENU), dates, alone.columns
    )
    written = alone.assign(Bun=alone["Bun"] + 2 * alone["Pie"] + alone["Fries"])
    sales = pd.DataFrame({"units": written.stack(), "revenue": (alone * prices).stack().round(2)})
    [doubt] = read(sales.reset_index()).history.doubts
    assert doubt.startswith("The units of Bun seem to include those sold inside kits")
    assert not read(sales.assign(units=alone.stack() + 1).reset_index()).history.doubts


@pytest.mark.parametrize(("cans", "worth_read"), [(1, 240), (6, 160)])
def test_a_lone_line_of_equal_worth_is_a_part_only_if_it_makes_up_a_pack(cans, worth_read, read):
    """An add-on may cost as much as the item that it always goes with, and is no kit for that."""
    lines = []
    for order, date in enumerate(pd.date_range("2024-01-01", periods=40)):
        lines += [(date, order, "Extra", 2, 1), (date, order, "Cola", 2 / cans, cans)]
        lines.append((date, 100 + order, "Cola", 2 / cans, cans))
    sales = pd.DataFrame(lines, columns=["date", "order", "product", "price", "units"])
    assert read(sales).account.revenue_used == pytest.approx(worth_read)
