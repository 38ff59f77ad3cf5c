"""However a history is cut into files, adding them gives what reading them together gives."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hicoab_core.errors import InputError
from hicoab_core.sales.later import kept_rows
from hicoab_core.sales.later.merging import only_extends
from hicoab_core.sales.later.updates import NothingNewError, append_sales, find_overlap
from hicoab_core.study.study import Study

KEYS = ["date", "location", "product"]


def orders(seed, first="2024-01-03", last="2024-06-12"):
    """Order lines with costs, a promotion and the weather. One product starts in May."""
    rng = np.random.default_rng(seed)
    dates = pd.date_range(first, last).repeat(9)
    product = rng.choice(["007", "Café", "Tea", "Ice"], len(dates))
    sales = pd.DataFrame(
        {
            "date": dates,
            "order": np.arange(len(dates)),
            "location": rng.choice(["North", "South", "West"], len(dates)),
            "product": np.where((product == "Ice") & (dates.month < 5), "Tea", product),
            "price": rng.choice([4.0, 4.5, 5.0], len(dates)),
            "units": rng.integers(1, 4, len(dates)),
            "cost": rng.choice([2.0, 2.2], len(dates)),
            "promo": rng.integers(0, 2, len(dates)),
            "rain": dates.day % 7 / 10,
        }
    )
    return sales


@pytest.fixture
def weekly(read):
    def reading(sales, period="week"):
        roles = {"promo": "lever", "rain": "context", "cost": "cost", "location": "location"}
        return read(sales, period=period, roles={c: roles[c] for c in roles if c in sales})

    return reading


@pytest.fixture
def add(as_source):
    return lambda reading, sales, **how: append_sales(reading, [as_source(sales)], **how)


def assert_same(grown, whole):
    def table(history):
        lines = history.lines.join(history.levers)
        if len(history.contexts):
            lines = lines.join(history.contexts, on=["period", "location"])
        ids = {kind: getattr(history, f"{kind}s").index[lines[kind]] for kind in KEYS[1:]}
        lines = lines.assign(date=history.dates(lines.pop("period")), **ids)
        return lines.sort_values(KEYS, ignore_index=True)

    pd.testing.assert_frame_equal(table(grown.history), table(whole.history))
    assert grown.history.period_count == whole.history.period_count
    assert sorted(grown.history.product_names) == sorted(whole.history.product_names)
    assert grown.account.revenue_used == pytest.approx(whole.account.revenue_used)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_any_cutting_by_date_and_location_in_any_order_gives_the_whole(seed, weekly, add):
    rng, sales = np.random.default_rng(seed), orders(seed)
    period = ["week", "month", "week", "day"][seed % 4]
    if seed % 2:  # Totals for each day, in place of order lines.
        sales = sales.drop(columns="order").drop_duplicates(KEYS)
    days = (sales["date"] - sales["date"].min()).dt.days
    region = (sales["location"] == "West") & (seed % 3 > 0)
    cuts = rng.integers([40, 90], [90, 160], (2, 2))
    piece = np.where(region, 3 + np.searchsorted(cuts[1], days), np.searchsorted(cuts[0], days))
    first = 1 if seed == 4 else 0
    reading = weekly(sales[piece == first], period)
    for each in rng.permutation(np.setdiff1d(piece, [first])):
        reading = add(reading, sales[piece == each])
    whole = weekly(sales, period)
    assert_same(reading, whole)
    assert (reading.account.rows, reading.account.rows_used) == (
        len(sales),
        whole.account.rows_used,
    )


def test_a_week_can_be_added_a_day_at_a_time_through_the_saved_file(weekly, add):
    sales = orders(0, "2024-01-01", "2024-02-04")
    reading = weekly(sales[sales["date"] < "2024-01-31"])
    for _, day in sales[sales["date"] >= "2024-01-31"].groupby("date"):
        reading = Study.open(Study(add(reading, day)).to_bytes()).reading
    assert_same(reading, weekly(sales))
    assert not any("only part" in warning for warning in reading.warnings)
    assert reading.kept_rows["label:order"].str.fullmatch(r"basket \d").all()


def test_files_for_parts_of_the_range_are_no_overlap(weekly, add):
    sales = orders(1, last="2024-03-31")
    march, tea = sales["date"] >= "2024-03-01", sales["product"] == "Tea"
    grown = add(add(weekly(sales[~march]), sales[march & tea]), sales[march & ~tea])
    assert_same(grown, weekly(sales))


@pytest.mark.slow
def test_exports_that_overlap_count_each_sale_once_and_say_so_each_time(weekly, add):
    sales = orders(2, last="2024-03-24")
    reading = weekly(sales[sales["date"] < "2024-02-28"])
    for start, end in (("02-15", "03-07"), ("02-24", "03-14"), ("01-01", "03-24")):
        reading = add(reading, sales[sales["date"].between(f"2024-{start}", f"2024-{end}")])
        assert "identical" in reading.latest_warnings[0]
    assert_same(reading, weekly(sales))
    with pytest.raises(NothingNewError, match="identical"):
        add(reading, sales)
    assert add(reading, sales, restate=True).history is reading.history


def test_a_day_exported_before_closing_time_is_finished_by_replacing_it(weekly, add):
    sales = orders(3, "2024-01-01", "2024-02-11")
    assert_same(add(weekly(sales[: -7 * 9 - 3]), sales[-8 * 9 :], restate=True), weekly(sales))


def test_a_credit_note_cancels_an_order_of_an_earlier_file(weekly, add):
    sales = orders(3, "2024-01-01", "2024-02-11")
    sales.loc[100, "units"] = 17
    credit = sales.loc[[100]].assign(date=sales["date"].max(), order="C9001", units=-17)
    sales = pd.concat([sales, credit])
    reading = weekly(sales[:243])
    grown = add(reading, sales[243:])
    assert_same(grown, weekly(sales))
    assert not only_extends(reading.history, grown.history)
    assert only_extends(reading.history, add(reading, sales[243:-1]).history)


@pytest.mark.parametrize("column", ["units", "cost", "promo", "rain"])
def test_corrected_days_are_named_as_differing_and_replace_the_old_ones(
    column, weekly, add, as_source
):
    right = orders(4, "2024-01-01", "2024-03-10")
    wrong = right.copy()
    wrong.loc[wrong["date"] == "2024-02-01", column] += 1
    reading, february = weekly(wrong), right[right["date"].dt.month == 2]
    with pytest.raises(NothingNewError, match=r"week of 2024-01-29.*differ.*--replace") as told:
        add(reading, february)
    assert "identical" not in str(told.value)
    table = find_overlap(reading, [as_source(february)]).differences
    assert (table["Old units"] - table["New units"]).sum() == (9 if column == "units" else 0)
    corrected = add(reading, february, restate=True)
    assert_same(corrected, weekly(right))


def test_a_correction_removes_a_line_and_a_product_that_were_never_sold(sales, read, add):
    wrong = pd.concat([sales, sales[40:41].assign(product="Aaa")])
    corrected = add(read(wrong), sales[36:45], restate=True)
    assert_same(corrected, read(sales))
    assert corrected.account.rows_used == len(sales)


def test_a_few_corrected_rows_replace_only_themselves(sales, read, add):
    wrong = sales.assign(units=sales["units"].mask(sales.index.isin([4, 50]), 1))
    assert_same(add(read(wrong), sales.loc[[4, 50]], restate=True), read(sales))


def test_a_corrected_line_keeps_the_cost_that_it_had(sales, read, add):
    costed = sales.assign(cost=0.5 + sales.index / 200)
    corrected = add(read(costed), sales[:9].assign(units=7), restate=True)
    assert corrected.history.lines["cost"].tolist() == costed["cost"].tolist()


def test_the_same_sales_under_other_codes_are_neither_added_nor_swapped_in(sales, read, add):
    recoded = sales[-9:].assign(product="x" + sales["product"])
    with pytest.raises(NothingNewError, match="differ"):
        add(read(sales), recoded)
    with pytest.raises(InputError, match="cannot correct"):
        add(read(sales), recoded, restate=True)


def test_weekly_totals_do_not_join_the_days_of_the_same_week(weekly, add):
    sales = orders(5, "2024-01-01", "2024-02-18")[[*KEYS, "price", "units"]].assign(price=4.0)
    mondays = sales["date"] - pd.to_timedelta(sales["date"].dt.day_of_week, "D")
    totals = sales.assign(date=mondays).groupby([*KEYS, "price"], as_index=False).sum()
    reading = weekly(sales[sales["date"] < "2024-02-08"])
    assert_same(add(reading, totals[totals["date"] >= "2024-01-29"]), weekly(sales))


def test_a_study_from_before_rows_were_kept_finishes_its_weeks_too(weekly, add):
    sales = orders(6, last="2024-03-31").drop(columns=["cost", "rain"])
    released = replace(weekly(sales[sales["date"] < "2024-03-01"]), kept_rows=None)
    grown = add(released, sales[sales["date"] >= "2024-03-01"])
    assert "without their promotions" in grown.latest_warnings[-1]
    pd.testing.assert_frame_equal(grown.history.lines, weekly(sales).history.lines)


def test_part_of_a_period_held_only_as_a_total_is_never_added_or_swapped_in(weekly, add):
    sales = orders(7, "2024-01-01", "2024-03-10")
    released = replace(weekly(sales), kept_rows=None)
    grown = add(released, sales[sales["date"] >= "2024-02-29"], restate=True)
    assert grown.history is released.history
    assert "could not be compared" in grown.latest_warnings[-1]


def test_a_long_history_keeps_its_latest_rows_and_each_locations_ends(weekly, add, monkeypatch):
    monkeypatch.setattr(kept_rows, "MOST_KEPT", 100)
    sales = orders(8, last="2024-04-14")
    late, west = sales["date"] >= "2024-03-01", sales["location"] == "West"
    grown = add(add(weekly(sales[~late]), sales[late & ~west]), sales[late & west])
    assert_same(grown, weekly(sales))
    assert len(grown.kept_rows) < 200


def test_missing_days_are_named_and_sales_from_long_before_are_refused(weekly, add):
    sales = orders(9, "2024-01-01", "2024-02-25")
    reading = weekly(sales[sales["date"] < "2024-02-07"])
    assert "7 days have no sales" in add(reading, sales[sales["date"] >= "2024-02-14"]).warnings[-1]
    with pytest.raises(InputError, match="before the study's first period"):
        add(reading, orders(9, "2023-02-01", "2023-02-28"))
