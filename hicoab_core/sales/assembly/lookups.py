"""Product and location tables, matched to the ids in the sales."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.errors import InputError
from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.files.tables import Table, listing, read_tables
from hicoab_core.sales.options import DecimalMark, IntakeOptions
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.roles.features import is_personal
from hicoab_core.sales.roles.guess import whole
from hicoab_core.sales.rows.labels import locate, loose
from hicoab_core.sales.values import numbers
from hicoab_core.sales.values.cells import Cells, matching

# What a column's score is multiplied by if its values repeat, and if it is not named as an id.
_IF_REPEATED, _IF_UNNAMED = 0.4, 0.6


def load_lookup(source: Source, options: IntakeOptions, notes: Notes) -> list[Table]:
    if tables := read_tables(source, replace(options, sheet=None), notes):
        return tables
    raise InputError(f"{source.name} is empty, or has no rows under its header.")


def match_lookup(
    tables: list[Table], kind: str, known: pd.DataFrame, options: IntakeOptions, notes: Notes
) -> pd.DataFrame:
    """The table's other columns as text, row for row with `known`, and blank where it has none.

    `known` is what the sales say of each product or location. Its index, or any column of it, may
    be what the table is keyed by. If that is the index, the table's other ids follow.
    """
    keys = [known.index, *(pd.Index(known[c]) for c in known if known[c].is_unique)]
    matches = [
        (table, column, key, _match_score(table, column, ids, kind))
        for key, ids in zip(keys, map(loose, keys), strict=True)
        for table in tables
        for column in table.columns
    ]
    # Of tables that match alike the shortest is the lookup, as a sheet of sales has the ids too.
    merits = [(score, -len(table)) for table, _, _, score in matches]
    table, column, key, score = matches[merits.index(max(merits))]
    if not score:
        raise InputError(
            f"No column of {table.name} holds the {kind}s in the sales, such as "
            f"{listing([repr(x) for x in known.index[:3]])}. Its columns are {table.headers()}. "
            f"Check that this is the {kind} table and that it uses the same ids."
        )
    table = _first_of_each(table, column, notes)
    listed = pd.Index(table.columns[column].texts(), dtype="str")
    positions = locate(key, listed)
    if (positions < 0).any():
        notes.warn(
            f"{table.name} has no row for {(positions < 0).sum():,} of the {len(key):,} {kind}s: "
            f"{listing(list(known.index[positions < 0]))}."
        )
    given = {table.find(name): role for name, role in options.roles.items()}
    wanted = [
        name
        for name, cells in table.columns.items()
        if name != column
        and given.get(name) != "ignore"
        and (name in given or not _is_unfit(name, cells, kind))
    ]
    others = np.setdiff1d(np.arange(len(listed) if key is keys[0] else 0), positions)
    found = {}
    for name in wanted:
        cells = _unambiguous(table, name, notes)
        _report_stray_text(table, name, notes)
        found[name] = np.append(cells.texts(), "")[np.append(positions, others)]
    index = known.index.append(listed[others]).rename(kind)
    return pd.DataFrame(found, index=index, dtype="str")


def _unambiguous(table: Table, column: str, notes: Notes) -> Cells:
    """The column with figures such as 1.234 rewritten plainly, by this table's own marks."""
    cells = table.columns[column]
    unclear = matching(cells.values, r"\D{0,4}[1-9]\d{0,2}[.,]\d{3}\W{0,3}")
    if not unclear.any():
        return cells
    distinct = Cells.of(list(cells.values))
    has_commas = bool(cells.values[unclear].str.contains(",").any())
    as_fraction: DecimalMark = "comma" if has_commas else "point"
    as_thousands: DecimalMark = "point" if has_commas else "comma"
    rest = numbers.parse_numbers(distinct)[~unclear]
    shown = {mark for other in table.columns.values() for mark in numbers.shown_marks(other)}
    if len(shown) == 1:
        mark = next(iter(shown))
    elif vocabulary.coordinate(column):
        mark = as_fraction
    elif table.delimiter in (",", ""):
        mark = "point"
    else:
        mark = as_thousands if whole(rest) and np.nanmax(rest) >= 100 else as_fraction
        notes.warn(
            f"{table.cite(column, cells.spread(unclear))} was read with a "
            f"{'decimal' if mark == as_fraction else 'thousands'} mark."
        )
    figures = numbers.parse_numbers(distinct, mark)
    plain = pd.Series(figures).map("{:.4f}".format)
    return cells.renamed(cells.values.mask(unclear & np.isfinite(figures), plain))


def _report_stray_text(table: Table, column: str, notes: Notes) -> None:
    cells = table.columns[column]
    figures = numbers.parse_flags(cells)
    faults = np.isnan(figures) & ~numbers.is_missing(cells)
    is_money = vocabulary.is_known(column, "price", "cost")
    counted = numbers.share_read(cells, figures) > numbers.NUMERIC_SHARE
    if faults.any() and (is_money or counted):
        notes.warn(f"{table.cite(column, faults)} is not a number ({faults.sum():,} in all).")


def _is_unfit(column: str, cells: Cells, kind: str) -> bool:
    """Whether a column must not be an attribute: people's details, or a product's own sales."""
    if kind == "location":
        return is_personal(column, cells)
    result = vocabulary.says(column, vocabulary.RESULT)
    money = vocabulary.is_known(column, "price", "cost")
    if result and not money:
        return numbers.share_read(cells, numbers.parse_numbers(cells)) > numbers.NUMERIC_SHARE
    return is_personal("", cells)


def _match_score(table: Table, column: str, ids: pd.Index, kind: str) -> float:
    """The share of `ids` that a column holds, marked down if it does not look like a key."""
    values = table.columns[column].values
    found = ids.isin(loose(values[values != ""])).mean()
    named = vocabulary.is_known(column, kind) or vocabulary.key(column) in ("id", "code")
    distinct = len(values) > len(table) / 2
    return found * (1 if distinct else _IF_REPEATED) * (1 if named else _IF_UNNAMED)


def _first_of_each(table: Table, column: str, notes: Notes) -> Table:
    cells = table.columns[column]
    repeated = pd.Series(cells.codes).duplicated().to_numpy() & ~cells.blank()
    if repeated.any():
        ids = [f"{cells[row]} (row {table.rows[row]})" for row in np.flatnonzero(repeated)[:20]]
        notes.warn(
            f'{table.name} repeats some ids in "{column}": {listing(ids)}. The first row of each '
            "was used."
        )
    return table.take(~repeated & ~cells.blank())
