"""The part of a context that the calendar alone decides."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints
from hicoab_core.features.columns import Column, ColumnKind
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.features.events import event_flags, holiday_flags
from hicoab_core.sales.history import PERIODS_PER_YEAR, SalesHistory

MONTHS = tuple(pd.date_range("2024-01-01", periods=12, freq="MS").month_name())
WEEKDAYS = tuple(pd.date_range("2024-01-01", periods=7).day_name())


@dataclass(frozen=True, eq=False)
class CalendarColumns:
    """Encodes periods as year, month, season, weekday, holiday and event indicators.

    A year outside `learnt_years` counts as the nearest one that was learnt from. `stand_ins` has a
    table for each cycle, with the row that encodes each of its classes; a month or weekday that was
    never learnt from is the average of the others. `regional_holidays` is `widely` in
    `holiday_flags`.
    """

    spec: ContextSpec
    years: tuple[int, ...]
    learnt_years: tuple[int, ...]
    stand_ins: tuple[Floats, ...] = ()
    regional_holidays: bool = False

    @classmethod
    def learn(cls, history: SalesHistory, spec: ContextSpec, periods: Ints) -> "CalendarColumns":
        def years(of: Ints) -> tuple[int, ...]:
            return tuple(int(year) for year in np.unique(_middles(history, of).year))

        calendar = cls(spec, years(np.arange(history.period_count)), years(periods))
        stand_ins = []
        for _, labels, level in calendar._cycles(history, periods):
            seen = np.bincount(level, minlength=len(labels)) > 0
            rows = np.where(seen[:, None], np.eye(len(labels)), seen / seen.sum())
            stand_ins.append(rows[:, int(spec.drop_first) :])
        return replace(calendar, stand_ins=tuple(stand_ins), regional_holidays=True)

    def columns(self, history: SalesHistory) -> tuple[Column, ...]:
        columns = [
            Column(label, kind.capitalize(), kind)
            for kind, labels, _ in self._cycles(history, np.zeros(0, dtype=int))
            for label in labels[self.spec.drop_first :]
        ]
        if self.spec.holidays:
            columns.append(Column("Public holiday", "Public holiday", "holiday"))
        return (*columns, *(Column(name, "Event", "event") for name in self.spec.events))

    def encode(self, history: SalesHistory, period: Ints) -> Floats:
        periods, row = np.unique(period, return_inverse=True)
        blocks: list[np.ndarray] = [np.zeros((len(periods), 0))]
        cycles = zip(self.stand_ins, self._cycles(history, periods), strict=True)
        blocks += [rows[level] for rows, (_, _, level) in cycles]
        if self.spec.holidays:
            blocks.append(
                holiday_flags(history, periods, self.spec.holidays, self.regional_holidays)
            )
        blocks += [event_flags(history, periods, dates) for dates in self.spec.events.values()]
        return np.column_stack(blocks)[row]

    def _cycles(
        self, history: SalesHistory, periods: Ints
    ) -> list[tuple[ColumnKind, tuple[str, ...], Ints]]:
        """Each way of classing periods: its kind, its labels and each period's class."""
        dates = _middles(history, periods)
        cycles: list[tuple[ColumnKind, tuple[str, ...], Ints]] = []
        if self.spec.year:
            year = np.clip(np.asarray(dates.year), self.learnt_years[0], self.learnt_years[-1])
            cycles.append(("year", tuple(map(str, self.years)), year - self.years[0]))
        if self.spec.month:
            cycles.append(("month", MONTHS, np.asarray(dates.month) - 1))
        if self.spec.seasons:
            cycles.append(("season", *_seasons(history, periods, self.spec.seasons)))
        if self.spec.weekday:
            cycles.append(("weekday", WEEKDAYS, np.asarray(dates.day_of_week)))
        return cycles


def _middles(history: SalesHistory, periods: Ints) -> pd.DatetimeIndex:
    """A date for each period: a week's middle day, so that it falls in its main month."""
    return history.dates(periods) + pd.Timedelta(days=3 if history.period_length == "week" else 0)


def _seasons(history: SalesHistory, periods: Ints, count: int) -> tuple[tuple[str, ...], Ints]:
    """The labels of `count` equal parts of the year, and the part that each period is in."""
    year = PERIODS_PER_YEAR[history.period_length]
    count = min(count, int(year))
    through: Floats
    if history.first_number is None:
        through = (np.asarray(_middles(history, periods).day_of_year) - 1) / 366
    else:
        through = (periods + history.first_number - 0.5) / year % 1
    edges = np.round(np.linspace(0, int(year), count + 1)).astype(int)
    unit = history.period_length.capitalize()
    labels = tuple(f"{unit}s {edges[k] + 1}–{edges[k + 1]}" for k in range(count))
    return labels, (through * count).astype(int)
