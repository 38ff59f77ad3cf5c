"""Adding later sales to a study."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints
from hicoab_core.errors import InputError
from hicoab_core.sales.account import Account, Reading, require_rows
from hicoab_core.sales.build import assembly, periods
from hicoab_core.sales.build.periods import Calendar, set_aside_part_periods, trading_days
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.later.alignment import align
from hicoab_core.sales.later.files import lay_out_later, leave_out, parse_later, study_calendar
from hicoab_core.sales.rows import screening
from hicoab_core.sales.rows.labels import locate
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.shapes.layouts import lack_of_figures
from hicoab_core.sales.values.numbers import SYMBOLS


def append_sales(reading: Reading, files: Sequence[Source]) -> Reading:
    """Add later sales. Positions are kept, and so is any period that a location already has."""
    history, warnings = reading.history, list[str]()
    layouts = lay_out_later(files, reading, warnings)
    rows = parse_later(layouts, reading, warnings)
    for message in filter(None, map(lack_of_figures, layouts)):
        raise InputError(message)
    screening.screen(rows, reading.options.repeats, warnings)
    _require_same_currency(rows, reading, warnings)
    leave_out(rows, reading)
    require_rows(rows, warnings)
    calendar = study_calendar(rows, history)
    if reading.trading_days or not _reports_by_period(rows, calendar):
        trading = reading.trading_days or trading_days(rows, calendar)
        set_aside_part_periods(rows, calendar, trading, 0, warnings)
    elif calendar.length == "week" and not calendar.numbered:
        periods.snap_to_weekday(rows, calendar.origin % 7)
    _set_aside_held(rows, calendar.positions(rows.day), history, warnings)
    assembly.set_aside_excess_returns(rows, calendar.positions(rows.day))
    require_rows(rows, warnings)
    later = align(rows, calendar, reading, warnings)
    if (gap := int(later.lines["period"].min()) - history.period_count) > 0:
        warnings.append(
            f"Between the study's sales and the new ones, {gap:,} {history.period_length}s have "
            "no sales at all."
        )
    return replace(
        reading,
        history=_merged(history, later),
        digest="",
        account=reading.account.plus(
            Account.of(rows, {}),
            len(later.products) - len(history.products),
            len(later.locations) - len(history.locations),
        ),
        warnings=tuple(dict.fromkeys((*reading.warnings, *warnings))),
    )


def _require_same_currency(rows: Rows, reading: Reading, warnings: list[str]) -> None:
    wanted = reading.options.currency
    written = {SYMBOLS.get(code, code) for code in rows.labels["currency"].values} - {""}
    if wanted and written and reading.history.currency not in written:
        raise InputError(
            f"The new sales are in {listing(sorted(written))} and the study is in {wanted}."
        )
    screening.settle_currency(rows, wanted, warnings)


def _reports_by_period(rows: Rows, calendar: Calendar) -> bool:
    """One date for each period, which a single week's or month's file cannot show by spacing."""
    days = np.unique(rows.day[rows.used])
    return not rows.timed and len(np.unique(calendar.positions(days))) == len(days)


def _set_aside_held(rows: Rows, period: Ints, history: SalesHistory, warnings: list[str]) -> None:
    location = rows.location.spread(locate(rows.location.values, history.locations.index))
    width = len(history.locations)
    held = history.lines["period"].to_numpy(np.int64) * width + history.lines["location"].to_numpy()
    marked = rows.set_aside(
        (location >= 0) & np.isin(period * width + location, held), Reason.ALREADY_HELD
    )
    if marked.any():
        warnings.append(
            f"The study already has the periods of {marked.sum():,} of the new rows, so they were "
            "set aside. To correct earlier sales, read all the files afresh on the Data page."
        )


def _merged(history: SalesHistory, later: SalesHistory) -> SalesHistory:
    added = later.lines.copy()
    # Costs may have come from a product table, which later files do not repeat.
    latest = history.lines.groupby("product")["cost"].last()
    added["cost"] = added["cost"].fillna(added["product"].map(latest))
    lines = pd.concat([history.lines, added], ignore_index=True)
    order = np.lexsort((lines["product"], lines["location"], lines["period"]))
    levers = pd.concat([history.levers, later.levers], ignore_index=True).reindex(lines.index)
    contexts = history.contexts
    if len(later.contexts):
        contexts = pd.concat([contexts, later.contexts])
        contexts = contexts[~contexts.index.duplicated(keep="last")].sort_index()
    return replace(
        later,
        lines=lines.iloc[order].reset_index(drop=True),
        levers=levers.iloc[order].reset_index(drop=True),
        contexts=contexts,
    )
