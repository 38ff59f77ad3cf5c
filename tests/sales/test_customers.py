"""Customers and codes are not places, and no customer's name is kept."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from hicoab_core import Study
from hicoab_core.sales.summary import check_text
from hicoab_core.ui.stored.uploads import UploadedFiles, used_part

PRICES = pd.Series({"Jam": 4.5, "Honey": 7.25, "Oil": 9.1, "Salt": 1.3, "Tea": 3.4})


def visits(traders, chance):
    """Each trader turns up on a day with this chance, and has a row for three of the products."""
    rng = np.random.default_rng(1)
    rows = [
        (day, trader, product, rng.integers(1, 9), PRICES[product])
        for day in pd.date_range("2024-01-01", periods=56).strftime("%Y-%m-%d")
        for trader in traders
        if rng.random() < chance
        for product in rng.choice(PRICES.index, 3, replace=False)
    ]
    return pd.DataFrame(rows, columns=["date", "vevő", "product", "units", "price"])


def everything_written(source):
    study = Study.read(source)
    with zipfile.ZipFile(io.BytesIO(study.to_bytes())) as saved:
        parts = [saved.read(name) for name in saved.namelist()]
    stored = used_part(UploadedFiles((source,)), study.reading)
    return b"".join([*parts, check_text(study.reading).encode(), stored.sales[0].content])


@pytest.mark.parametrize(
    ("traders", "chance", "heading"),
    [
        ([f"Zyx {n}" for n in range(60)], 0.1, "vevő"),
        ([f"Zyx {n}" for n in range(8)], 0.3, "vevő"),
        ([f"Zyx {n} GmbH" for n in range(4)], 1, "vevő"),
        ([f"Zyx {n}" for n in range(60)], 0.05, "Shop account"),
    ],
    ids=["many", "few and irregular", "firms", "a heading that hints at shops"],
)
def test_customers_are_asked_about_and_never_kept(traders, chance, heading, read, as_source):
    sales = visits(traders, chance).rename(columns={"vevő": heading})
    reading = read(sales)
    assert len(reading.history.locations) == 1
    assert reading.account.revenue == pytest.approx((sales["units"] * sales["price"]).sum())
    [question] = reading.questions
    assert len(read(sales, roles=question.choices[1].options.roles).history.locations) > 3
    assert b"Zyx" not in everything_written(as_source(sales))


@pytest.mark.parametrize(("count", "chance"), [(3, 0.6), (80, 0.8)])
def test_small_shops_under_an_unknown_heading_are_still_places(count, chance, read):
    reading = read(visits([f"Bolt {n}" for n in range(count)], chance))
    assert (len(reading.history.locations), reading.questions) == (count, ())


def test_monthly_customers_are_told_by_how_little_of_the_range_each_takes(read):
    sales = visits([f"Zyx {n}" for n in range(20)], 1).query("date < '2024-01-13'")
    sales["date"] = "2024-" + sales["date"].str[-2:]
    assert len(read(sales).history.locations) == 1


def test_a_column_called_store_is_believed_however_seldom_each_trades(read):
    sales = visits([f"S{n}" for n in range(40)], 0.1).rename(columns={"vevő": "Store"})
    assert len(read(sales).history.locations) == sales["Store"].nunique()


def test_customers_do_not_replace_the_regions_that_they_divide(read):
    sales = visits([f"Zyx {n}" for n in range(60)], 0.1)
    sales["region"] = np.where(sales["vevő"].str[-1] < "5", "North", "South")
    assert read(sales).history.location_names == ("North", "South")


def test_a_products_second_code_is_no_place(sales, read):
    coded = sales.rename(columns={"location": "pos"})
    coded["outlet_ref"] = coded["product"].map({"007": "A1", "Café": "B2", "Tea": "C3"})
    assert read(coded).history.location_names == ("NA", "North", "Zürich")


@pytest.mark.parametrize("heading", ["Customer: {}", "{}", "4021 {}"])
def test_a_reports_headings_and_totals_keep_no_customers_name(heading, as_source):
    lines = ["date,product,units,price"]
    for name, own in visits([f"Zyx {n}" for n in range(30)], 0.1).groupby("vevő"):
        body = own.drop(columns="vevő").to_csv(index=False, header=False).splitlines()
        lines += [heading.format(name) + ",,,", *body, f"Somme {name},,{own['units'].sum()},"]
    assert b"Zyx" not in everything_written(as_source("\n".join(lines)))
