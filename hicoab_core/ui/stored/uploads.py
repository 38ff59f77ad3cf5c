"""The stored copy of an upload: only the columns that the study uses.

No rule can recognise every column of customers' details, so a column is kept only for a reason.
"""

import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hicoab_core.errors import InputError
from hicoab_core.sales.account import Reading
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.files.tables import Table, read_tables
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.reading import read_sales
from hicoab_core.sales.roles.features import is_personal
from hicoab_core.sales.roles.guess import Layout
from hicoab_core.sales.rows.totals import footer_rows
from hicoab_core.sales.shapes.outlines import flatten
from hicoab_core.sales.values.cells import Cells
from hicoab_core.sales.values.numbers import NUMERIC_SHARE, parse_numbers, share_read


class UploadedFiles(NamedTuple):
    sales: tuple[Source, ...]
    products: Source | None = None
    locations: Source | None = None
    costs: Source | None = None


def used_part(files: UploadedFiles, reading: Reading) -> UploadedFiles | None:
    """`files` less every column that `reading` did not use; None if they would read otherwise."""
    history = reading.history
    try:
        part = UploadedFiles(
            tuple(_sales(files.sales, reading)),
            _lookup(files.products, reading, history.products, history.product_names),
            _lookup(files.locations, reading, history.locations, history.location_names),
            _cost_table(files.costs, reading),
        )
        again = read_sales(part.sales, reading.options, part.products, part.locations, part.costs)
    except InputError:
        return None
    return part if _same_sales(reading, again) else None


def pack(files: UploadedFiles, digest: str) -> bytes:
    """An archive of `files`, marked with the digest of the reading that they stand for."""
    roles: list[tuple[str, Source | None]] = [("sales", file) for file in files.sales]
    roles += [("products", files.products), ("locations", files.locations), ("costs", files.costs)]
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.comment = digest.encode()
        for position, (role, file) in enumerate(roles):
            if file is not None:
                archive.writestr(f"{role}-{position}/{file.name}", file.content)
    return buffer.getvalue()


def unpack(path: Path) -> tuple[str, UploadedFiles]:
    with zipfile.ZipFile(path) as archive:
        sales, *others = (members(archive, role) for role in UploadedFiles._fields)
        tables = [next(iter(found), None) for found in others]
        return archive.comment.decode(), UploadedFiles(sales, *tables)


def members(archive: zipfile.ZipFile, prefix: str = "") -> tuple[Source, ...]:
    names = [name for name in archive.namelist() if name.startswith(prefix)]
    return tuple(Source(name.partition("/")[2], archive.read(name)) for name in names)


def _sales(files: Sequence[Source], reading: Reading) -> Iterator[Source]:
    """Each table of sales in the files, as CSV with only the columns in use."""

    def used(name: str, cells: Cells) -> bool:
        role = reading.options.roles.get(name)
        if role == "order":  # a customer's number or email can pass for one
            return not is_personal(name, cells)
        # A wide table's columns of figures have no role under their own headings.
        return _plain_figures(name, cells) if role is None else role != "ignore"

    for file in files:
        tables = read_tables(file, reading.options, Notes())
        # A workbook's other sheets may list the customers under headings that the sales share.
        for table in tables:
            if table.name == reading.costs.source and table.name not in reading.account.files:
                yield _as_csv(table, lambda name, _: name in reading.costs.columns)
            elif len(tables) == 1 or table.name in reading.account.files:
                yield _as_csv(_sales_rows(table, reading), used)


def _sales_rows(table: Table, reading: Reading) -> Table:
    """The table less a report's headings and totals, which may name customers."""
    table = flatten(table, Notes())
    layout = Layout(table, {c: r for c, r in reading.options.roles.items() if c in table.columns})
    if not layout.column("date"):  # A column for each period.
        return table
    footers = footer_rows(layout)
    return table if footers.all() else table.take(~footers)


def _lookup(
    file: Source | None, reading: Reading, described: pd.DataFrame, names: Sequence[str]
) -> Source | None:
    """A product or location table with only the columns that name or describe the entries."""
    if file is None:
        return None
    known = {*described.index, *names}

    def naming(cells: Cells) -> int:
        return int(cells.values.isin(known).sum())

    def used(name: str, cells: Cells) -> bool:
        if file.name == reading.costs.source and name in reading.costs.columns:
            return True
        if role := reading.options.roles.get(name):
            return role != "ignore"
        names_them = 2 * naming(cells) >= min(len(described), len(cells.values))
        return name in described or names_them or _plain_figures(name, cells)

    tables = read_tables(file, replace(reading.options, sheet=None), Notes())
    table = max(tables, key=lambda t: (max(map(naming, t.columns.values())), -len(t)))
    return _as_csv(table, used)


def _cost_table(file: Source | None, reading: Reading) -> Source | None:
    tables = read_tables(file, replace(reading.options, sheet=None), Notes()) if file else []
    used = next((table for table in tables if table.name == reading.costs.source), None)
    return _as_csv(used, lambda name, _: name in reading.costs.columns) if used else None


def _plain_figures(name: str, cells: Cells) -> bool:
    return share_read(cells, parse_numbers(cells)) > NUMERIC_SHARE and not is_personal(name, cells)


def _as_csv(table: Table, used: Callable[[str, Cells], bool]) -> Source:
    """The `used` columns as CSV. Blank rows keep each row at its number in the user's file."""
    heading = table.rows[0] - 2
    columns = {}
    for name, cells in table.columns.items():
        if used(name, cells):
            column = columns[name] = np.full(table.rows[-1], "", dtype=object)
            column[heading], column[table.rows - 1] = name, cells.texts()
    text = pd.DataFrame(columns, dtype=object).to_csv(
        sep=table.delimiter or "\t", header=False, index=False
    )
    return Source(table.name, text.encode())


def _same_sales(first: Reading, second: Reading) -> bool:
    one, other = first.history, second.history
    tables = ("lines", "levers", "products", "locations", "contexts")
    labels = ("start", "period_length", "product_names", "location_names", "currency")
    return (
        all(getattr(one, name).equals(getattr(other, name)) for name in tables)
        and all(getattr(one, name) == getattr(other, name) for name in labels)
        and pd.DataFrame(one.coordinates).equals(pd.DataFrame(other.coordinates))
        and first.account.reasons.equals(second.account.reasons)
    )
