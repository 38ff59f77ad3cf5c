"""From laid-out tables to rows: dates and figures are parsed, and what cannot be is reported."""

from dataclasses import replace

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.errors import InputError
from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import Table
from hicoab_core.sales.options import DecimalMark, IntakeOptions
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.roles.calendar import hours_in
from hicoab_core.sales.roles.guess import KEY_ROLES, Layout
from hicoab_core.sales.roles.packs import pieces_in
from hicoab_core.sales.roles.table import FEATURE_ROLES, FIGURE_ROLES, LABEL_ROLES, MEASURES
from hicoab_core.sales.rows import money
from hicoab_core.sales.rows.labels import settle_labels
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import NO_PRODUCT, Rows, stack
from hicoab_core.sales.rows.statuses import apply_statuses
from hicoab_core.sales.rows.totals import footer_rows
from hicoab_core.sales.shapes.layouts import require_keys
from hicoab_core.sales.values import conventions, dates, numbers
from hicoab_core.sales.values.cells import Cells

# More unreadable cells than this suggest the wrong column, not slips of the hand.
_TOLERATED_SHARE = 0.05
# Rows are timed if there are this many times as many stamps as days.
_STAMPS_PER_DAY = 1.2


def parse_rows(layouts: list[Layout], notes: Notes) -> tuple[Rows, IntakeOptions]:
    """The rows, and the options with the date order and decimal mark that the files showed."""
    options = notes.options
    for layout in layouts:
        require_keys(layout)
    layouts = [_without_footers(layout, notes) for layout in layouts]
    read = conventions.read_dates(layouts, options.date_order, notes)
    marks = [conventions.decimal_of(layout, options.decimal) for layout in layouts]
    headers: dict[str, str] = {}
    parts = []
    for layout, found, mark in zip(layouts, read, marks, strict=True):
        part = _parse_table(layout, found, mark, notes)
        part.extras = {headers.setdefault(vocabulary.key(c), c): x for c, x in part.extras.items()}
        parts.append(part)
    rows = stack(parts, conventions.common_kind(layouts, read))
    settle_labels(rows, layouts[0].column("location") or "", notes)
    orders = {found.order for found in read} - {None}
    return rows, replace(
        options,
        date_order=orders.pop() if len(orders) == 1 else options.date_order,
        decimal=options.decimal or (marks[0] if len(set(marks)) == 1 else None),
    )


def _without_footers(layout: Layout, notes: Notes) -> Layout:
    """The layout less its totals and notes, which are no sales and do not count as read."""
    table = layout.table
    footer = footer_rows(layout)
    if footer.all() or not footer.any():
        return layout
    skipped = np.unique(table.rows[footer])
    notes.warn(
        f"{table.name}: totals and notes were skipped ({len(skipped):,} in all, the first in "
        f"row {skipped[0]})."
    )
    return replace(layout, table=table.take(~footer))


def _parse_table(layout: Layout, when: dates.Dates, mark: DecimalMark | None, notes: Notes) -> Rows:
    table, options = layout.table, notes.options
    unreadable = unreadable_cells(table, layout.columns("date")[-1], when.days, "date", notes)
    stated: dict[str, Floats] = {}
    for column, role in layout.roles.items():
        if role in FIGURE_ROLES:
            stated[role] = conventions.read_figures(layout, column, mark, options.decimal)
            faults = unreadable_cells(table, column, stated[role], "number", notes)
            unreadable |= faults & (role in MEASURES)
    timed = layout.is_export or bool(layout.column("order")) or _has_times(layout)
    may_repeat = timed or layout.repeats(*KEY_ROLES)
    figures = money.complete(layout, stated, notes)
    for pieces in (pieces_in(table.columns[c]) for c in layout.columns("unit_of_measure")):
        figures["units"] = figures["units"] * pieces
        for role in figures.keys() & {"price", "cost", "regular_price"}:
            figures[role] = figures[role] / pieces
    rows = Rows(
        file_names=[table.name],
        file=np.zeros(len(table), dtype=np.int32),
        row=table.rows,
        day=when.days,
        units=figures.pop("units"),
        revenue=figures.pop("revenue"),
        price=figures.pop("price"),
        cost=figures.pop("cost"),
        optional=figures,
        copies=table.copies if may_repeat else np.zeros(len(table), dtype=bool),
        reason=np.zeros(len(table), dtype=np.int8),
        labels={r: table.columns[c] for c, r in layout.roles.items() if r in LABEL_ROLES},
        extras=_extras(layout, options),
        date_kind=when.kind,
        timed=timed,
        keep=options.keep,
    )
    rows.labels["currency"] = _currencies(layout)
    if time := layout.column("time"):
        rows.labels["hour"] = hours_in(table.columns[time])
    else:
        rows.labels["hour"] = dates.hours_of(table.columns[layout.columns("date")[0]])
    if not layout.has_product:
        rows.labels["product"] = Cells.filled(NO_PRODUCT, len(table))
        notes.warn(f"{table.name} has no product column, so it was read as one product.")
    # Two good figures make up for a third that is not.
    mended = np.isfinite(rows.day + rows.units + rows.revenue)
    rows.set_aside(unreadable & ~mended, Reason.UNREADABLE)
    apply_statuses(layout, rows, notes)
    return rows


def unreadable_cells(table: Table, column: str, read: Floats, kind: str, notes: Notes) -> Bools:
    """The filled cells that gave no value in `read`. A few are warned of, and many refused."""
    cells = table.columns[column]
    faults = np.isnan(read)
    if faults.any():
        faults &= ~numbers.is_missing(cells)
    if not faults.any():
        return faults
    cause = f"{table.cite(column, faults)} is not a {kind}"
    faulty_rows, all_rows = len(np.unique(table.rows[faults])), len(np.unique(table.rows))
    if faults.sum() > max(1, _TOLERATED_SHARE * len(table)) or faults.all():
        example = "2025-01-31, 2025-W05, Jan 2025 or a week number" if kind == "date" else "1234.50"
        raise InputError(
            f"{cause}; {faulty_rows:,} of {all_rows:,} rows are like it. Write them as "
            f"{example}, or choose another column (--column)."
        )
    others = f", nor are {faults.sum() - 1:,} more like it" if faults.sum() > 1 else ""
    notes.warn(f"{cause}{others}.")
    return faults


def _has_times(layout: Layout) -> bool:
    """Whether rows have times of day. One time for each day is only a way to write a date."""
    if layout.table.find("time") not in (None, *layout.columns("date")):
        return True
    cells = layout.table.columns[layout.columns("date")[0]]
    return len(cells.values) > _STAMPS_PER_DAY * len(dates.without_times(cells).values)


def _extras(layout: Layout, options: IntakeOptions) -> dict[str, Cells]:
    """The columns that may become levers, attributes or contexts, or are otherwise still needed."""
    filtered = set(map(layout.table.find, options.only))
    return {
        column: cells
        for column, cells in layout.table.columns.items()
        if column in filtered or layout.roles.get(column) in (None, "loss_rate", *FEATURE_ROLES)
    }


def _currencies(layout: Layout) -> Cells:
    if column := layout.column("currency"):
        cells = layout.table.columns[column]
        return cells.renamed(cells.values.str.upper())
    marks = Cells.filled("", len(layout.table))
    for column in (*layout.columns("revenue"), *layout.columns("price")):
        written = numbers.currency_marks(layout.table.columns[column])
        if (written.values != "").any():
            return written
        if mark := numbers.currency_in(column):
            marks = Cells.filled(mark, len(layout.table))
    return marks
