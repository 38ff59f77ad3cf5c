"""The choices that describe where and when."""

import streamlit as st

from hicoab_core.errors import InputError
from hicoab_core.features.columns import readable
from hicoab_core.features.events import (
    event_flags,
    holiday_countries,
    holiday_regions,
    missing_holidays,
)
from hicoab_core.present import text
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.recipe import Recipe
from hicoab_core.ui import widgets
from hicoab_core.ui.features import form
from hicoab_core.ui.features.form import Form

_LONGEST_LAG = 400


def show(history: SalesHistory, recipe: Recipe) -> None:
    choices = Form(("contexts",), recipe.contexts.resolved(history))
    _flags(history, choices)
    choices.some_of(
        "location_attributes",
        "Location attributes",
        list(history.locations),
        "Lets like locations learn from each other. Names and codes are left out at first.",
    )
    if history.first_number is None:
        _holidays(history, choices)
    else:
        tip = "The file numbers its periods, so months are unknown. Equal parts stand in for them."
        choices.whole("seasons", "Seasons in a year", (0, 52), tip)
    _events(history, choices)
    _other_columns(history, choices)
    form.curves(choices)
    if recipe.method == "paper":
        with st.expander("Coding"):
            choices.flag("constant", "Add a constant", "What all locations and periods share.")
            choices.flag(
                "drop_first",
                "Leave out the first year, month and weekday",
                "The others are then read against it, as in the paper's noodle study.",
            )


def _flags(history: SalesHistory, choices: Form) -> None:
    with st.container(horizontal=True):
        if len(history.locations) > 1:
            choices.flag("location", "Location", "Each location gets tastes of its own.")
        if history.first_number is None:
            choices.flag("year", "Year", "A later year counts as the last one on record.")
            choices.flag("month", "Month", "Worth having with a year or more of history.")
            if history.period_length == "day":
                choices.flag("weekday", "Weekday", "Weekends can then differ from working days.")


def _holidays(history: SalesHistory, choices: Form) -> None:
    place = choices.shown.holidays
    country = place.partition("-")[0].upper()
    countries = {"": "None", **holiday_countries()}
    countries.setdefault(country, country)
    left, right = st.columns(2)
    left.selectbox(
        "Public holidays",
        list(countries),
        format_func=countries.__getitem__,
        help="Marks each period that holds one.",
        **choices.bind("holidays", country),
    )
    if regions := holiday_regions(country) if country else {}:
        regions = {country: "Most of the country", **regions}
        regions.setdefault(place, place)
        right.selectbox(
            "Region",
            list(regions),
            format_func=regions.__getitem__,
            help="Some holidays are kept in only part of a country.",
            **choices.bind("holidays", place, part="region"),
        )
    if warning := missing_holidays(history, place):
        widgets.notice(warning, "warning")


def _events(history: SalesHistory, choices: Form) -> None:
    def read(entry: str) -> dict[str, tuple[str, ...]]:
        events = _read_events(entry)
        for dates in events.values():
            event_flags(history, history.lines["period"].to_numpy()[:1], dates)
        return events

    example = "06-18, 2025-11-24..2025-11-30" if history.first_number is None else "40, 92..94"
    written = "\n".join(f"{name}: {', '.join(on)}" for name, on in choices.shown.events.items())
    st.text_area(
        "Your events, one on each line",
        placeholder=f"Big sale: {example}",
        help="A name, a colon, then dates. A date with no year recurs; two dots make a stretch.",
        height="content",
        **choices.bind("events", written, read),
    )
    form.show_refusal()


def _read_events(entry: str) -> dict[str, tuple[str, ...]]:
    """The dates of each event, from lines such as "Big sale: 06-18, 11-24..11-30"."""
    events: dict[str, tuple[str, ...]] = {}
    for line in filter(str.strip, entry.splitlines()):
        name, _, dates = (part.strip() for part in line.rpartition(":"))
        if not name:
            raise InputError(f"“{line.strip()}” needs a name and a colon before its dates.")
        events[name] = (*events.get(name, ()), *filter(None, map(str.strip, dates.split(","))))
    return events


def _other_columns(history: SalesHistory, choices: Form) -> None:
    tip = "Columns marked as context under Data, such as weather or customer mix."
    choices.some_of("columns", "Other columns", list(history.contexts), tip)
    lags = choices.shown.lags
    if not lags:
        return
    with st.expander(f"How many {history.period_length}s earlier each is read"):
        widgets.note("Use 0 only for what is known before the period starts.")
        for name, lag in lags.items():

            def with_lag(periods: int, name: str = name) -> dict[str, int]:
                return {**lags, name: periods}

            bound = choices.bind("lags", lag, with_lag, part=name)
            st.number_input(text.markdown(readable(name)), 0, max(_LONGEST_LAG, lag), **bound)
