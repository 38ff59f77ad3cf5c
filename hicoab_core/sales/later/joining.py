"""Later rows and the rows that a study has kept, as one set on one calendar."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Ints
from hicoab_core.sales.account import Reading
from hicoab_core.sales.assembly import assemble, periods
from hicoab_core.sales.assembly.periods import Calendar
from hicoab_core.sales.history import PERIODS_PER_YEAR, SalesHistory
from hicoab_core.sales.later.alignment import align, in_study_spelling, study_positions
from hicoab_core.sales.later.files import study_calendar
from hicoab_core.sales.later.kept_rows import kept_rows
from hicoab_core.sales.later.merging import starting_at
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows, stack

# Sales that end longer than this before the study begins more likely have a mistyped year.
_LONGEST_EARLIER_GAP_YEARS = 0.25


class JoinedRows:
    """A study's kept rows followed by the later ones. Arrays run row for row unless they say not.

    A cell is one location in one period. It is open if the study has kept its rows, and closed if
    the study has only its lines.

    The calendar of `reading` starts early enough for every row. The later rows go `by_day`, or else
    are totals for whole periods. `was_used` marks the kept rows that the study's lines are made of.
    `location` and `product` are positions in the study, or higher numbers for those that it lacks.
    `line_cell` and `line_closed` run along the study's lines.
    """

    def __init__(self, reading: Reading, later: Rows) -> None:
        self.files = later.file_names
        kept = kept_rows(reading, later)
        calendar = _calendar_for(later, reading.history)
        self.by_day = _goes_by_day(later, calendar, reading, len(kept) > 0)
        if calendar.length == "week" and not (self.by_day or calendar.numbered):
            periods.snap_to_weekday(later, calendar.origin % 7)
        in_study_spelling(later, reading)
        self.rows = rows = stack([replace(kept, file_names=[""]), later], later.date_kind)
        rows.file_names = kept.file_names + later.file_names
        rows.file = np.concatenate([kept.file, later.file + len(kept.file_names)])
        self.is_new = np.arange(len(rows)) >= len(kept)

        first = Calendar.of(reading.history).positions(rows.day[rows.used | self.waiting]).min()
        history = starting_at(reading.history, min(int(first), 0))
        self.reading, self.calendar = replace(reading, history=history), Calendar.of(history)
        self.period = self.calendar.positions(rows.day)
        self.location, self.product = (
            study_positions(rows, kind, reading) for kind in ("location", "product")
        )
        self._locations = len(history.locations) + len(rows.location.values)
        self.cell = self.cell_of(self.period, self.location)
        self.line_cell = self.cell_of(history.lines["period"], history.lines["location"])

        # Totals say nothing of days, so the cells that they fall in are closed from now on.
        totalled = np.isin(self.cell, [] if self.by_day else self.cell[self.is_new & rows.used])
        self.was_used = rows.used & ~self.is_new
        self.line_closed = ~np.isin(self.line_cell, self.cell[self.was_used & ~totalled])
        self.closed = np.isin(self.cell, self.line_cell[self.line_closed]) | totalled
        rows.reason[self.waiting & self.closed] = Reason.OVERLAP

    @property
    def waiting(self) -> Bools:
        """Marks the rows that wait for the rest of their period."""
        return self.rows.reason == Reason.PART_PERIOD

    def cell_of(self, period: Ints | pd.Series, location: Ints | pd.Series) -> Ints:
        return np.asarray(period, np.int64) * self._locations + np.asarray(location)

    def only(self, which: Bools) -> Rows:
        """Return a copy of the rows with just these in use."""
        return replace(self.rows, reason=np.where(which, Reason.USED, Reason.FILTERED))

    def rolled_up(self, which: Bools) -> SalesHistory:
        """Return these rows as a history in the study's terms."""
        rows = self.only(which)
        assemble.set_aside_excess_returns(rows, self.calendar)
        daily = self.by_day or self.calendar.length == "day"
        return align(rows, self.calendar, self.reading, Notes(), daily)

    def trading_days(self) -> tuple[int, ...]:
        """Return the weekdays with sales, judged from the whole history if all of it is kept."""
        seen = periods.trading_days(self.only(self.rows.used | self.waiting), self.calendar)
        known = self.reading.trading_days
        return (known or seen) if self.line_closed.any() else (seen or known)


def _calendar_for(later: Rows, history: SalesHistory) -> Calendar:
    """Return the study's calendar, begun earlier if the rows lead up to it. Refuse stray rows."""
    positions = Calendar.of(history).positions(later.day[later.used])
    earlier = np.append(np.unique(positions[positions < 0]), 0)
    longest = _LONGEST_EARLIER_GAP_YEARS * PERIODS_PER_YEAR[history.period_length]
    leads_up = (np.diff(earlier) - 1 <= longest).all()
    return study_calendar(later, starting_at(history, int(earlier[0]) if leads_up else 0))


def _goes_by_day(later: Rows, calendar: Calendar, reading: Reading, has_kept: bool) -> bool:
    """Return whether the rows are days or single sales, as opposed to totals for whole periods."""
    if calendar.numbered or calendar.length == "day":
        return reading.history.from_orders and not calendar.numbered
    days = later.days_in_use()[0]
    one_date_a_period = not later.timed and len(np.unique(calendar.positions(days))) == len(days)
    spaced_by_period = periods.spacing(later) == calendar.length
    if reading.trading_days or has_kept:
        return not (one_date_a_period and spaced_by_period)
    # A file of one week or month cannot show its spacing, so it is taken to be like the study's.
    return not (one_date_a_period or spaced_by_period)
