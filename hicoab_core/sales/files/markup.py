"""Tables in HTML or Excel's XML, which many business systems save under the name .xls."""

import re
from html.parser import HTMLParser
from itertools import zip_longest

from hicoab_core.errors import InputError
from hicoab_core.sales import limits
from hicoab_core.sales.values.cells import Cells

_ROW_TAGS, _CELL_TAGS = ("tr", "row"), ("td", "th", "cell")


def is_markup(text: bytes) -> bool:
    return bool(re.match(rb"(?i)\s*<(?:[!?]\w|html|table|head|meta|style|div|body)", text[:1000]))


def split_markup(name: str, text: bytes) -> list[Cells]:
    """The cells of the longest table."""
    limits.MARKUP_SIZE.check(len(text) / limits.MEGABYTE, name)
    parser = _Tables(name)
    try:
        parser.feed(text.decode())
    except AssertionError as error:  # How HTMLParser reports a malformed declaration.
        raise InputError(f"{name} is a damaged web page. Save it as CSV or Excel.") from error
    rows = max(parser.tables, key=len)
    if not any(rows):
        raise InputError(f"{name} holds no table. Save it as CSV, Excel or Parquet.")
    limits.SHEET_CELLS.check(len(rows) * max(map(len, rows)), name)
    return [Cells.of(column) for column in zip_longest(*rows, fillvalue="")]


class _Tables(HTMLParser):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = [[]]
        self._name = name
        self._cell: int | None = None
        self._cells_made = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", *_ROW_TAGS):
            (self.tables if tag == "table" else self.tables[-1]).append([])
            self._cell = None
        elif tag in _CELL_TAGS and self.tables[-1]:
            row = self.tables[-1][-1]
            counts = {k: int(v) for k, v in attrs if v and re.fullmatch(r"[0-9]{1,4}", v)}
            self._cell = max(len(row), counts.get("ss:index", 0) - 1)
            span = max(1, counts.get("colspan", 1)) + counts.get("ss:mergeacross", 0)
            added = self._cell + span - len(row)
            self._cells_made += added
            limits.COLUMNS.check(len(row) + added, self._name)
            limits.SHEET_CELLS.check(self._cells_made, self._name)
            row += [""] * added
            if counts.get("rowspan", 1) > 1 or counts.get("ss:mergedown"):
                raise InputError(
                    f"{self._name}, row {len(self.tables[-1])}: cells are merged across rows. "
                    "Open the file in a spreadsheet and save it as .xlsx."
                )
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in _CELL_TAGS:
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self.tables[-1][-1][self._cell] += data
