"""The calendar that rows are rolled up to, and its part periods, which would look like a slump."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints
from hicoab_core.errors import InputError
from hicoab_core.sales import vocabulary
from hicoab_core.sales.history import ISO_DATE, MONTH_END, PeriodLength, SalesHistory
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values.cells import USUALLY, group_codes
from hicoab_core.sales.values.dates import iso_date

_LENGTHS: tuple[PeriodLength, ...] = ("day", "week", "month")
_ADJECTIVES = {"day": "daily", "week": "weekly", "month": "monthly"}
# Days are counted from 1 January 1970, a Thursday.
_A_MONDAY = 4
_NUMBERED_START = pd.Timestamp("2001-01-01")
# A longer period is chosen only if this many remain.
_ENOUGH_PERIODS = {"week": 20, "month": 24}
# Sales are dense if the product behind a typical sale sells in this share of its periods.
_DENSE_SHARE = 0.7
# A period at either end is a part one if it misses more than this share of its trading days.
_MISSED_SHARE = 0.1
# A product's life counts as at least this many periods, so that one brief burst is not dense.
_SHORTEST_LIFE = 10
# Timed sales on fewer days than this show nothing of how often the file reports.
_FEWEST_TIMED_DAYS = 4
# Numbered periods run in order if this share of a line's steps go up by one.
_IN_ORDER = 0.7
# Beyond these shares of empty periods, the user is warned, and "months" are really days of a year.
_MANY_EMPTY, _NEARLY_EMPTY = 0.3, 0.7
# Two weeks of sales show on which weekdays a shop trades.
_FORTNIGHT = 14
# A gap between trading days is an ordinary lull up to this quantile of all such gaps.
_LULL = 0.8


@dataclass(frozen=True)
class Calendar:
    """Periods from `origin`: the first one's first day since 1970, or its number if `numbered`."""

    length: PeriodLength
    origin: int
    numbered: bool = False

    @classmethod
    def of(cls, history: SalesHistory) -> "Calendar":
        if history.first_number is not None:
            return cls(history.period_length, history.first_number, numbered=True)
        return cls(history.period_length, int(np.datetime64(history.start, "D").astype(int)))

    @property
    def start(self) -> pd.Timestamp:
        return _NUMBERED_START if self.numbered else pd.Timestamp(iso_date(self.origin))

    def positions(self, days: Floats | Ints) -> Ints:
        """The period that holds each day. A missing day is put in the first."""
        whole = np.nan_to_num(days, nan=self.origin).astype(np.int64)
        if self.numbered or self.length == "day":
            return whole - self.origin
        if self.length == "week":
            return (whole - self.origin) // 7
        return _months(whole) - _months(np.array([self.origin]))

    def from_first(self, days: Floats) -> "Calendar":
        """The same periods, counted from the one that holds the earliest of `days`."""
        first = int(days.min())
        if self.length == "week" and not self.numbered:
            first -= (first - self.origin) % 7
        elif self.length == "month" and not self.numbered:
            first = int(np.datetime64(first, "D").astype("M8[M]").astype("M8[D]").astype(int))
        return Calendar(self.length, first, self.numbered)


def _months(days: Ints) -> Ints:
    return days.astype("M8[D]").astype("M8[M]").astype(np.int64)


def spacing(rows: Rows) -> PeriodLength:
    """How often the file reports, judged from its dates."""
    if rows.date_kind in ("week", "month"):
        return "week" if rows.date_kind == "week" else "month"
    days, counts = rows.days_in_use()
    if len(days) < (_FEWEST_TIMED_DAYS if rows.timed else 2):
        return "day"
    gaps = np.diff(days)
    one_a_month = len(np.unique(_months(days))) == len(days) and np.median(gaps) >= 28
    if one_a_month and (gaps % 7 != 0).any():
        return "month"
    on_one_weekday = np.bincount(days % 7, counts).max() > USUALLY * counts.sum()
    return "week" if on_one_weekday or np.median(gaps) == 7 else "day"


