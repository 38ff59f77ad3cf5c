import numpy as np
import pandas as pd
import pytest

from hicoab_core import InputError, Study
from hicoab_core.present.sentences import shop_tests as words
from hicoab_core.present.tables.shop_tests import ledger
from tests.shop_tests import bakeries
from tests.shop_tests.bakeries import as_file, sold


def after(sales, shops=12):
    return bakeries.on_trial(shops).with_test_sales(as_file(sales))


@pytest.fixture
def schedule():
    return bakeries.on_trial().schedule()


@pytest.mark.parametrize(
    ("shops", "elasticity", "outcome"),
    [
        (12, 0.3, "worked"),
        (12, 2, "failed"),
        (12, 1, "unclear"),
        (1, 3, "failed"),
        (4, 0, "worked"),
    ],
)
def test_the_true_lift_is_measured(shops, elasticity, outcome):
    schedule = bakeries.on_trial(shops).schedule()
    readout = after(sold(schedule, elasticity), shops).shop_test.readout
    assert (readout.outcome, readout.followed, readout.complete) == (outcome, 1, True)
    truth = bakeries.true_lift(schedule, elasticity)
    assert abs(readout.lift - truth) < readout.lift_high - readout.lift_low < 0.12
    assert max(readout.lifts["units"].estimate, readout.lift) < readout.lifts["profit"].estimate
    assert readout.notes == ()


def test_changes_that_were_never_made_or_made_everywhere_are_not_a_result(schedule):
    for prices, followed in ((bakeries.PRICES, 0), (schedule.groupby("product")["price"].max(), 1)):
        sales = sold(schedule.assign(price=schedule["product"].map(prices)))
        readout = after(sales).shop_test.readout
        assert (readout.outcome, readout.followed) == ("not run", followed)


def test_a_shop_that_ignored_the_schedule_is_named_and_stays_in_its_arm(schedule):
    idle = schedule["location"][schedule["arm"] == "test"].iloc[0]
    sales, usual = sold(schedule), schedule["product"].map(bakeries.PRICES)
    readout = after(
        sales.assign(price=sales["price"].mask(sales["location"] == idle, usual))
    ).shop_test.readout
    assert readout.followed == pytest.approx(5 / 6)
    assert idle in readout.notes[0]
    assert readout.lift < after(sales).shop_test.readout.lift - 0.004


def test_a_removal_counts_as_made_only_where_the_product_stopped_selling():
    study = bakeries.read().with_test(subject="range", periods=4)
    unchanged = bakeries.usual_shelves(12, bakeries.WEEKS + 4).tail(4 * 12 * 6)
    followed = [
        study.with_test_sales(as_file(sold(shelves))).shop_test.readout.followed
        for shelves in (study.schedule(), unchanged)
    ]
    assert followed == [1, 0]


def test_missing_shops_and_weeks_and_a_closure_are_named_and_do_not_bias_the_lift(schedule):
    sales = sold(schedule)
    week, place = pd.factorize(sales["date"])[0], sales["location"]
    absent, patchy, closed = schedule["location"][schedule["arm"] == "test"].unique()[:3]
    sales.loc[(place == closed) & (week == 5), "units"] //= 4
    lost = (place == absent) | (week == 2) | (place == patchy) & (week == 4)
    readout = after(sales[~lost & ~((place == closed) & (week > 5))]).shop_test.readout
    named = ("2024-10-21", absent, closed, patchy, closed)
    assert all(name in note for name, note in zip(named, readout.notes, strict=True))
    assert readout.lift == pytest.approx(bakeries.true_lift(schedule, 0.3), abs=0.015)


def test_an_early_look_is_wider_and_the_rest_gives_what_one_file_would(schedule):
    sales = sold(schedule)
    early = after(sales[sales["date"] < "2024-11-01"])
    look, whole = early.shop_test.readout, after(sales).shop_test.readout
    assert (look.periods, look.complete, early.shop_test.finding) == (4, False, None)
    assert look.confidence > 0.99
    assert look.lift_high - look.lift_low > 1.5 * (whole.lift_high - whole.lift_low)
    assert "Keep it running" in words.advice(early.history, early.shop_test, look)
    assert (
        Study.open(early.to_bytes()).with_test_sales(as_file(sales)).shop_test.readout.lifts
        == whole.lifts
    )


