"""Adding later sales to a study, so that it holds what reading all the files together would."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools
from hicoab_core.errors import InputError
from hicoab_core.sales.account import Account, Reading, question_losses, require_rows
from hicoab_core.sales.assembly import assemble, periods
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.later.alignment import align
from hicoab_core.sales.later.files import lay_out_later, leave_out, parse_later
from hicoab_core.sales.later.joining import JoinedRows
from hicoab_core.sales.later.kept_rows import FEWEST_WHOLE_PERIODS, rows_to_keep
from hicoab_core.sales.later.merging import merged
from hicoab_core.sales.later.overlaps import ALREADY_HAS, Overlap
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows import screening
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.rows.shortfalls import count_sales
from hicoab_core.sales.shapes.layouts import lack_of_figures
from hicoab_core.sales.values.dates import iso_date
from hicoab_core.sales.values.numbers import SYMBOLS

# No promotion or price rise moves most of a range by this factor.
_FAR_PRICE = 4
# A new price is held against the nearest in this many of its product's latest lines.
_RECENT_LINES = 12
# Days without sales are a gap only if the shop was not shut as long in this many periods.
_RECENT_PERIODS = 12
# Warnings with these words describe how the files ended or overlapped. The next file outdates them.
_PASSING_WARNINGS = ("only part of a", ALREADY_HAS)


class NothingNewError(InputError):
    """The study already has every period in the files."""


def find_overlap(reading: Reading, files: Sequence[Source]) -> Overlap:
    """Return what the files and the study both cover, without adding anything."""
    return Overlap(_joined(reading, files, Notes(reading.options)))


def append_sales(reading: Reading, files: Sequence[Source], restate: bool = False) -> Reading:
    """Return the reading with the sales in `files` added, and its `latest_warnings` about them.

    Where the files differ from sales that the study has, the study's stay, unless the files are
    said to `restate` them. If the files only begin a period, the history is the same object.
    """
    notes = Notes(reading.options)
    joined = _joined(reading, files, notes)
    rows, waited = joined.rows, joined.waiting
    overlap = Overlap(joined)
    restated = overlap.settle(restate)
    overlaps = overlap.sentences(restate)
    _cancel_credited_orders(joined)
    _hold_back_part_periods(joined, notes)
    assemble.set_aside_excess_returns(rows, joined.calendar)

    changed = np.isin(joined.cell, joined.cell[rows.used != joined.was_used])
    history = reading.history
    if changed.any() or restated.any():
        history = _with_changed_cells(joined, changed, restated)
    elif _same_sales(rows, waited, joined.waiting):
        if restate:
            return replace(reading, latest_warnings=tuple(overlaps))
        ending = "Sales for periods already in the study are not added."
        raise NothingNewError(" ".join([*overlaps, ending]))
    if reading.kept_rows is None and (waited & rows.used).any() and len(history.levers.columns):
        notes.warn(
            "An earlier HiCCAB set aside the days of unfinished periods without their promotions. "
            "Those days now count, as having had none. If they had any, add a file that covers "
            "those periods whole, and replace the study's figures (--replace)."
        )

    asked = {question.topic for question in reading.questions}
    # These files are not kept, so what they leave open cannot be asked later.
    doubts = [q.doubt for q in notes.questions.values() if q.matters and q.topic not in asked]
    if doubts:
        history = replace(history, doubts=tuple(dict.fromkeys((*history.doubts, *doubts))))
    latest = tuple(dict.fromkeys((*overlaps, *notes.warnings, *doubts)))
    earlier = [w for w in reading.warnings if not any(words in w for words in _PASSING_WARNINGS)]
    may_keep = ~joined.closed & (joined.by_day | ~joined.is_new)
    return replace(
        reading,
        history=history,
        digest="",
        account=_account(joined, restated, history),
        warnings=tuple(dict.fromkeys((*earlier, *latest))),
        latest_warnings=latest,
        kept_rows=rows_to_keep(rows, joined.calendar, reading.options.roles, may_keep),
    )


def warn_of_overlaps(reading: Reading) -> None:
    """Raise a Python warning for each overlap between the latest files and the study."""
    for sentence in reading.latest_warnings:
        if sentence.startswith(ALREADY_HAS):
            warnings.warn(sentence, stacklevel=3)


def _joined(reading: Reading, files: Sequence[Source], notes: Notes) -> JoinedRows:
    """Return the files' rows beside the study's, once they are shown to be this shop's sales."""
    later = _screened_rows(reading, files, notes)
    question_losses(later, [], notes)
    joined = JoinedRows(reading, later)
    history = joined.reading.history
    alone = align(replace(later), joined.calendar, joined.reading, notes)
    _require_same_shop(history, alone, later.file_names)
    _require_like_prices(history, alone, later.file_names)
    _warn_of_gap(joined, notes)
    return joined