def choose_calendar(rows: Rows, header: str, order_lines: bool, notes: Notes) -> Calendar:
    """The file's own period where it has one, or else the shortest that sales are dense in."""
    wanted = notes.options.period
    if rows.date_kind == "number":
        _refuse_restarting_numbers(rows, header)
        _warn_of_years_in_numbers(rows, header, notes)
        return Calendar(_numbered_length(header, wanted), 0, numbered=True)
    native = spacing(rows)
    if wanted is not None and _LENGTHS.index(wanted) < _LENGTHS.index(native):
        raise InputError(
            f"The sales are {_ADJECTIVES[native]}, so they cannot be studied by {wanted}. Choose "
            f"{native} as the period (--period {native})."
        )
    length = wanted or (_dense_length(rows) if order_lines and native == "day" else native)
    _check_evenness(rows, native, length, notes)
    if length == native == "week":
        days, counts = rows.days_in_use()
        weekday = int(np.bincount(days % 7, counts).argmax())
        snap_to_weekday(rows, weekday)
        return Calendar(length, weekday)
    return Calendar(length, _A_MONDAY)


def snap_to_weekday(rows: Rows, weekday: int) -> None:
    """Move each date to the nearest such weekday, as a holiday may have shifted it a little."""
    rows.day = rows.day - ((rows.day - weekday + 3) % 7 - 3)


def _refuse_restarting_numbers(rows: Rows, header: str) -> None:
    """Refuse period numbers that start again each year, which would fold the years together."""
    used = np.flatnonzero(rows.used)
    top = rows.day[used].max()
    if top not in (12, 52, 53):
        return
    series = group_codes(rows.product.codes[used], rows.location.codes[used])
    steps = pd.Series(rows.day[used]).groupby(series).diff()
    restarts = (steps <= -(min(top, 52) - 1)).to_numpy()
    if restarts.any() and (steps == 1).sum() > _IN_ORDER * (steps.abs() > 0).sum():
        raise InputError(
            f'{rows.cite(used[np.argmax(restarts)])}, column "{header}": the numbering starts '
            "again. Add a year column, or write the periods with their year, such as 2025-W01."
        )


def _warn_of_years_in_numbers(rows: Rows, header: str, notes: Notes) -> None:
    """Warn where period numbers seem to begin with a year, as when 2401 follows 2352."""
    numbers = rows.days_in_use()[0]
    leaps = np.flatnonzero(np.isin(numbers[:-1] % 100, (12, 13, 52, 53)) & (numbers[1:] % 100 == 1))
    if len(leaps):
        notes.warn(
            f'The numbers in "{header}" leap from {numbers[leaps[0]]} to {numbers[leaps[0] + 1]}, '
            "and the periods between were taken to have no sales. If they start with a year, "
            "write it in full, such as 2025-W01 or 2025-01."
        )


def _numbered_length(header: str, wanted: PeriodLength | None) -> PeriodLength:
    words = vocabulary.key(header)
    named = next((length for length in _LENGTHS if length in words), None)
    if wanted and named and wanted != named:
        raise InputError(
            f'"{header}" numbers the {named}s without dating them, so they cannot be studied by '
            f"{wanted}. Choose {named} as the period (--period {named})."
        )
    return wanted or named or "week"


def _dense_length(rows: Rows) -> PeriodLength:
    """The shortest period in most of which the product behind a typical sale sells."""
    used = rows.used
    days = rows.day[used]
    series = group_codes(rows.product.codes[used], rows.location.codes[used])
    length: PeriodLength = "day"
    for longer in _LENGTHS[1:]:
        periods = Calendar(length, _A_MONDAY).positions(days)
        first = np.unique(group_codes(series, periods), return_index=True)[1]
        selling = np.bincount(series[first])[series]
        spans = pd.Series(periods).groupby(series).agg(["min", "max"])
        span = (spans["max"] - spans["min"] + 1).to_numpy()[series]
        dense = np.median(selling / np.maximum(span, _SHORTEST_LIFE)) >= _DENSE_SHARE
        if dense or np.ptp(Calendar(longer, _A_MONDAY).positions(days)) < _ENOUGH_PERIODS[longer]:
            break
        length = longer
    return length


