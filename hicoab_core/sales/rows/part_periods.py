"""Weeks and months that a file covers only in part, and that would look like a slump."""

import numpy as np

from hicoab_core.sales.build.periods import Calendar, spacing
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values.dates import iso_date

_MISSED_SHARE = 0.1


def trading_days(rows: Rows, calendar: Calendar) -> tuple[int, ...]:
    """The days of the week with sales, from Thursday as 0. None if each date is a whole period."""
    if calendar.numbered or calendar.length in ("day", spacing(rows)):
        return ()
    days = np.unique(rows.day[rows.used]).astype(np.int64)
    return tuple(np.unique(days % 7).tolist() if np.ptp(days) >= 14 else range(7))


def set_aside_part_periods(
    rows: Rows, calendar: Calendar, trading: tuple[int, ...], spare: int, warnings: list[str]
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
        warnings.append(f"{cause} Those sales were kept, as there is little else.")
    else:
        rows.set_aside(which, Reason.PART_PERIOD)
        warnings.append(f"{cause} Those sales were set aside (--keep part-periods uses them).")


def _part_periods(rows: Rows, calendar: Calendar, trading: tuple[int, ...]) -> set[int]:
    """Days on which the shop never trades are not missed, nor is an ordinary lull."""
    days = np.unique(rows.day[rows.used]).astype(np.int64)
    lull = np.quantile(np.diff(days), 0.8) - 1 if len(days) > 1 and len(trading) > 1 else 0
    parts = set()
    for end in (days[0], days[-1]):
        around = np.arange(end - 31, end + 32)
        period = int(calendar.positions(np.array([end]))[0])
        open_days = around[(calendar.positions(around) == period) & np.isin(around % 7, trading)]
        missed = ((open_days < days[0]) | (open_days > days[-1])).sum()
        if missed > max(lull, _MISSED_SHARE * len(open_days)):
            parts.add(period)
    return parts
