"""Finding the table in a file: its header and its rows, without titles and blanks."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Ints
from hicoab_core.errors import InputError
from hicoab_core.sales import vocabulary
from hicoab_core.sales.files import typed_files
from hicoab_core.sales.files.delimited import split_again, split_text
from hicoab_core.sales.files.encoding import to_utf8
from hicoab_core.sales.files.markup import is_markup, split_markup
from hicoab_core.sales.files.sources import Source, unpack
from hicoab_core.sales.options import EACH_SHEET, IntakeOptions
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.values.cells import Cells, first

_HEADER_SEARCH_ROWS = 60
_INVISIBLE = r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f]|" + "[\u200b\u200e\u200f\ufeff]"
_SPACES = "[\\s\u00a0\u2009\u202f\u3000]+"
_UNTIDY = r"^[ '=]| $|  |[^ -~]"
# Headers are shortened only if at least this share of them are qualified by a table's name.
_SHARE_QUALIFIED = 0.6
Row = tuple[str, ...]

_FIGURE = re.compile(r"\W{0,3}\d[\d\s.,:/T+-]*\W{0,3}")
_NUMBER = re.compile(r"\W{0,3}[\d.,]*\W{0,3}")
# A header fills at least this share of the usual row's cells, and no name in it is this long.
_FULL_ENOUGH, _LONGEST_NAME = 0.6, 60
# A title is among this many first rows, and fills fewer than this many cells.
_TITLE_SIZE = 5


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of text. `rows` are numbered as a spreadsheet would show them.

    `caption` is whatever was written above the header. Messages must speak of the file as its user
    sees it, so a table that is reshaped keeps its `written` headers and, for each column made from
    several, its `origins`: the header that each cell was under.
    """

    name: str
    columns: dict[str, Cells]
    rows: Ints
    delimiter: str = ""
    sheet: str | None = None
    caption: str = ""
    written: tuple[str, ...] = ()
    origins: dict[str, Cells] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Bools | Ints) -> "Table":
        columns = {name: cells.take(rows) for name, cells in self.columns.items()}
        origins = {name: cells.take(rows) for name, cells in self.origins.items()}
        return replace(self, columns=columns, origins=origins, rows=self.rows[rows])

    def sample(self, size: int = 5000) -> "Table":
        """Rows from throughout the table, the same ones each time."""
        if len(self) <= size:
            return self
        return self.take(np.sort(np.random.default_rng(0).choice(len(self), size, replace=False)))

    @cached_property
    def copies(self) -> Bools:
        """The rows that repeat an earlier one in every cell."""
        rows = pd.DataFrame({name: cells.codes for name, cells in self.columns.items()})
        return rows.duplicated().to_numpy()

    def filled(self) -> Ints:
        """How many cells of each row are not blank."""
        return _filled(self.columns.values())

    def find(self, name: str) -> str | None:
        return vocabulary.find(name, self.columns)

    def cite(self, column: str, which: Bools | int) -> str:
        """Where a cell, or the first of several, is and what it holds, to open a message."""
        value = self.columns[column][row := first(which)][:60]
        header = self.origins[column][row] if column in self.origins else column
        return f'{self.name}, row {self.rows[row]}, column "{header}": "{value}"'

    def headers(self) -> str:
        return listing([f'"{name[:40]}"' for name in self.written or self.columns], most=25)


