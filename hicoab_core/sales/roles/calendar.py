"""Guessing which columns say when."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import Table
from hicoab_core.sales.options import ASSUMED, IntakeOptions
from hicoab_core.sales.roles.guess import Guess
from hicoab_core.sales.values import dates
from hicoab_core.sales.values.cells import MOST, USUALLY, Cells, matching

# A date this long before a row's others, such as a launch or a birthday, is not the sale's.
_LONG_BEFORE_DAYS = 90
_IN_UTC = r"20\d\d-\d\d-\d\d[T ]\d\d:\d\d[\d:.]*(?:Z| UTC| ?\+00:?00)"
_AMERICAN_ZONES = ("America/Los_Angeles", "America/Denver", "America/Chicago", "America/New_York")
_ZONES = ("America/New_York", "Europe/Berlin", "Asia/Kolkata", "Asia/Tokyo", "Australia/Sydney")
# A column of dates with under a third as many values as another only says which week each day is
# in.
_COARSER = 3
# This many rows show whether a column holds dates.
_ROWS_TRIED = 200


def dated(table: Table, given: dict[str, str], options: IntakeOptions) -> Guess:
    """Start a guess with the date, which shows whether the table must be reshaped.

    Real dates are best, then a year with its week or month, and then numbered periods.
    """
    guess = Guess(table, given, options)
    if date := guess.column("date"):
        _add_year(guess, date)
        return guess
    named = guess.candidates("date")
    read = {c: dates.fullest(dates.readings(guess.sample.columns[c], c))[0] for c in named}
    usable = [c for c in named if read[c].share_read > MOST]
    real = [c for c in usable if read[c].kind != "number"]
    parts = calendar_parts(guess.free())
    exact = [c for c in real if read[c].kind == "day"]
    if exact or real:
        # A file of days may also say which week each is in.
        days = {c: len(np.unique(read[c].days)) for c in exact or real}
        columns = [next(c for c in days if _COARSER * days[c] > max(days.values()))]
    elif unnamed := _dates_by_content(guess):
        columns = [unnamed]
    elif "year" in parts and ("week" in parts or "month" in parts):
        finest = ("month", "day") if {"month", "day"} <= set(parts) else ("week",)
        columns = [
            parts[part] for part in ("year", *(finest if finest[0] in parts else ("month",)))
        ]
    else:
        # A column with the right name and the wrong contents earns a message about its values.
        by_detail = sorted(usable, key=lambda c: -len(guess.table.columns[c].values))
        columns = (by_detail or named)[:1]
    guess.roles.update(dict.fromkeys(columns, "date"))
    if len(columns) > 1 and "fiscal" in vocabulary.key(columns[0]):
        guess.notes.warn(
            f'"{columns[0]}" was read as a calendar year. If it does not start in January, the '
            "seasons are shifted: give real dates instead."
        )
    return guess


def _add_year(guess: Guess, date: str) -> None:
    """Add the year column to a column of week or month numbers that the user named as the date."""
    year = calendar_parts(guess.free()).get("year")
    numbered = guess.table.columns[date].matches(r"[0-4]?\d|5[0-3]|").all()
    if year and numbered and vocabulary.calendar_part(date) in ("week", "month"):
        guess.roles[year] = "date"


def calendar_parts(columns: list[str]) -> dict[str, str]:
    """The first of the columns that holds each of the year, month, week and day."""
    return {part: c for c in reversed(columns) if (part := vocabulary.calendar_part(c))}


def _dates_by_content(guess: Guess) -> str | None:
    """The unnamed column of dates that is earliest, as a sale precedes payment and delivery."""
    middles = {}
    for column in guess.free():
        cells = guess.sample.columns[column]
        worded = cells.matches(r".*\d.*[^\d.,].*|.*[^\d.,].*\d.*|\d+\.\d+\.\d+").mean() > USUALLY
        if worded and not vocabulary.is_known(column):
            read = dates.fullest(dates.readings(cells.take(slice(_ROWS_TRIED)), column))[0]
            if read.kind != "number" and read.share_read > USUALLY:
                middles[column] = np.nanmedian(read.days)
    recent = [c for c in middles if middles[c] > max(middles.values()) - _LONG_BEFORE_DAYS]
    return min(recent, key=lambda column: middles[column], default=None)


def in_local_time(guess: Guess) -> Table:
    """The table with UTC times moved to the shop's zone, once the user has said which that is."""
    table, column = guess.table, guess.column("date")
    if column is None:
        return table
    cells = table.columns[column]
    in_utc = matching(cells.values, _IN_UTC)
    # Midnight is only a way to write a date, and so is the hour before it in British summer.
    at_midnight = matching(cells.values[in_utc], r".{11}(?:00|23):00(?::00)?\D.*")
    if in_utc.mean() < USUALLY or at_midnight.all():
        return table
    dollars = any(table.columns[c].matches("USD|CAD").any() for c in guess.columns("currency"))
    guess.notes.ask(
        "time-zone",
        f'The times in "{column}" are in UTC, so some sales may fall on the wrong day. Where is '
        "the shop?",
        "Keep the days as written",
        {
            f"{zone.partition('/')[2].replace('_', ' ')} time": f"answer time-zone={zone}"
            for zone in (_AMERICAN_ZONES if dollars else _ZONES)
        },
        matters=False,
    )
    zone = guess.notes.options.answers.get("time-zone", ASSUMED)
    if zone == ASSUMED:
        return table
    times = pd.to_datetime(cells.values.where(in_utc).str[:16], format="ISO8601", errors="coerce")
    local = times.dt.tz_localize("UTC").dt.tz_convert(zone).dt.strftime("%Y-%m-%d %H:%M")
    return replace(
        table, columns=table.columns | {column: cells.renamed(local.fillna(cells.values))}
    )


def guess_time(guess: Guess) -> None:
    """Find the time of day, where it has a column of its own."""
    for column in guess.free():
        cells = guess.sample.columns[column]
        if vocabulary.says(column, vocabulary.CLOCK) and not hours_in(cells).blank().all():
            guess.offer(column, "time")


def hours_in(times: Cells) -> Cells:
    """The hours in a column of times of day, where a bare number is an hour too."""
    return dates.hours_of(
        times.renamed(times.values.str.replace(r"^(\d\d?)$", r"\1:00", regex=True))
    )