def _screened_rows(reading: Reading, files: Sequence[Source], notes: Notes) -> Rows:
    """Return the files' rows, with all that is not a sale set aside as in the first reading."""
    from_orders = reading.history.from_orders
    layouts = lay_out_later(files, reading, notes)
    rows = parse_later(layouts, reading, notes)
    uncounted = from_orders and "units" not in reading.options.roles.values()
    for file, layout in enumerate(layouts):
        if layout.lacks_figures and uncounted and layout.measures:
            count_sales(rows, rows.file == file, notes)
        elif layout.lacks_figures:
            raise InputError(lack_of_figures(layout))
    # A short file cannot show that its rows are single sales, two of which may well be alike.
    timed, rows.timed = rows.timed, rows.timed or from_orders
    screening.screen(rows, notes)
    rows.timed = timed
    _require_same_currency(rows, reading, notes)
    leave_out(rows, reading)
    require_rows(rows, notes)
    return rows


def _cancel_credited_orders(joined: JoinedRows) -> None:
    """Let new credit notes cancel the kept orders that they are for, as they would in one file."""
    rows, kept = joined.rows, ~joined.is_new & ~joined.closed
    # A credit note from a day that the study has was applied when that day was added.
    unseen = rows.day > rows.day[kept].max(initial=-np.inf)
    credits = unseen & (rows.reason == Reason.RETURN) & screening.credit_notes(rows)
    judged = joined.only(credits | kept & (rows.used | joined.waiting))
    screening.set_aside_credited_orders(judged)
    rows.reason[judged.reason == Reason.CANCELLED] = Reason.CANCELLED


def _hold_back_part_periods(joined: JoinedRows, notes: Notes) -> None:
    """Put every waiting row to use, except in an unfinished period at either end of the history."""
    rows, period = joined.rows, joined.period
    live = rows.used | joined.waiting
    if not (joined.by_day and live.any()):
        return
    # A period that the study holds as totals is settled, and its stray rows would pass for lulls.
    closed = joined.reading.history.lines["period"][joined.line_closed].unique()
    judged = joined.only(live & ~np.isin(period, closed))
    spare = 0 if len(closed) else FEWEST_WHOLE_PERIODS
    trading = joined.trading_days() if judged.used.any() else ()
    periods.set_aside_part_periods(judged, joined.calendar, trading, spare, Notes())
    waits = judged.reason == Reason.PART_PERIOD
    if len(closed):
        is_first = (period < closed.min()) & (period == period[live].min(initial=closed.min()))
        is_last = (period > closed.max()) & (period == period[live].max(initial=closed.max()))
        waits &= is_first | is_last
    rows.reason[live] = np.where(waits[live], Reason.PART_PERIOD, Reason.USED)
    length = joined.calendar.length
    for each in np.unique(period[waits & joined.is_new]):
        days = rows.day[waits & (period == each)]
        notes.warn(
            f"The sales from {iso_date(days.min())} to {iso_date(days.max())} are only part of a "
            f"{length}. They are kept, and will count once the rest of the {length} is added."
        )


def _with_changed_cells(joined: JoinedRows, changed: Bools, restated: Bools) -> SalesHistory:
    """Return the history less its `restated` lines, with the `changed` rows' cells made afresh."""
    history = joined.reading.history
    remade = np.isin(joined.line_cell, joined.cell[changed]) & ~joined.line_closed
    # The lines of a closed cell already hold whatever rows were kept of it.
    source = changed & joined.rows.used & ~(joined.closed & joined.was_used)
    nothing = replace(history, lines=history.lines.iloc[:0], levers=history.levers.iloc[:0])
    nothing = replace(nothing, takings=None, baskets=None)
    return merged(history, remade | restated, joined.rolled_up(source) if source.any() else nothing)