def listing(names: Sequence[str], most: int = 5) -> str:
    """The first few names with commas between, and a count of the rest."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def read_tables(source: Source, options: IntakeOptions, notes: Notes) -> list[Table]:
    """A table for each file in `source`, and for each candidate sheet of a workbook."""
    tables = []
    for file in unpack(source):
        if file.content.startswith(typed_files.WORKBOOK_MARKS):
            sheets = typed_files.read_sheets(
                file, None if options.sheet == EACH_SHEET else options.sheet
            )
            for sheet, grid in sheets.items():
                name = f"{file.name} ({sheet})" if len(sheets) > 1 else file.name
                tables.append(replace(_as_table(name, *split_again(name, grid)), sheet=sheet))
        elif file.content.startswith(typed_files.PARQUET_MARK):
            tables.append(_as_table(file.name, typed_files.read_parquet(file)))
        else:
            text = to_utf8(file.name, file.content, options.encoding, notes)
            if is_markup(text):
                tables.append(_as_table(file.name, split_markup(file.name, text)))
            else:
                tables.append(_as_table(file.name, *split_text(file.name, text)))
    return [table for table in tables if len(table)]


def _as_table(name: str, grid: list[Cells], delimiter: str = "") -> Table:
    """Make a table of a grid of cells, by finding its header and dropping titles and blanks."""
    for position, column in enumerate(grid):
        grid[position] = _trimmed(column)
    filled = _filled(grid)
    if not np.any(filled):
        return Table(name, {}, np.arange(0))
    top = np.flatnonzero(filled)[:_HEADER_SEARCH_ROWS]
    top_rows = list(zip(*(column.take(top).texts() for column in grid), strict=True))
    headers, start, last = _find_header(top_rows)
    caption = " ".join(cell for row in top_rows[:start] for cell in row if cell)
    body = filled > 0
    body[: top[last] + 1] = False
    # Exports that were pasted together repeat their header.
    body &= ~np.logical_and.reduce([cells.codes == cells.codes[top[start]] for cells in grid])
    rows = np.flatnonzero(body).astype(np.int32) + 1
    columns: dict[str, Cells] = {}
    last_named = max(position for position, header in enumerate(headers) if header)
    for position, header in enumerate(headers):
        cells = grid.pop(0).take(body)
        if not header and (cells.values == "").all():
            continue
        if delimiter and position == last_named + 1:
            _refuse_overflow(name, cells, rows, delimiter)
        label = header or f"Column {position + 1}"
        columns[f"{label} (column {position + 1})" if label in columns else label] = cells
    columns = _unqualified(columns)
    return Table(name, columns, rows, delimiter, caption=caption, written=tuple(columns))


def _filled(columns: Iterable[Cells]) -> Ints:
    return np.asarray(sum((~cells.blank()).astype(np.int16) for cells in columns))


def _unqualified(columns: dict[str, Cells]) -> dict[str, Cells]:
    """The columns with Sales[Qty] or sales.qty shortened to Qty, unless that loses meaning."""
    parts = {c: found.groups() for c in columns if (found := vocabulary.QUALIFIED(c))}
    own = [column for _, column in parts.values()]
    if len(parts) < _SHARE_QUALIFIED * len(columns) or sum(map(vocabulary.is_known, own)) < 2:
        return columns
    names = {}
    for header, (table, column) in parts.items():
        kind = re.sub(r"(?i)^dim[_ ]?|s$", "", table)
        keyed = any(vocabulary.key(kind) in vocabulary.NAMES[r] for r in ("product", "location"))
        vague = column.lower() in ("name", "id", "code", "key")
        telling = vocabulary.says(kind, vocabulary.PERSONAL) or (keyed and vague)
        names[header] = f"{kind} {column}" if telling or own.count(column) > 1 else column
    renamed = {names.get(header, header): cells for header, cells in columns.items()}
    return renamed if len(renamed) == len(columns) else columns


def _trimmed(column: Cells) -> Cells:
    """Drop stray spaces, and the ="007" and '007 that keep a spreadsheet from eating zeros."""
    values = column.values
    if not values.str.contains(_UNTIDY).any():
        return column
    values = values.str.replace(_INVISIBLE, "", regex=True).str.normalize("NFC")
    values = values.str.replace(_SPACES, " ", regex=True).str.strip()
    values = values.str.replace(r'^="(.*)"$', r"\1", regex=True)
    return column.renamed(values.str.replace(r"^'([-+=@].*|\d[^']*)$", r"\1", regex=True))


