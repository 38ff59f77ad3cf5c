"""The review's figures for real shops, against plain pandas on the raw files."""

import pandas as pd
import pytest

from hicoab_core import Study


def findings_of(path):
    found = Study.read(path).review().findings
    return lambda kind, word="": next(e for e in found if e.kind == kind and word in e.sentence)


@pytest.mark.slow
def test_vegetables_change_markdowns_and_spoilage(shared_data):
    path = shared_data / "vegetables" / "sales.csv.gz"
    finding, raw = findings_of(path), pd.read_csv(path, parse_dates=["销售日期"])
    year = (raw["销售日期"].max() - raw["销售日期"]).dt.days // 364
    revenue = (raw["total_qty"] * raw["avg_price"]).groupby(year).sum()
    assert finding("sales_change").money == pytest.approx(revenue[0] - revenue[1], rel=1e-3)
    full = raw["avg_price"].where(raw["discounted_ratio"] == 0).groupby(raw["单品编码"]).ffill()
    given = (full - raw["avg_price"]) * raw["total_qty"]
    assert finding("markdowns").money == pytest.approx(-given[year == 0].sum(), rel=1e-3)
    rate = raw["损耗率(%)"] / 100
    lost = raw["total_qty"] * raw["批发价格(元/千克)"] * rate / (1 - rate)
    assert finding("spoilage").money == pytest.approx(-lost[year == 0].sum(), rel=1e-3)


def test_superstore_names_the_lines_that_lose_money(shared_data):
    path = shared_data / "superstore" / "superstore.csv"
    finding, raw = findings_of(path)("loses_money"), pd.read_csv(path)
    latest = raw[raw["Order Date"].str.endswith("22")]
    profit = latest.groupby("Sub-Category")["Profit"].sum()
    assert finding.products[0] == profit.idxmin()
    assert finding.money == pytest.approx(profit[list(finding.products)].sum(), rel=1e-3)
    deep = latest["Profit"][latest["Discount"] > 0.25].sum()
    assert findings_of(path)("discounts").money == pytest.approx(deep, rel=1e-3)


@pytest.mark.slow
def test_the_bakerys_prices_baskets_and_hours(shared_data):
    path = shared_data / "bakery" / "sales.csv.zip"
    finding, raw = findings_of(path), pd.read_csv(path, parse_dates=["date"])
    assert "February 2022 and June 2022" in finding("price_change").sentence
    raw = raw[raw["Quantity"] > 0]
    tickets = raw.groupby("article")["ticket_number"].agg(set)
    both = tickets["PAIN AU CHOCOLAT"] & tickets["CROISSANT"]
    share = len(both) / len(tickets["PAIN AU CHOCOLAT"])
    assert finding("together").sentence.startswith(f"{share:.0%} of orders for PAIN AU CHOCOLAT")
    assert "COUPE" not in finding("together").products
    price = raw["unit_price"].str.replace(",", ".").str.rstrip(" €").astype(float)
    revenue = (price * raw["Quantity"])[raw["date"] > "2021-10-01"]
    share = revenue[raw["time"].between("10:00", "12:59")].sum() / revenue.sum()
    assert finding("busy_times", ":00").sentence.startswith(f"{share:.0%} of takings")