def _same_sales(rows: Rows, some: Bools, others: Bools) -> bool:
    """Return whether two sets of rows hold the same sales, going by their dates and figures."""
    figures = rows.day, rows.units, rows.revenue
    return all(np.array_equal(np.sort(each[some]), np.sort(each[others])) for each in figures)


def _account(joined: JoinedRows, restated: Bools, history: SalesHistory) -> Account:
    """Return the study's account with the later rows in it, and the kept rows entered afresh."""
    account, before, rows = joined.reading.account, joined.reading.history, joined.rows
    lines = before.lines[restated]
    # The rows behind a closed line are gone, so the line itself is listed as replaced.
    replaced = lines[["units", "price", "revenue"]].assign(
        reason=Reason.REPLACED.label,
        date=before.period_labels(lines["period"].to_numpy()),
        location=before.locations.index[lines["location"]],
        product=before.products.index[lines["product"]],
    )
    aside = account.set_aside[account.set_aside["reason"] != Reason.PART_PERIOD.label]
    aside = pd.concat([aside, replaced], ignore_index=True) if len(lines) else aside
    later = Account.of(rows, {})
    parts = [part for part in (aside, later.set_aside) if len(part)] or [later.set_aside]
    withdrawn = float(rows.revenue[joined.was_used].sum() + lines["revenue"].sum())
    return replace(
        account,
        files=(*account.files, *joined.files),
        rows_used=account.rows_used - int(joined.was_used.sum()) - len(lines) + later.rows_used,
        revenue_used=account.revenue_used - withdrawn + later.revenue_used,
        set_aside=pd.concat(parts, ignore_index=True),
        products=account.products + len(history.products) - len(before.products),
        locations=account.locations + len(history.locations) - len(before.locations),
    )


def _warn_of_gap(joined: JoinedRows, notes: Notes) -> None:
    """Warn of periods, or else of an unusual run of days, that neither side has sales for."""
    history, rows = joined.reading.history, joined.rows
    new, kept = joined.is_new & rows.used, ~joined.is_new
    held = np.concatenate([history.lines["period"].unique(), joined.period[kept]])
    gap, unit = _between(held, joined.period[new]), history.period_length
    if unit == "day":  # A weekday on which the shop never opens is no gap.
        gap = gap[np.isin(gap % 7, held % 7)]
    elif joined.by_day and kept.any() and not len(gap):
        days = np.unique(rows.day[kept & (joined.period >= held.max() - _RECENT_PERIODS)])
        gap, unit = _between(rows.day[kept], rows.day[new]), "day"
        gap = gap[np.isin(gap % 7, joined.trading_days())]
        if len(gap) < np.diff(days).max(initial=1):
            return
    if len(gap):
        notes.warn(
            f"Between the study's sales and the new ones, {len(gap):,} {unit}"
            f"{' has' if len(gap) == 1 else 's have'} no sales at all. Add any missing file."
        )


def _between(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return the whole numbers that lie after all of one array and before all of the other."""
    return np.arange(min(some.max(), others.max()) + 1, max(some.min(), others.min()))


def _require_same_shop(history: SalesHistory, later: SalesHistory, files: Sequence[str]) -> None:
    """Refuse another shop's sales. Two shops may share a code or two, but not most of a range."""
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
    """Refuse prices in cents or another currency, which would pass for a vast change of price."""
    now = later.lines.groupby("product")["price"].median()
    recent = history.lines.groupby("product").tail(_RECENT_LINES).groupby("product")["price"]
    seen = recent.agg(["min", "max"]).reindex(now.index).dropna()
    now = now[seen.index]
    ratio = (now / now.clip(seen["min"], seen["max"])).dropna()
    if len(ratio) and not 1 / _FAR_PRICE < (typical := ratio.median()) < _FAR_PRICE:
        raise InputError(
            f"Prices in {listing(files)} are about {typical:.3g} times the study's. Check their "
            "currency, unit and decimal mark. If they are right, read all the files afresh."
        )


def _require_same_currency(rows: Rows, reading: Reading, notes: Notes) -> None:
    wanted = reading.options.currency
    written = {SYMBOLS.get(code, code) for code in rows.labels["currency"].values} - {""}
    if wanted and written and reading.history.currency not in written:
        raise InputError(
            f"The new sales are in {listing(sorted(written))} and the study is in {wanted}."
        )
    screening.settle_currency(rows, wanted, notes)
