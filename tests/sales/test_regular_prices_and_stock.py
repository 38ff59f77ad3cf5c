import numpy as np
import pandas as pd
import pytest

from hicoab_core.sales.later.actions import read_actions
from hicoab_core.sales.later.updates import append_sales


@pytest.fixture
def cut(sales):
    return sales.assign(base_price=sales["price"] * np.where(sales.index % 4, 1, 1.25))


def test_a_base_price_reaches_the_lines_unless_a_recipe_ignores_it(cut, read):
    np.testing.assert_allclose(read(cut).history.lines["regular_price"], cut["base_price"])
    assert "regular_price" not in read(cut, roles={"base_price": "ignore"}).history.lines


def test_a_price_that_is_never_charged_is_not_the_regular_one(sales, read):
    lines = read(sales.assign(rrp=sales["price"] * 1.3)).history.lines
    assert list(lines)[3:] == ["price", "cost", "units", "revenue"]


def test_the_price_beside_a_reduced_one_is_the_regular_one(cut, read):
    reduced = cut["price"].where(cut["price"] < cut["base_price"])
    stated = cut.assign(sale_price=reduced, price=cut["base_price"]).drop(columns="base_price")
    np.testing.assert_allclose(read(stated).history.lines["regular_price"], cut["base_price"])


@pytest.mark.parametrize(
    ("header", "out", "left"),
    [("Qty on hand", 0, 12), ("in_stock", "no", "yes"), ("sold_out", "x", ""), ("OOS days", 3, 0)],
)
def test_running_out_is_read_however_it_is_marked(header, out, left, sales, read):
    ran_out = sales.index % 7 == 0
    history = read(sales.assign(**{header: np.where(ran_out, out, left)})).history
    assert (history.lines["stock"] <= 0).tolist() == ran_out.tolist()
    assert history.levers.shape[1] == history.contexts.shape[1] == 0


def test_todays_stock_on_every_row_is_no_record_of_running_out(sales, read):
    assert "stock" not in read(sales.assign(stock=sales["product"].str.len() - 2)).history.lines


def test_a_week_ran_out_if_any_of_its_days_did(make_sales, read):
    days = make_sales(pd.date_range("2024-01-01", periods=21), ["A"], ["Tea"])
    history = read(days.assign(stock=np.where(days.index == 9, 0, 5)), period="week").history
    assert history.lines["stock"].tolist() == [5, 0, 5]


def test_later_sales_keep_both_and_actions_keep_the_regular_price(cut, read, as_source):
    cut = cut.assign(stock=cut.index % 7)
    reading = read(cut[:90])
    lines = append_sales(reading, [as_source(cut[90:])]).history.lines
    np.testing.assert_allclose(lines[["regular_price", "stock"]], cut[["base_price", "stock"]])
    offers = read_actions(as_source(cut[90:].drop(columns="units")), reading).offers.lines
    np.testing.assert_allclose(offers["regular_price"], cut["base_price"][90:])
    assert "stock" not in offers
