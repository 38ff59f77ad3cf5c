"""From files to the tables of sales in them, each with its columns' roles."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import chain, product

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints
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
from hicoab_core.sales.roles.table import FIGURE_ROLES, MEASURES
from hicoab_core.sales.shapes.outlines import flatten
from hicoab_core.sales.shapes.wide import lengthen
from hicoab_core.sales.values import dates
from hicoab_core.sales.values.cells import MOST, NEARLY_ALL, Cells, group_codes

_GLIMPSED_ROWS = 4
_KEYS = ("date", "location", "product")


def find_layouts(
    files: Sequence[Source], options: IntakeOptions, notes: Notes, progress: Progress = silent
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
        layouts = find_layouts(files, options, Notes(options))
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
        guess = Guess(exports.fill_within_orders(table, export), options.roles, notes.options)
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
    return Layout(table, guess.roles, export is not None, was_wide, guess.notes.questions)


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
    held = [_key_texts(layout) for layout in sheets if len(sheets) > 1 and len(shapes) == 1]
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


def _key_texts(layout: Layout) -> set[str]:
    cells = [layout.table.columns[c] for role in ("date", "location") for c in layout.columns(role)]
    return set(reduce(lambda left, right: left.joined(right, "|"), cells).values)


def lack_of_figures(layout: Layout) -> str:
    """What to tell the user of a table that has too few figures."""
    found = [r if layout.was_wide else f'{r} ("{layout.column(r)}")' for r in layout.measures]
    absent = [role for role in MEASURES if not layout.column(role)]
    cure = f"Name or add a {' or '.join(absent)} column (--column {absent[0]}=NAME)"
    if found and "price" in absent:
        cure += ", or give a product table with prices (--products)"
    return (
        f"{layout.table.name} needs two of price, units and revenue, and has "
        f"{'only ' + found[0] if found else 'none'}. Its columns are {layout.table.headers()}. "
        f"{cure}."
    )


def join_orders(tables: list[Table], notes: Notes) -> dict[Table, Table]:
    """Each table with the columns of its table of orders added. Tables of orders are left out."""
    joined = dict(zip(tables, tables, strict=True))
    heads = [
        table
        for table in tables
        if any(vocabulary.is_known(c, "date") or "time" in c.lower() for c in table.columns)
        and not any(vocabulary.is_known(c, "product", "product_name") for c in table.columns)
    ]
    for orders, lines in product(heads if len(tables) > 1 else (), tables):
        if lines not in joined or not (keys := _order_keys(orders, lines)):
            continue
        found = _rows_of(lines, orders, [keys])
        # An order's totals would be counted once for each of its lines.
        wanted = [
            column
            for column in orders.columns
            if column != keys[1]
            and not vocabulary.is_known(column, *FIGURE_ROLES)
            and not vocabulary.says(column, vocabulary.MONEY)
        ]
        joined[lines] = _with_columns(joined[lines], orders, wanted, found, notes)
        joined.pop(orders, None)
    return joined


def _order_keys(orders: Table, lines: Table) -> tuple[str, str] | None:
    """A column of the lines and one of the orders, by which most lines find just one order."""
    if all(map(lines.find, orders.columns)) or all(map(orders.find, lines.columns)):
        return None
    undated = not any(vocabulary.is_known(column, "date") for column in lines.columns)
    for key, column in product(orders.columns, lines.columns):
        ids, same = orders.columns[key], vocabulary.key(key) == vocabulary.key(column)
        if vocabulary.is_known(column, "order"):
            named = vocabulary.is_known(key, "order") or vocabulary.key(key) == "id"
        else:
            named = same and undated and vocabulary.says(key, vocabulary.CODE)
            named = named and vocabulary.key(key) != "id"
        distinct = named and len(ids.values) > NEARLY_ALL * len(ids)
        if distinct and (_rows_of(lines, orders, [(column, key)]) >= 0).mean() > MOST:
            return column, key
    return None


def _rows_of(main: Table, extra: Table, keys: list[tuple[str, str]]) -> Ints:
    """For each row of `main`, the first of `extra` that is alike under each pair of keys, or -1."""
    both = (Cells.stacked([extra.columns[theirs], main.columns[own]]) for own, theirs in keys)
    codes = group_codes(*(cells.codes for cells in both))
    found = np.unique(codes, return_index=True)[1][codes[len(extra) :]]
    return np.where((found < len(extra)) & ~main.columns[keys[0][0]].blank(), found, -1)


def _with_columns(main: Table, extra: Table, wanted: list[str], found: Ints, notes: Notes) -> Table:
    """`main` with the `wanted` columns of `extra`. `found` is each row's match there, or -1."""
    blank = Cells.filled("", len(found))
    added = {
        name: extra.columns[name].take(np.maximum(found, 0)).where(found >= 0, blank)
        for name in wanted
        if not main.find(name)
    }
    notes.warn(
        f"{extra.name} was joined to {main.name}, and matched {(found >= 0).sum():,} of its "
        f"{len(found):,} entries."
    )
    return replace(main, columns=main.columns | added)


def join_figures(layouts: list[Layout], notes: Notes) -> list[Layout]:
    """The layouts, with those that lack figures joined by date, location and product."""
    short = [x for x in layouts if len(x.measures) < 2 and x.column("date") and x.column("product")]
    for measure in ("units", "revenue"):
        if mains := [layout for layout in short if layout.column(measure)]:
            break
    extras = [x for x in short if x not in mains and all(_fits(main, x) for main in mains)]
    if not mains or not any(extra.measures for extra in extras):
        return layouts
    joined = []
    for layout in (layout for layout in layouts if layout not in extras):
        for extra in extras if layout in mains else ():
            layout = _join(layout, extra, notes)
        joined.append(layout)
    return joined


def _fits(main: Layout, extra: Layout) -> bool:
    alike = all(len(extra.columns(role)) in (0, len(main.columns(role))) for role in _KEYS)
    return alike and not extra.repeats(*_KEYS)


def _join(main: Layout, extra: Layout, notes: Notes) -> Layout:
    pairs = [p for r in _KEYS for p in zip(main.columns(r), extra.columns(r), strict=False)]
    found = _rows_of(main.table, extra.table, pairs)
    wanted = [name for name in extra.table.columns if extra.roles.get(name) not in _KEYS]
    table = _with_columns(main.table, extra.table, wanted, found, notes)
    roles = {c: r for c, r in extra.roles.items() if c in wanted and not main.table.find(c)}
    return replace(main, table=table, roles=main.roles | roles)