def _check_evenness(rows: Rows, native: PeriodLength, length: PeriodLength, notes: Notes) -> None:
    if (native, length) == ("week", "month"):
        notes.warn(
            "Each week was counted in the month of its date, so some months hold four weeks and "
            "some five. Weeks give a truer picture."
        )
    periods = np.unique(Calendar(length, _A_MONDAY).positions(rows.days_in_use()[0]))
    empty = int(np.ptp(periods)) + 1 - len(periods)
    if rows.date_kind == "month" and empty > _NEARLY_EMPTY * (empty + len(periods)):
        raise InputError(
            f"The dates in {rows.file_names[0]} seem to be days with no year, such as 15 Jan. "
            "Write them in full, such as 2025-01-15."
        )
    if native == "month" and len(periods) > 2 and (np.diff(periods) % 3 == 0).all():
        raise InputError(
            f"The dates in {rows.file_names[0]} are a quarter or a year apart, which is too "
            "coarse. Export the sales by month, week or day, with dates such as 2025-01-15."
        )
    if empty > _MANY_EMPTY * (empty + len(periods)):
        notes.warn(f"{empty:,} of the {empty + len(periods):,} {length}s have no sales at all.")


def label_format(rows: Rows, calendar: Calendar) -> str:
    if rows.date_kind == calendar.length != "day":
        return "%G-W%V" if calendar.length == "week" else "%Y-%m"
    if calendar.length != "month" or calendar.numbered:
        return ISO_DATE
    days = rows.days_in_use()[0]
    return MONTH_END if (_months(days + 1) > _months(days)).all() else ISO_DATE


def trading_days(rows: Rows, calendar: Calendar) -> tuple[int, ...]:
    """The days of the week with sales, from Thursday as 0. Empty if each date is a whole period."""
    if calendar.numbered or calendar.length in ("day", spacing(rows)):
        return ()
    days = rows.days_in_use()[0]
    return tuple(np.unique(days % 7).tolist() if np.ptp(days) >= _FORTNIGHT else range(7))


def set_aside_part_periods(
    rows: Rows, calendar: Calendar, trading: tuple[int, ...], spare: int, notes: Notes
) -> None:
    """They stay if fewer than `spare` periods would be left without them."""
    parts = _part_periods(rows, calendar, trading) if trading else set()
    if not parts or rows.waives(Reason.PART_PERIOD):
        return
    periods = calendar.positions(rows.day)
    which = np.isin(periods, list(parts))
    days = rows.day[rows.used]
    ends = "both ends" if len(parts) > 1 else "one end"
    cause = (
        f"The sales run from {iso_date(days.min())} to {iso_date(days.max())}, which leaves "
        f"{ends} with only part of a {calendar.length}."
    )
    if len(np.unique(periods[rows.used & ~which])) < spare:
        notes.warn(f"{cause} Those sales were kept, as there is little else.")
    else:
        rows.set_aside(which, Reason.PART_PERIOD)
        notes.warn(f"{cause} Those sales were set aside (--keep part-periods uses them).")


def _part_periods(rows: Rows, calendar: Calendar, trading: tuple[int, ...]) -> set[int]:
    """The end periods that lack trading days, beyond an ordinary lull in the sales."""
    days = rows.days_in_use()[0]
    lull = np.quantile(np.diff(days), _LULL) - 1 if len(days) > 1 and len(trading) > 1 else 0
    # Where sales are few, one day more or less is lost in their chance ups and downs.
    chance = np.sqrt(len(np.unique(calendar.positions(days))) / rows.used.sum()) * rows.timed
    tolerated = np.clip(chance, _MISSED_SHARE, 2 * _MISSED_SHARE)
    parts = set()
    for end in (days[0], days[-1]):
        around = np.arange(end - 31, end + 32)
        period = int(calendar.positions(np.array([end]))[0])
        open_days = around[(calendar.positions(around) == period) & np.isin(around % 7, trading)]
        missed = ((open_days < days[0]) | (open_days > days[-1])).sum()
        if missed > max(lull, tolerated * len(open_days)):
            parts.add(period)
    return parts
