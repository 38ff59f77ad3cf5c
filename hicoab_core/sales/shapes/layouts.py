"""From files to the tables of sales in them, each with its columns' roles."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import chain

import numpy as np
import pandas as pd

from hicoab_core.errors import InputError
from hicoab_core.progress import Progress, silent
from hicoab_core.sales import limits, vocabulary
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.files.tables import Table, listing, read_tables
from hicoab_core.sales.options import EACH_SHEET, IntakeOptions, QuestionError
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.roles import exports, keys
from hicoab_core.sales.roles.calendar import dated, in_local_time
from hicoab_core.sales.roles.guess import Guess, Layout
from hicoab_core.sales.roles.table import MEASURES
from hicoab_core.sales.shapes.joins import join_figures, join_orders
from hicoab_core.sales.shapes.outlines import flatten
from hicoab_core.sales.shapes.wide import lengthen
from hicoab_core.sales.values import dates
from hicoab_core.sales.values.cells import Cells

_GLIMPSED_ROWS = 4


def find_layouts(
    files: Sequence[Source], options: IntakeOptions, notes: Notes, progress: Progress
) -> list[Layout]:
    """One layout for each file, packed file or sheet that holds sales."""
    if not files:
        raise InputError("Choose at least one sales file.")
    found: list[list[Table]] = []
    for position, file in enumerate(files):
        progress(position / len(files), f"Reading {file.name}")
        found.append(read_tables(file, options, notes))
        _check_size(list(chain(*found)))
    joined = join_orders(list(chain(*found)), notes)
    layouts: list[Layout] = []
    for file, own in zip(files, found, strict=True):
        tables = [joined[table] for table in own if table in joined]
        if own and not tables:
            continue
        if not tables and len(files) > 1:
            notes.warn(f"{file.name} has no rows under its header.")
            continue
        # Files that are read together should agree on what a location is.
        places = {c: "location" for layout in layouts for c in layout.columns("location")}
        roles = options.roles if "location" in options.roles.values() else places | options.roles
        layouts += _sales_among(file, tables, replace(options, roles=roles), notes)
        _check_size([layout.table for layout in layouts])
    if not layouts:
        raise InputError("None of the files has any rows under its header.")
    for layout in layouts:
        notes.questions = layout.questions | notes.questions
    return join_figures(layouts, notes)


def _check_size(tables: list[Table]) -> None:
    limits.ROWS.check(sum(map(len, tables)), "The upload")
    limits.CELLS.check(sum(len(table) * len(table.columns) for table in tables), "The upload")


def glimpse(
    files: Sequence[Source], options: IntakeOptions
) -> tuple[dict[str, str | None], pd.DataFrame]:
    """Each column's likely role, and the first rows, to help with files that could not be read."""
    try:
        layouts = find_layouts(files, options, Notes(options), silent)
    except InputError:
        return {}, pd.DataFrame()
    first = layouts[0].table.take(np.arange(min(_GLIMPSED_ROWS, len(layouts[0].table))))
    roles = {c: layout.roles.get(c) for layout in layouts for c in layout.table.columns}
    return roles, pd.DataFrame({name: cells.texts() for name, cells in first.columns.items()})


def require_keys(layout: Layout) -> None:
    """Refuse a table with no date, or with no product although rows repeat a date and place."""
    table = layout.table
    if not layout.column("date"):
        exports.refuse_if_undated_export(table)
    elif layout.has_product or (layout.measures and not layout.repeats("date", "location")):
        return
    role = "product" if layout.column("date") else "date"
    cause = f"has no {role} column"
    cure = f"Name the {role} column (--column {role}=NAME), or add one."
    blank = [column for column, cells in table.columns.items() if cells.blank().all()]
    if not any(map(vocabulary.is_known, table.columns)) and not layout.roles:
        cause = "has no header row that names a date, a product and the figures"
    elif empty := [c for c in blank if vocabulary.is_known(c, role)]:
        cause, cure = f'has nothing in its {role} column, "{empty[0]}"', "Export it again."
    elif role == "date" and table.find("quarter"):
        cure = "Sales by quarter are too coarse: export them by month, week or day."
    elif role == "date" and not (layout.column("units") or layout.column("revenue")):
        cure += " If it is a product or location table, give it as one (--products, --locations)."
    raise InputError(f"{table.name} {cause}. Its columns are {table.headers()}. {cure}")


