"""Adding later sales to a study."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints, order_by
from hicoab_core.errors import InputError
from hicoab_core.sales.account import Account, Reading, question_losses, require_rows
from hicoab_core.sales.assembly import assemble, periods
from hicoab_core.sales.assembly.periods import Calendar, set_aside_part_periods, trading_days
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.later.alignment import align
from hicoab_core.sales.later.files import lay_out_later, leave_out, parse_later, study_calendar
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows import screening
from hicoab_core.sales.rows.labels import locate
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.rows.shortfalls import count_sales
from hicoab_core.sales.shapes.layouts import lack_of_figures
from hicoab_core.sales.values.numbers import SYMBOLS

# No promotion or price rise moves most of a range by this factor.
_FAR_PRICE = 8


class NothingNewError(InputError):
    """The study already has every period in the files."""


def append_sales(reading: Reading, files: Sequence[Source]) -> Reading:
    """Add later sales. Positions are kept, and so is any period that a location already has."""
    history, notes = reading.history, Notes(reading.options)
    layouts = lay_out_later(files, reading, notes)
    rows = parse_later(layouts, reading, notes)
    uncounted = history.from_orders and "units" not in reading.options.roles.values()
    for file, layout in enumerate(layouts):
        if layout.lacks_figures and uncounted and layout.measures:
            count_sales(rows, rows.file == file, notes)
        elif layout.lacks_figures:
            raise InputError(lack_of_figures(layout))
    screening.screen(rows, reading.options.repeats, notes)
    _require_same_currency(rows, reading, notes)
    leave_out(rows, reading)
    require_rows(rows, notes)
    calendar = study_calendar(rows, history)
    if reading.trading_days or not _reports_by_period(rows, calendar):
        trading = reading.trading_days or trading_days(rows, calendar)
        set_aside_part_periods(rows, calendar, trading, 0, notes)
    elif calendar.length == "week" and not calendar.numbered:
        periods.snap_to_weekday(rows, calendar.origin % 7)
    _set_aside_held(rows, calendar.positions(rows.day), history, notes)
    assemble.set_aside_excess_returns(rows, calendar)
    require_rows(rows, notes)
    later = align(rows, calendar, reading, notes)
    _require_same_shop(history, later, rows.file_names)
    _require_like_prices(history, later, rows.file_names)
    if gap := _periods_missed(history, int(later.lines["period"].min())):
        notes.warn(
            f"Between the study's sales and the new ones, {gap:,} {history.period_length}"
            f"{' has' if gap == 1 else 's have'} no sales at all."
        )
    merged = _merged(history, later)
    question_losses(rows, [], notes)
    asked = {question.topic for question in reading.questions}
    # These files are not kept, so what they leave open cannot be asked later.
    doubts = [q.doubt for q in notes.questions.values() if q.matters and q.topic not in asked]
    return replace(
        reading,
        history=replace(merged, doubts=tuple(dict.fromkeys((*history.doubts, *doubts)))),
        digest="",
        account=reading.account.plus(
            Account.of(rows, {}),
            len(later.products) - len(history.products),
            len(later.locations) - len(history.locations),
        ),
        warnings=tuple(dict.fromkeys((*reading.warnings, *notes.warnings, *doubts))),
    )


def _require_same_shop(history: SalesHistory, later: SalesHistory, files: Sequence[str]) -> None:
    """Adding cannot be undone. Two shops may share a code or two, but not most of a range."""
    products, places = (later.lines[key].unique() for key in ("product", "location"))
    known = int((products < len(history.products)).sum())
    period = history.lines["period"]
    latest = history.lines["product"][period == period.iloc[-1]].nunique()
    same_range = known > min(len(products), latest) / 2
    same_chain = len(history.locations) > 1 and (places < len(history.locations)).mean() > 0.5
    if len(products) > 1 and not (same_range or same_chain):
        raise InputError(
            f"The study has {f'only {known:,}' if known else 'none'} of the {len(products):,} "
            f"products in {listing(files)}. Check that these are this shop's sales, under the "
            "same product codes. If they are, read all the files afresh."
        )


def _require_like_prices(history: SalesHistory, later: SalesHistory, files: Sequence[str]) -> None:
    """Cents for dollars, or another currency, would pass for a vast change of price."""
    now = later.lines.groupby("product")["price"].median()
    ratio = (now / history.lines.groupby("product")["price"].last()).dropna()
    if len(ratio) and not 1 / _FAR_PRICE < (typical := ratio.median()) < _FAR_PRICE:
        raise InputError(
            f"Prices in {listing(files)} are about {typical:.3g} times the study's. Check their "
            "currency, unit and decimal mark. If they are right, read all the files afresh."
        )


def _periods_missed(history: SalesHistory, first: int) -> int:
    """How many lie between the history and `first`, less weekdays on which the shop never opens."""
    gap = np.arange(history.period_count, first)
    if history.period_length == "day":
        gap = gap[np.isin(gap % 7, history.lines["period"].unique() % 7)]
    return len(gap)


def _require_same_currency(rows: Rows, reading: Reading, notes: Notes) -> None:
    wanted = reading.options.currency
    written = {SYMBOLS.get(code, code) for code in rows.labels["currency"].values} - {""}
    if wanted and written and reading.history.currency not in written:
        raise InputError(
            f"The new sales are in {listing(sorted(written))} and the study is in {wanted}."
        )
    screening.settle_currency(rows, wanted, notes)


def _reports_by_period(rows: Rows, calendar: Calendar) -> bool:
    """One date for each period, which a single week's or month's file cannot show by spacing."""
    days = rows.days_in_use()[0]
    return not rows.timed and len(np.unique(calendar.positions(days))) == len(days)


def _set_aside_held(rows: Rows, period: Ints, history: SalesHistory, notes: Notes) -> None:
    location = rows.location.spread(locate(rows.location.values, history.locations.index))
    width = len(history.locations)
    held = history.lines["period"].to_numpy(np.int64) * width + history.lines["location"].to_numpy()
    marked = rows.set_aside(
        (location >= 0) & np.isin(period * width + location, held), Reason.ALREADY_HELD
    )
    if marked.any() and not rows.used.any():
        raise NothingNewError(
            f"The study already has the periods in {listing(rows.file_names)}. Sales for "
            "periods already in the study are not added. To correct them, read all the files "
            "afresh on the Data page."
        )
    if marked.any():
        notes.warn(
            f"The study already has the periods of {marked.sum():,} of the new rows, so they were "
            "set aside. To correct earlier sales, read all the files afresh on the Data page."
        )


def _merged(history: SalesHistory, later: SalesHistory) -> SalesHistory:
    added = later.lines.copy()
    # Costs may have come from a product table, which later files do not repeat.
    latest = history.lines.groupby("product")["cost"].last()
    added["cost"] = added["cost"].fillna(added["product"].map(latest))
    lines = pd.concat([history.lines, added], ignore_index=True)
    follows = added["period"].min() > history.lines["period"].iloc[-1]
    keys = (lines[key].to_numpy() for key in ("period", "location", "product"))
    order = slice(None) if follows else order_by(*keys)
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
