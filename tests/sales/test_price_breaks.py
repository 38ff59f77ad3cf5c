"""Changes of currency and of unit, which would pass for changes of price."""

import numpy as np
import pandas as pd
import pytest

from hicoab_core.sales.summary import profit


@pytest.fixture
def steady(make_sales):
    sales = make_sales(pd.date_range("2025-09-01", periods=30, freq="7D"))
    sales["price"] = sales["product"].map({"007": 2.49, "Café": 4.0, "Tea": 11.5})
    sales["units"] = 80 + sales["units"] % 40
    return sales


def earlier(sales):
    return sales["date"] < "2026-01-01"


@pytest.mark.parametrize("rate", [1.95583, 1000, 0.01, 6.2])
def test_sales_in_an_earlier_currency_are_converted(rate, steady, read, assert_holds):
    scale = np.where(earlier(steady), rate, 1)
    written = steady.assign(price=(steady["price"] * scale).round(4), cost=scale)
    reading = read(written)
    assert_holds(reading, steady)
    assert profit(reading.history) == pytest.approx(((steady["price"] - 1) * steady["units"]).sum())
    assert "2026-01-05" in reading.history.doubts[0]
    assert_holds(read(written, answers={"currency-change": "prices"}), written)


def test_a_few_weeks_written_in_cents_are_converted(steady, read, assert_holds):
    in_cents = steady["date"].between("2025-11-01", "2025-11-20")
    assert_holds(read(steady.assign(price=steady["price"] * np.where(in_cents, 100, 1))), steady)


def test_a_named_earlier_currency_is_converted_and_not_dropped(steady, read, assert_holds):
    old = earlier(steady)
    written = steady.assign(
        price=steady["price"] * np.where(old, 7.5345, 1), currency=np.where(old, "HRK", "EUR")
    )
    reading = read(written)
    assert_holds(reading, steady)
    assert reading.history.currency == "€"


@pytest.mark.parametrize(
    ("start", "end", "price", "units"),
    [(15, 30, 1.4, 1), (15, 30, 2, 0.4), (24, 30, 0.25, 5), (10, 16, 0.5, 1), (20, 30, 1, 30)],
    ids=["a rise", "a doubling", "closing down", "a half-price sale", "a high season"],
)
def test_real_changes_are_left_alone(start, end, price, units, steady, read, assert_holds):
    during = (steady.index // 9 >= start) & (steady.index // 9 < end)
    steady["price"] = (steady["price"] * np.where(during, price, 1)).round(2)
    steady["units"] = (steady["units"] * np.where(during, units, 1)).round()
    reading = read(steady)
    assert_holds(reading, steady)
    assert not reading.questions


def boxed(till, heading, names, pieces, discount=1.0):
    box = till.index % 4 == 0
    sales = till.assign(price=till["price"] * np.where(box, pieces * discount, 1))
    sales[heading] = np.where(box, *names)
    return sales, (till["qty"] * np.where(box, pieces, 1)).sum()


@pytest.mark.parametrize(
    ("heading", "names", "pieces"),
    [
        ("Einheit", ("6er Karton", "Stück"), 6),
        ("규격", ("箱(24瓶)", "瓶"), 24),
        ("UoM", ("Dozen", "Each"), 12),
    ],
)
def test_boxes_are_counted_in_pieces(heading, names, pieces, till, read):
    sales, total = boxed(till, heading, names, pieces)
    lines = read(sales).history.lines
    assert (lines["units"].sum(), lines["price"].nunique()) == (total, 4)


@pytest.mark.parametrize(("box", "discount"), [("Case", 1), ("Box of 12", 0.8)])
def test_a_box_of_unknown_size_or_at_a_discount_is_its_own_product(box, discount, till, read):
    reading = read(boxed(till, "Unit", (box, "Each"), 12, discount)[0])
    assert (len(reading.history.products), reading.history.lines["price"].nunique()) == (8, 8)
    assert reading.questions[0].topic == "unit"


def test_two_prices_far_apart_are_asked_about(till, read):
    sales, _ = boxed(till, "unit", ("", ""), 10)
    assert "several times the price of the others (60 in all" in read(sales).history.doubts[0]
