"""Takings by day and hour, and the products bought together, outlast the roll-up to periods."""

import numpy as np
import pandas as pd
import pytest

from hicoab_core.sales.later import kept_rows
from hicoab_core.sales.later.updates import append_sales
from hicoab_core.sales.reading import read_sales
from hicoab_core.study.study import Study
from hicoab_core.ui.stored.uploads import UploadedFiles, used_part


@pytest.fixture
def tickets():
    """Ten weeks of a till whose ticket numbers start again each day and at each shop."""
    rng = np.random.default_rng(1)
    days = pd.date_range("2024-01-01", periods=70).repeat(30)
    ticket = rng.integers(1, 13, len(days))
    return pd.DataFrame(
        {
            "date": days,
            "time": [f"{7 + number}:15" for number in ticket],
            "receipt": ticket + 7000,
            "store": rng.choice(["North", "South"], len(days)),
            "product": rng.choice(list("ABCD"), len(days), p=[0.5, 0.3, 0.1, 0.1]),
            "price": 2.5,
            "units": rng.integers(1, 4, len(days)),
        }
    )


def assert_detail(history, sales):
    names = history.products.index
    holds = pd.crosstab([sales["date"], sales["store"], sales["receipt"]], sales["product"])
    holds = holds[names].clip(upper=1).to_numpy()
    counts = history.order_counts()
    assert counts.orders == len(holds)
    assert (counts.together == holds.T @ holds).all()
    assert (counts.holding == holds.sum(axis=0)).all()
    assert (counts.alone == holds[holds.sum(axis=1) == 1].sum(axis=0)).all()
    hour = sales["time"].str.partition(":")[0].astype(int)
    expected = (sales["units"] * 2.5).groupby([sales["date"], sales["store"], hour]).sum()
    takings = history.takings
    keys = zip(
        takings["date"], history.locations.index[takings["location"]], takings["hour"], strict=True
    )
    assert dict(zip(keys, takings["revenue"], strict=True)) == expected.to_dict()
    assert (history.dates(takings["period"]) <= takings["date"]).all()


def test_a_weekly_study_keeps_them_through_saving_pooling_and_filters(read, tickets):
    reading = read(tickets, period="week", max_products=2, only={"store": ("North",)})
    history = Study.open(Study(reading).to_bytes()).history
    north = tickets[tickets["store"] == "North"].replace(
        {"product": dict.fromkeys("CD", "Other products")}
    )
    assert_detail(history, north)
    assert_detail(history.until(4), north[north["date"] < "2024-01-29"])
    assert not reading.kept_rows["label:order"].astype(str).str.contains("700").any()


@pytest.mark.parametrize("most_kept", [200_000, 300])
@pytest.mark.parametrize("period", ["day", "week"])
def test_later_files_add_to_them_and_count_nothing_twice(
    read, as_source, tickets, period, most_kept, monkeypatch
):
    monkeypatch.setattr(kept_rows, "MOST_KEPT", most_kept)
    date = tickets["date"]
    reading = read(tickets[date.between("2024-01-08", "2024-02-14")], period=period)
    for part in (date >= "2024-02-12", date < "2024-01-08"):
        reading = append_sales(reading, [as_source(tickets[part])])
    assert_detail(reading.history, tickets)
    week = date.between("2024-01-15", "2024-01-21")
    corrected = tickets[~week | (tickets["receipt"] % 3 > 0)]
    reading = append_sales(reading, [as_source(corrected[week[corrected.index]])], restate=True)
    assert_detail(reading.history, corrected)


@pytest.mark.parametrize(
    "written", ["%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M %p", "%Y-%m-%dT%H:%M+01:00", "%d %b %Y, %I%p"]
)
def test_the_hour_is_read_from_the_date(read, tickets, written):
    stamps = tickets["date"] + pd.to_timedelta(tickets["time"] + ":00")
    sales = tickets.drop(columns="time").assign(date=stamps.dt.strftime(written))
    assert_detail(read(sales).history, tickets)


@pytest.mark.parametrize("written", ["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d 00:00:00"])
def test_utc_and_midnight_are_no_local_hours(read, tickets, written):
    stamps = tickets["date"] + pd.to_timedelta(tickets["time"] + ":00")
    sales = tickets.drop(columns="time").assign(date=stamps.dt.strftime(written))
    assert (read(sales).history.takings["hour"] == -1).all()


def test_weekly_totals_have_neither(read, sales):
    history = read(sales).history
    assert (history.takings, history.order_counts()) == (None, None)


def test_the_stored_copy_of_an_upload_gives_them_again(read, as_source, tickets):
    reading = read(tickets)
    stored = used_part(UploadedFiles((as_source(tickets),)), reading)
    assert_detail(read_sales(stored.sales, reading.options).history, tickets)
