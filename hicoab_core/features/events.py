"""Public holidays and the user's event dates, as flags on periods."""

import re
from collections import Counter
from datetime import date
from functools import lru_cache

import holidays
import numpy as np
import pandas as pd
from holidays.registry import COUNTRIES

from hicoab_core.arrays import Bools, Ints
from hicoab_core.errors import InputError
from hicoab_core.sales.history import SalesHistory

_LEAP_YEAR = 2000
_FORMS = "Write 2024-06-18, 06-18 for every year, or two of them joined by '..' for a stretch."


def holiday_countries() -> dict[str, str]:
    """Country names by code."""
    return {entry[1]: name.replace("_", " ").title() for name, entry in sorted(COUNTRIES.items())}


def holiday_regions(country: str) -> dict[str, str]:
    """The names of a country's subdivisions, by codes such as "GB-SCT"."""
    calendar = public_holidays(country, [])
    names = {code: name for name, code in reversed(calendar.subdivisions_aliases.items())}
    return {f"{country}-{code}": names.get(code, code) for code in calendar.subdivisions}


def read_event(text: str) -> tuple[int, int, bool]:
    """The first and last day, as YYYYMMDD or, where the event recurs, MMDD; and whether it does."""
    ends = [end.strip() for end in str(text).split("..")]
    recurs = all(re.fullmatch(r"\d{1,2}-\d{1,2}", end) for end in ends)
    dates = [f"{_LEAP_YEAR}-{end}" if recurs else end for end in ends]
    days = pd.to_datetime(dates, format="%Y-%m-%d", errors="coerce")
    if len(ends) > 2 or days.isna().any() or (not recurs and days[0] > days[-1]):
        raise InputError(f"The event date {text!r} cannot be read. {_FORMS}")
    numbers = _day_numbers(days, recurs)
    return int(numbers[0]), int(numbers[-1]), recurs


def event_flags(history: SalesHistory, periods: Ints, dates: tuple[str, ...]) -> Bools:
    """Whether each period holds one of the dates. Numbered periods take "40" and "40..42"."""
    if history.first_number is not None:
        return _numbered_flags(periods + history.first_number, dates)
    days, owner = _days(history, periods)
    during = np.zeros(len(days), dtype=bool)
    for first, last, recurs in map(read_event, dates):
        number = _day_numbers(days, recurs)
        begun, unfinished = number >= first, number <= last
        during |= begun & unfinished if first <= last else begun | unfinished
    return np.bincount(owner[during], minlength=len(periods)) > 0


def holiday_flags(history: SalesHistory, periods: Ints, place: str, widely: bool = True) -> Bools:
    """Whether each period holds a public holiday.

    `widely` adds to a country's own holidays those that most of its subdivisions keep.
    """
    days, owner = _days(history, periods)
    dates = [day for year in days.year.unique() for day in _holidays_in(place, int(year), widely)]
    return np.bincount(owner[days.isin(pd.DatetimeIndex(dates))], minlength=len(periods)) > 0


def missing_holidays(history: SalesHistory, place: str) -> str:
    """A warning if no holidays are known for some of the history's years, or else nothing."""
    if not place or history.first_number is not None:
        return ""
    years = history.dates(np.arange(history.period_count)).year.unique()
    blank = [str(year) for year in years if not _holidays_in(place, int(year), True)]
    warning = (
        f"No public holidays are known for {place} in {', '.join(blank)}. If there were any, add "
        "their dates as events."
    )
    return warning if blank else ""


@lru_cache(maxsize=256)
def _holidays_in(place: str, year: int, widely: bool) -> frozenset[date]:
    regions = holiday_regions(place.upper()) if widely and "-" not in place else {}
    kept = Counter(day for region in regions for day in public_holidays(region, [year]))
    common = [day for day, count in kept.items() if count > len(regions) / 2]
    return frozenset([*public_holidays(place, [year]), *common])


def is_period_number(text: str) -> bool:
    return bool(re.fullmatch(r"\d+(\s*\.\.\s*\d+)?", str(text).strip()))


def _numbered_flags(numbers: Ints, stretches: tuple[str, ...]) -> Bools:
    during = np.zeros(len(numbers), dtype=bool)
    for text in stretches:
        if not is_period_number(text):
            raise InputError(
                f"The file numbers its periods, so the event date {text!r} cannot be placed. "
                "Write a period's number, such as 40, or a stretch, such as 40..42."
            )
        ends = [int(end) for end in str(text).split("..")]
        during |= (numbers >= min(ends)) & (numbers <= max(ends))
    return during


def public_holidays(place: str, years: list[int]) -> holidays.HolidayBase:
    """The holidays of a place such as "GB" or "GB-SCT". An unknown place is refused."""
    country, _, subdivision = place.partition("-")
    country = country.upper()
    # Most codes are capitals, but a few subdivisions go by name.
    subdivision = subdivision.upper() if len(subdivision) <= 3 else subdivision
    try:
        return holidays.country_holidays(country, subdiv=subdivision or None, years=years)
    except NotImplementedError as error:
        raise InputError(
            f"Public holidays are not known for {place!r}. Use a country code such as US, or "
            "with a subdivision, GB-SCT."
        ) from error


def _day_numbers(days: pd.DatetimeIndex, recurs: bool) -> Ints:
    """Days as numbers that sort like dates: YYYYMMDD or, for a yearly event, MMDD."""
    return np.asarray((0 if recurs else days.year * 10_000) + days.month * 100 + days.day)


def _days(history: SalesHistory, periods: Ints) -> tuple[pd.DatetimeIndex, Ints]:
    """Every day of the periods, and the position in `periods` that each belongs to."""
    first = history.dates(periods).to_numpy().astype("M8[D]")
    lengths = (history.dates(periods + 1).to_numpy().astype("M8[D]") - first).astype(int)
    owner = np.repeat(np.arange(len(periods)), lengths)
    offset = np.arange(len(owner)) - (np.cumsum(lengths) - lengths)[owner]
    return pd.DatetimeIndex(first[owner] + offset), owner
