"""A CSV file whose cells can be changed one at a time, leaving every other byte as it was."""

import re
from collections.abc import Collection

from hicoab_core.errors import InputError
from hicoab_core.sales.files.sources import Source

_CURE = "Export it again as CSV, and do not open it in a spreadsheet first."


class CsvCells:
    """`rows` holds each cell as written, quotes included. Row 0 is the heading."""

    def __init__(self, source: Source) -> None:
        self.name, text = source.name, _decoded(source)
        self._mark = "\ufeff" * text.startswith("\ufeff")
        text = text.removeprefix(self._mark)
        self._delimiter = max(",;\t", key=text.partition("\n")[0].count)
        bare = f'[^"\\r\\n{self._delimiter}][^\\r\\n{self._delimiter}]*'
        cell = re.compile(f'("(?:[^"]++|"")*+"|{bare}|)({self._delimiter}|\\r\\n?|\\n|\\Z)')
        self.rows: list[list[str]] = [[]]
        self._ends: list[str] = []
        at = 0
        while len(self._ends) < len(self.rows):
            if (found := cell.match(text, at)) is None:
                raise InputError(
                    f"{self.name}, row {len(self.rows)}: a quote is unmatched. {_CURE}"
                )
            self.rows[-1].append(found[1])
            at = found.end()
            if found[2] != self._delimiter:
                self._ends.append(found[2])
                self.rows += [[]] * (at < len(text))
        for number, row in enumerate(self.rows, start=1):
            if any(row[len(self.rows[0]) :]):
                raise InputError(
                    f"{self.name}, row {number}: there are more cells than headings. {_CURE}"
                )
        self.headings = [_unquoted(heading).casefold() for heading in self.rows[0]]

    def find(self, *headings: str) -> int | None:
        """The column under the first of `headings` that the file has."""
        for heading in map(str.casefold, headings):
            if self.headings.count(heading) > 1:
                raise InputError(f"{self.name} has two columns called “{heading}”. {_CURE}")
            if heading in self.headings:
                return self.headings.index(heading)
        return None

    def column(self, *headings: str) -> list[str]:
        """Each row's text, which is empty for the heading and where there is no such column."""
        at = self.find(*headings)
        return ["", *("" if at is None else self.text(row, at) for row in range(1, len(self.rows)))]

    def text(self, row: int, column: int) -> str:
        return _unquoted(self.rows[row][column]) if column < len(self.rows[row]) else ""

    def put(self, row: int, column: int, text: str) -> None:
        cells = self.rows[row]
        cells += [""] * (column + 1 - len(cells))
        quoted = cells[column].startswith('"') or self._delimiter in text
        cells[column] = f'"{text}"' if quoted else text

    def content(self, only: Collection[int] | None = None) -> bytes:
        rows = range(len(self.rows)) if only is None else sorted({0, *only})
        lines = (self._delimiter.join(self.rows[row]) + self._ends[row] for row in rows)
        return (self._mark + "".join(lines)).encode()


def _decoded(source: Source) -> str:
    try:
        text = source.content.decode()
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{source.name} is not a CSV file in UTF-8. {_CURE}")
    return text


def _unquoted(cell: str) -> str:
    return (cell[1:-1].replace('""', '"') if cell.startswith('"') else cell).strip()
