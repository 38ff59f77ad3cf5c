import numpy as np
import pandas as pd
import pytest

from hicoab_core.errors import InputError
from hicoab_core.sales.options import QuestionError
from hicoab_core.sales.values import dates
from hicoab_core.sales.values.cells import Cells

THE_25TH_OF_MARCH = [
    "2024-03-25",
    "2024/3/25",
    "25.03.2024",
    "3/25/2024 11:59 PM",
    "03-25-24",
    "25-Mar-24",
    "25MAR2024",
    "25MAR2024:00:00:00",
    "March 25th, 2024",
    "Monday, 25 March 2024",
    "Mon Mar 25 23:10:00 EST 2024",
    "25. März 2024",
    "25 de marzo de 2024",
    "2024年3月25日",
    "2024-03-25 23:55:16 -0400",
    "2024-03-25T00:30:00+09:00",
    "20240325",
    "20240325T101500Z",
    "25032024",
    "45376",
    "45376.75",
    "1711368000",
    "w/c 25/03/2024",
    "2024-03-25/2024-03-31",
    "25 Mar 2024 - 31 Mar 2024",
    "2024-W13",
    "Week 13 2024",
    "KW 13/2024",
]


@pytest.mark.parametrize("text", THE_25TH_OF_MARCH)
def test_a_date_is_read_in_any_common_spelling(text):
    (found,) = dates.plausible(dates.fullest(dates.readings(Cells.of([text]), "date")))
    assert dates.iso_date(found.days[0]) == "2024-03-25"


@pytest.mark.parametrize("spelling", ["%Y-%m", "%b %Y", "%b-%y", "%m/%Y", "%Y%m", "%YM%m", "%m.%Y"])
def test_months_are_read_as_months(spelling, make_sales, read, assert_holds):
    sales = make_sales(pd.date_range("2023-09-01", periods=6, freq="MS"))
    reading = read(sales.assign(date=sales["date"].dt.strftime(spelling)))
    assert_holds(reading, sales)
    assert reading.history.period_labels([6]) == ["2024-03"]


def test_month_ends_stay_month_ends(make_sales, read):
    history = read(make_sales(pd.date_range("2023-10-31", periods=4, freq="ME"))).history
    assert history.period_length == "month"
    assert history.period_labels([0, 4]) == ["2023-10-31", "2024-02-29"]


def test_year_and_week_columns_make_a_date(make_sales, read, assert_holds):
    sales = make_sales(pd.date_range("2020-12-07", periods=8, freq="7D"))
    parts = sales["date"].dt.isocalendar()[["year", "week"]]
    reading = read(sales.drop(columns="date").join(parts))
    assert_holds(reading, sales)
    assert reading.history.period_labels([3, 4]) == ["2020-W53", "2021-W01"]


def test_year_and_month_name_columns_make_a_date(make_sales, read, assert_holds):
    sales = make_sales(pd.date_range("2023-09-01", periods=6, freq="MS"))
    when = sales["date"].dt
    assert_holds(
        read(sales.drop(columns="date").assign(Year=when.year, Month=when.month_name())), sales
    )


@pytest.mark.parametrize("spelling", ["{}", "Week {}", "W{}"])
def test_week_numbers_stay_week_numbers(spelling, make_sales, read):
    sales = make_sales([spelling.format(week) for week in (40, 41, 43)])
    history = read(sales.rename(columns={"date": "week"})).history
    assert (history.period_length, history.period_count) == ("week", 4)
    assert history.period_labels([0, 4]) == ["40", "44"]


def test_week_numbers_that_start_again_need_a_year(make_sales, read):
    sales = make_sales([50, 51, 52, 1, 2, 3]).rename(columns={"date": "week"})
    with pytest.raises(InputError, match="Add a year column"):
        read(sales)


def test_a_weekly_file_keeps_its_weekday_through_a_holiday_shift(make_sales, read):
    days = pd.date_range("2024-01-06", periods=12, freq="7D").to_series()
    days.iloc[5] -= pd.Timedelta(days=1)
    history = read(make_sales(days)).history
    assert history.period_labels([0, 5]) == ["2024-01-06", "2024-02-10"]
    assert (history.lines.groupby("period").size() == 9).all()


def test_one_date_settles_the_order_of_the_whole_column(make_sales, read):
    history = read(make_sales(["01/02/2024", "03/02/2024", "13/02/2024"])).history
    assert history.period_labels([0]) == ["2024-02-01"]


def test_one_file_settles_the_order_of_the_others(make_sales, read):
    reading = read(make_sales(["02/01/2024", "02/03/2024"]), make_sales(["02/13/2024"]))
    assert (reading.options.date_order, reading.history.period_count) == ("month", 13)