def _lay_out(table: Table, options: IntakeOptions, notes: Notes) -> Layout:
    """Reshape a table to a row for each sale, and guess its columns' roles."""
    was_wide = False
    if export := exports.recognise(table, options.roles):
        guess = Guess(
            exports.fill_within_orders(table, export), options.roles, Notes(notes.options)
        )
        keys.take_export_roles(guess, export)
    else:
        _require_header(table)
        guess = dated(flatten(table, notes), options.roles, notes.options)
        table, was_wide = lengthen(guess, options, notes)
        if not len(table):
            raise InputError(f"{table.name} has headings but no figures under them.")
        guess = guess if table is guess.table else dated(table, options.roles, notes.options)
        keys.guess_roles(guess)
    table = in_local_time(guess)
    notes.warnings += guess.notes.warnings
    return Layout(
        table, guess.roles, export.name if export else "", was_wide, guess.notes.questions
    )


def _require_header(table: Table) -> None:
    for header, cells in table.columns.items():
        if dates.is_written_date(header) and dates.is_written_date(cells[0]):
            raise InputError(
                f'{table.name} has no header row: it starts with "{header}". Add a row that names '
                "the columns, such as date, product, price, units."
            )


def _sales_among(
    file: Source, tables: list[Table], options: IntakeOptions, notes: Notes
) -> list[Layout]:
    """The layouts of those of a file's tables that hold sales, and not notes or lookups."""
    if not tables:
        raise InputError(f"{file.name} is empty, or has no rows under its header.")
    if len(tables) == 1:
        return [_lay_out(tables[0], options, notes)]
    layouts, question = [], None
    for table in tables:
        try:
            layout = _lay_out(table, options, notes)
        except QuestionError as error:
            question = error
            continue
        if layout.column("date") and layout.has_product:
            layouts.append(layout)
    found = [layout.table.name for layout in layouts]
    layouts = join_figures(layouts, notes)
    joined = set(found) - {layout.table.name for layout in layouts}
    layouts = [layout for layout in layouts if layout.measures] or layouts
    layouts = [layout for layout in layouts if not layout.was_wide] or layouts
    if not layouts:
        if question is not None:
            raise question
        return [_lay_out(max(tables, key=len), options, notes)]
    layouts = _settle_sheets(file, layouts, options.sheet)
    used = [layout.table.name for layout in layouts]
    if skipped := [table.name for table in tables if table.name not in {*used, *joined}]:
        notes.warn(f"Sales were read from {listing(used)}, and not from {listing(skipped)}.")
    return layouts


def _settle_sheets(file: Source, layouts: list[Layout], wanted: str | None) -> list[Layout]:
    """The sheets to read: all if they share columns and no dates, or else the user's choice."""
    sheets = [layout for layout in layouts if layout.table.name.startswith(f"{file.name} (")]
    shapes = {frozenset(map(vocabulary.key, layout.table.columns)) for layout in sheets}
    held = [set(_key_texts(layout)) for layout in sheets if len(sheets) > 1 and len(shapes) == 1]
    if len(shapes) < 2 and sum(map(len, held)) == len(set().union(*held)):
        return layouts
    choices = {str(layout.table.sheet): str(layout.table.sheet) for layout in sheets}
    if not any(layout.column("location") for layout in sheets):
        if wanted == EACH_SHEET:
            return [_located_by_sheet(x) if x in sheets else x for x in layouts]
        choices[EACH_SHEET] = "All of them: each sheet is a location"
    raise QuestionError(f"{file.name} has sales on more than one sheet.", "sheet", choices)


def _located_by_sheet(layout: Layout) -> Layout:
    table = layout.table
    columns = table.columns | {"Location": Cells.filled(str(table.sheet), len(table))}
    roles = layout.roles | {"Location": "location"}
    return replace(layout, table=replace(table, columns=columns), roles=roles)


def _key_texts(layout: Layout) -> list[str]:
    cells = [layout.table.columns[c] for role in ("date", "location") for c in layout.columns(role)]
    return list(reduce(lambda left, right: left.joined(right, "|"), cells).values)


def lack_of_figures(layout: Layout) -> str:
    """What to tell the user if the table has too few figures, or else nothing."""
    found = [r if layout.was_wide else f'{r} ("{layout.column(r)}")' for r in layout.measures]
    absent = [role for role in MEASURES if not layout.column(role)]
    if len(found) >= 2:
        return ""
    cure = f"Name or add a {' or '.join(absent)} column (--column {absent[0]}=NAME)"
    if found and "price" in absent:
        cure += ", or give a product table with prices (--products)"
    return (
        f"{layout.table.name} needs two of price, units and revenue, and has "
        f"{'only ' + found[0] if found else 'none'}. Its columns are {layout.table.headers()}. "
        f"{cure}."
    )
