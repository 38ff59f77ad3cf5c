"""Names are shown wherever a table has them, and a refusal speaks only of what the file has."""

import numpy as np
import pandas as pd
import pytest

from hicoab_core.errors import InputError

CODES = {"007": "501", "Café": "502", "Tea": "503"}
NAMES = ("Zöld tea", "Őrölt kávé", "Kakaó")


def test_codes_are_named_by_a_column_in_any_language(sales, read):
    coded = sales.assign(product=sales["product"].map(CODES))
    table = pd.DataFrame({"kód": CODES.values(), "megnevezés": NAMES, "polc": "Italok"})
    assert read(coded, products=table).history.product_names == NAMES
    inline = coded.assign(megnevezés=coded["product"].map(table.set_index("kód")["megnevezés"]))
    assert read(inline).history.product_names == NAMES


def test_a_shared_description_is_shown_with_the_code(sales, read):
    coded = sales.assign(product=sales["product"].map(CODES))
    table = pd.DataFrame({"sku": CODES.values(), "DESCR": ["Cocoa", "Cocoa", "Mint"]})
    assert read(coded, products=table).history.product_names == (
        "Cocoa (501)",
        "Cocoa (502)",
        "Mint",
    )


def test_the_amount_paid_is_preferred_to_the_amount_listed(sales, read):
    listed = sales["price"] * sales["units"]
    paid = (listed * np.where(sales.index % 3, 1, 0.85)).round(2)
    reading = read(sales.assign(bruttó=listed, fizetve=paid).rename(columns={"price": "ár"}))
    assert reading.account.revenue == pytest.approx(paid.sum())


def test_of_three_prices_the_one_before_tax_is_the_revenue(sales, read):
    terse = sales.drop(columns=["location", "price", "units"])[sales["location"] == "NA"]
    terse["db"] = sales["units"]
    for name, times in {"c": 1.27, "b": 1, "a": 0.6}.items():
        terse[f"ea_{name}"] = (sales["price"] * times).round(2)
        terse[f"er_{name}"] = (terse[f"ea_{name}"] * terse["db"]).round(2)
    reading = read(terse)
    assert reading.account.revenue == pytest.approx(terse["er_b"].sum())
    assert reading.questions[0].topic == "billed"


def test_stages_of_an_order_are_not_products(sales, read):
    one = sales[::9][["date"]].assign(**{"Units ordered": 9, "Units paid": np.arange(12) % 3 + 5})
    for stage in ("ordered", "paid"):
        one[f"Sales {stage}"] = 2.5 * one[f"Units {stage}"]
    assert read(one).account.revenue == one["Sales paid"].sum()


def test_one_products_sales_and_stock_are_read(read):
    days = pd.date_range("2024-01-01", periods=10)
    stock = [30, 23, 15, 6, 0, 0, 40, 33, 25, 19]
    table = pd.DataFrame({"date": days, "venta": [5, 7, 8, 9, 6, 0, 4, 7, 8, 6], "stock": stock})
    lines = read(table.assign(price=1.5)).history.lines
    assert (lines["revenue"].sum(), lines["stock"].tolist()) == (90, stock)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            "date,Tea price,Jam price\n2024-01-01,2,3\n2024-01-02,2,3\n",
            '"date", "Tea price", "Jam price"',
        ),
        ("date,Tea units,Jam units,Tea price,Jam price\n2024-01-01,-2,-3,1,1\n", r"refunds \(1\)"),
        ("item,price,Jan 2024,Feb 2024\nTea,2,4,x\nJam,3,5,y\n", '"Feb 2024": "x".* 2 of 2 rows'),
    ],
)
def test_a_refusal_of_a_wide_table_names_its_own_columns_and_rows(text, said, read):
    with pytest.raises(InputError, match=said):
        read(text)