def test_an_order_that_nothing_shows_is_asked_for(make_sales, read):
    sales = make_sales([f"01/{n:02}/2024" for n in range(1, 13)])
    with pytest.raises(QuestionError, match="1 February 2024 or 2 January 2024") as raised:
        read(sales)
    assert list(raised.value.choices) == ["day", "month"]
    assert read(sales, date_order="day").history.period_length == "month"
    assert read(sales, date_order="month").history.period_length == "day"


def test_first_days_of_months_over_two_years_are_months(make_sales, read, assert_holds):
    sales = make_sales(pd.date_range("2022-01-01", periods=24, freq="MS"))
    assert_holds(read(sales.assign(date=sales["date"].dt.strftime("%d/%m/%y"))), sales)


def test_a_column_that_mixes_orders_is_refused(make_sales, read):
    days = [f"{day}/01/2024" for day in range(1, 29)]
    with pytest.raises(InputError, match='"01/29/2024" has the month first'):
        read(make_sales([*days, "01/29/2024"]))


def test_a_mistyped_year_does_not_stretch_the_calendar(sales, read, set_aside):
    sales.loc[7, "date"] = pd.Timestamp("2042-01-01")
    reading = read(sales)
    assert reading.history.period_count == 12
    assert list(set_aside(reading)) == ["Dates far from the rest"]


def test_part_weeks_are_set_aside_unless_kept(make_sales, read, set_aside):
    sales = make_sales(pd.date_range("2024-01-04", "2024-02-06"))
    reading = read(sales, period="week")
    assert reading.history.period_labels([0, 3]) == ["2024-01-08", "2024-01-29"]
    assert set_aside(reading)["Part periods at either end"][0] == (4 + 2) * 9
    assert read(sales, period="week", keep=("part-periods",)).history.period_count == 6


def test_a_shop_that_shuts_at_weekends_has_whole_weeks(make_sales, read):
    reading = read(make_sales(pd.bdate_range("2024-01-01", "2024-02-02")), period="week")
    assert (reading.history.period_count, len(reading.account.set_aside)) == (5, 0)


def test_weeks_cannot_be_split_into_days(sales, read):
    with pytest.raises(InputError, match="weekly, so they cannot be studied by day"):
        read(sales, period="day")


@pytest.mark.parametrize(("orders", "period"), [(9000, "day"), (1200, "week"), (200, "month")])
def test_order_lines_take_the_shortest_period_that_they_fill(orders, period, read):
    rng = np.random.default_rng(0)
    seconds = pd.to_timedelta(np.sort(rng.integers(0, 800 * 86_400, orders)), "s")
    lines = pd.DataFrame(
        {
            "date": pd.Timestamp("2022-01-01") + seconds,
            "sku": rng.choice(list("ABCD"), orders),
            "qty": rng.integers(1, 4, orders),
            "price": 4.5,
        }
    )
    history = read(lines).history
    assert (history.period_length, history.from_orders) == (period, True)


def test_days_with_no_year_are_not_taken_for_months(make_sales, read):
    days = pd.date_range("2024-01-01", periods=12, freq="7D").strftime("%b %d")
    with pytest.raises(InputError, match="days with no year"):
        read(make_sales(days))


@pytest.mark.parametrize(
    "form",
    ["%G-%V", "1 w/e %m/%d/%y", "%d-%b-%y 12.00.00 AM", "Mo, %d.%m.%Y", "W%V (%Y-%m-%d)"],
)
def test_dates_as_reports_write_them(form, make_sales, read, assert_holds):
    sales = make_sales(pd.date_range("2024-01-01", periods=16, freq="7D"))
    assert_holds(read(sales.assign(date=sales["date"].dt.strftime(form))), sales)


def test_midnights_written_in_utc_keep_their_day_into_summer(make_sales, read, assert_holds):
    sales = make_sales(pd.date_range("2024-03-28", periods=8))
    utc = sales["date"].dt.tz_localize("Europe/London").dt.tz_convert("UTC")
    assert_holds(read(sales.assign(date=utc)), sales)


def test_quarters_are_refused(make_sales, read):
    with pytest.raises(InputError, match="a quarter or a year apart"):
        read(make_sales(pd.date_range("2020-01-01", periods=12, freq="QS")))


def test_a_week_column_named_as_the_date_brings_its_year(make_sales, read, assert_holds):
    sales = make_sales(pd.date_range("2023-12-04", periods=8, freq="7D"))
    stated = sales.drop(columns="date").join(sales["date"].dt.isocalendar()[["year", "week"]])
    assert_holds(read(stated, roles={"week": "date"}), sales)