def test_sales_after_the_end_and_the_same_file_twice_change_nothing(schedule):
    sales = sold(schedule)
    study = after(sales)
    with pytest.warns(UserWarning, match="already has"):
        assert study.with_test_sales(as_file(sales)) is study
    later = sold(bakeries.usual_shelves(13, bakeries.WEEKS + 10).tail(2 * 13 * 6))
    assert study.with_sales(as_file(later)).shop_test.readout.lifts == study.shop_test.readout.lifts


def test_the_ledger_keeps_a_stopped_test_and_drops_one_that_never_began(schedule):
    sales = sold(schedule)
    study = after(sales[sales["date"] < "2024-11-01"]).with_test(subject="range", periods=4)
    study = study.with_test(subject="range", periods=5)
    assert list(ledger(study.history, study.shop_tests)["Outcome"]) == [
        "Waiting for sales",
        "Stopped",
    ]
    first = study.shop_tests[0].readout
    counted = sales[(schedule["arm"] == "test") & sales["date"].between("2024-10-14", "2024-11-01")]
    taken = np.dot(counted["price"], counted["units"])
    assert first.earned == pytest.approx(taken - taken / (1 + first.lift))


def test_a_test_follows_its_shops_into_a_history_that_is_read_afresh(schedule):
    study = after(sold(schedule))
    before = sold(bakeries.usual_shelves(12, bakeries.WEEKS), seed=99)
    everything = pd.concat([before[before["date"] > "2024-02"], sold(schedule)]).iloc[::-1]
    afresh = Study.read(as_file(everything)).with_tests_of(study)
    assert afresh.shop_test.readout.lift == pytest.approx(study.shop_test.readout.lift, abs=0.003)
    with pytest.raises(InputError, match="would be lost"):
        Study.read(as_file(everything.replace("Shop", "Stall", regex=True))).with_tests_of(study)


def test_reading_needs_a_test(schedule):
    with pytest.raises(InputError, match="holds no test"):
        bakeries.read().with_test_sales(as_file(sold(schedule)))


def test_a_daily_shop_that_shuts_on_the_last_day_completes_its_calendar_with_no_leak():
    def trading(shelves):
        return as_file(sold(shelves[pd.to_datetime(shelves["date"]).dt.day_of_week < 6]))

    week = bakeries.usual_shelves(1, 1)
    days = pd.date_range("2024-01-01", periods=140).strftime("%Y-%m-%d")
    study = Study.read(trading(pd.concat([week.assign(date=day) for day in days])))
    study = study.with_test(subject="prices", periods=56)
    readout = study.with_test_sales(trading(study.schedule())).shop_test.readout
    assert (readout.complete, readout.outcome) == (True, "worked")
    assert (readout.followed, readout.leaked) == (1, 0)


@pytest.mark.parametrize(("short", "periods", "note"), [(1, 56, "no sales"), (3, 49, "Add the")])
def test_a_calendar_that_lacks_its_last_days_names_them(short, periods, note):
    past = bakeries.usual_shelves(1, 140)
    days = pd.date_range("2024-01-01", periods=140).strftime("%Y-%m-%d")
    past["date"] = days.repeat(len(bakeries.PRICES))
    study = Study.read(as_file(sold(past, seed=9))).with_test(subject="prices")
    sales = sold(study.schedule())
    dates = sales["date"].unique()
    readout = study.with_test_sales(as_file(sales[sales["date"] < dates[-short]])).shop_test.readout
    assert (readout.periods, readout.lift_low > 0) == (periods, short == 1)
    assert note in readout.notes[0]
    assert all(date in readout.notes[0] for date in (dates[-short], dates[-1]))
