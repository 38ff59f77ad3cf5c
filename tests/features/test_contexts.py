from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hicoab_core.errors import InputError
from hicoab_core.features.contexts import ContextEncoder, ContextSpec
from hicoab_core.features.expansions import ExpansionSpec
from hicoab_core.sales.history import SalesHistory

STORES = pd.DataFrame(
    {
        "Region": ["North", "North", "South", "South"],
        "Manager": ["a", "b", "c", "d"],
        "Postcode": ["101", "101", "102", "102"],
        "area_code": [201.0, 305.0, 415.0, 212.0],
        "Floor space": [100.0, 300.0, np.nan, 200.0],
    },
    index=list("ABCD"),
)


def calendar(count=400, length="day", **changes):
    history = SalesHistory(
        pd.DataFrame(),
        pd.DataFrame(),
        pd.Timestamp("2024-01-01"),
        count,
        length,
        pd.DataFrame(),
        STORES,
        (),
        tuple("ABCD"),
    )
    return replace(history, **changes)


def with_mix(history):
    index = pd.MultiIndex.from_product([range(10), range(4)], names=["period", "location"])
    mix = [10.0 * period + location for period, location in index]
    return replace(history, contexts=pd.DataFrame({"Mix": mix}, index=index))


def encoded(history, periods, location=0, learn_from=None, **choices):
    learn_from = np.arange(learn_from or history.period_count)
    encoder = ContextEncoder.learn(history, ContextSpec(**choices), learn_from)
    values = encoder.encode(history, np.array(periods), np.full(len(periods), location))
    return pd.DataFrame(values, columns=[column.name for column in encoder.columns])


@pytest.mark.parametrize(
    ("history", "kinds"),
    [
        (calendar(400), {"month", "weekday"}),
        (calendar(90), {"weekday"}),
        (calendar(156, "week"), {"year", "month"}),
        (calendar(14, "month"), set()),
        (calendar(121, "week", first_number=40), {"season"}),
    ],
)
def test_default_calendar_columns_suit_the_history(history, kinds):
    encoder = ContextEncoder.learn(history, ContextSpec(), np.arange(5))
    always = {"constant", "location", "location attribute"}
    assert {column.kind for column in encoder.columns} == always | kinds


def test_identifiers_are_left_out():
    assert ContextSpec().resolved(calendar()).location_attributes == ("Region", "Floor space")


def test_a_day_carries_its_own_labels():
    row = encoded(calendar(), [185], 2, holidays="US", events={"Sale": ("07-01..07-04",)}).iloc[0]
    assert set(row[row != 0].index) == {
        "Overall",
        "Location: C",
        "Month: July",
        "Weekday: Thursday",
        "Public holiday",
        "Event: Sale",
        "Region: South",
    }


def test_an_event_marks_the_weeks_that_hold_it_across_new_year():
    table = encoded(calendar(60, "week"), range(60), events={"Sale": ("12-29..01-02",)})
    assert list(np.flatnonzero(table["Event: Sale"])) == [0, 51, 52]


def test_numbered_periods_take_events_and_seasons_by_number():
    table = encoded(calendar(121, "week", first_number=40), [0, 13, 14], events={"E": ("53..53",)})
    assert list(table["Event: E"]) == [0, 1, 0]
    assert list(table["Season: Weeks 1–13"]) == [0, 1, 1]


def test_customer_mix_enters_lagged_and_is_carried_into_the_future():
    table = encoded(with_mix(calendar(10)), [3, 10, 15], 2, scaling="none")
    assert list(table["Mix"]) == [22, 92, 92]


def test_a_column_can_be_read_in_its_own_period():
    table = encoded(with_mix(calendar(10)), [3], 2, scaling="none", lags={"Mix": 0})
    assert list(table["Mix"]) == [32]


def test_later_values_do_not_reach_the_scaler_or_the_landmarks():
    history = with_mix(calendar(10))
    changed = history.contexts.copy()
    changed.loc[6:, "Mix"] = 1e6
    before, after = (
        encoded(h, [2, 4], learn_from=6, lift=ExpansionSpec("kernel"))
        for h in (history, replace(history, contexts=changed))
    )
    pd.testing.assert_frame_equal(before, after)


def test_a_later_year_counts_as_the_last_one_learnt():
    table = encoded(calendar(156, "week"), [150, 300], learn_from=80)
    assert list(table["Year: 2025"]) == [1, 1]


def test_a_month_never_learnt_from_is_the_average_of_the_others():
    months = encoded(calendar(), [200], learn_from=60).filter(like="Month").iloc[0]
    assert months[months != 0].to_dict() == {"Month: January": 0.5, "Month: February": 0.5}


def test_a_new_location_is_the_average_of_the_known_ones():
    history = calendar()
    encoder = ContextEncoder.learn(history, ContextSpec(), np.arange(400))
    wider = replace(history, locations=STORES.reindex(list("ABCDE")))
    rows = encoder.encode(wider, np.zeros(5, dtype=int), np.arange(5))
    np.testing.assert_allclose(rows[4], rows[:4].mean(axis=0), atol=1e-12)


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"holidays": "Narnia"}, "country code"),
        ({"events": {"Sale": ("31/12",)}}, "cannot be read"),
        ({"events": {"Sale": ("40",)}}, "cannot be read"),
        ({"lags": {"Mix": -1}}, "whole number"),
        ({"columns": ("Rain",)}, "no context column called 'Rain'"),
    ],
)
def test_bad_choices_are_named(choices, words):
    with pytest.raises(InputError, match=words):
        encoded(calendar(), [0], **choices)