def _refuse_overflow(name: str, cells: Cells, rows: Ints, delimiter: str) -> None:
    """Refuse figures beyond the last heading, as an unquoted delimiter has shifted their row."""
    figures = cells.matches(r"\W{0,3}\d[\d.,]*\W{0,3}")
    if figures.any():
        raise InputError(
            f'{name}, row {rows[figures][0]}: "{cells[first(figures)]}" lies beyond the last '
            "heading, so the row's cells may have shifted. Put quotes round any value that "
            f"contains {delimiter!r}, or give the last column a heading."
        )


def _find_header(rows: list[Row]) -> tuple[Row, int, int]:
    """The columns' names, and the positions of the first and last rows that they come from."""
    first = last = _header_position(rows)
    headers = rows[first]
    if len(set(filter(None, headers))) <= sum(map(bool, headers)) - 2:
        if first + 1 < len(rows) and _divides(headers, rows[first + 1]):
            last += 1
            headers = tuple(
                " ".join(pair).strip() for pair in zip(*rows[first : last + 1], strict=True)
            )
        elif first:
            headers = _under_groups(rows[first - 1], headers)
    if last + 1 < len(rows) and _names_the_keys(headers, rows[last + 1]):
        last += 1
        headers = tuple(key or header for key, header in zip(rows[last], headers, strict=True))
    return headers, first, last


def _divides(headers: Row, below: Row) -> bool:
    """Whether labels tell repeated headings apart: "Units" over "Tea" and over "Coffee"."""
    repeats = Counter(headers)
    pairs = [pair for pair in zip(headers, below, strict=True) if pair[0] and repeats[pair[0]] > 1]
    return len(set(pairs)) == len(pairs) and not any(_NUMBER.fullmatch(label) for _, label in pairs)


def _names_the_keys(headers: Row, below: Row) -> bool:
    """Whether the row `below` names the leading columns, as a pivot table's does."""
    count = sum(map(bool, below))
    leading = 0 < count < len(below) / 2 and all(below[:count])
    listed = {name for names in vocabulary.NAMES.values() for name in names}
    return leading and not all(headers[:count]) and vocabulary.key(below[0]) in listed


def _header_position(rows: list[Row]) -> int:
    """The row with most familiar names among the full rows down to where the figures begin."""
    widths = [sum(map(bool, row)) for row in rows]
    usual = np.median(widths[len(widths) // 2 :])
    best, best_score = None, -1
    for position, row in enumerate(rows):
        if widths[position] < max(min(2, usual), _FULL_ENOUGH * usual):
            continue
        has_figures = any(_FIGURE.fullmatch(cell) for cell in row)
        names = _unlike_data(row, rows) if has_figures and best is not None else row
        known = sum(vocabulary.is_known(cell) for cell in names if 0 < len(cell) < _LONGEST_NAME)
        if has_figures and known < 2 and best is not None and best_score >= 2:
            break
        after_title = best is not None and max(position, widths[best]) < _TITLE_SIZE
        if best is None or (known > best_score and (known >= 2 or after_title)):
            best, best_score = position, known
    return best or 0


def _unlike_data(row: Row, rows: list[Row]) -> Row:
    """The row less cells such as "Shop 3" and "Value", which hold a digit or recur below."""
    others = {pair for other in rows if other != row for pair in enumerate(other)}
    return tuple(
        cell
        for at, cell in enumerate(row)
        if (at, cell) not in others and not any(map(str.isdigit, cell))
    )


def _under_groups(groups: Row, headers: Row) -> Row:
    """Tell repeated headings apart by the merged cells above them: "Tea" over "Units"."""
    if sum(map(bool, groups)) < 2:
        return headers
    repeats = Counter(headers)
    carried = pd.Series(groups, dtype="str").replace("", None).ffill().fillna("")
    return tuple(
        f"{group} {header}".strip() if header and repeats[header] > 1 else header or own
        for group, own, header in zip(carried, groups, headers, strict=True)
    )
