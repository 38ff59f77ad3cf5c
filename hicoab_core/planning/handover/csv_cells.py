"""A CSV file whose cells can be changed one at a time, leaving every other byte as it was."""

import re
from collections.abc import Collection

from hicoab_core.errors import InputError
from hicoab_core.sales.files.sources import Source

_CURE = "Export it again as CSV, and do not open it in a spreadsheet first."
# A null, or what stands for a byte that is not UTF-8.
_NOT_TEXT = re.compile("[\0\udc80-\udcff]")


class CsvCells:
    """The cells of a CSV file. `rows` holds them as written, and row 0 is the heading."""

    def __init__(self, source: Source) -> None:
        self.name, text = source.name, source.content.decode(errors="surrogateescape")
        if _NOT_TEXT.search(text):
            raise InputError(f"{source.name} is not a CSV file in UTF-8. {_CURE}")
        self._mark = "\ufeff" if text.startswith("\ufeff") else ""
        text = text.removeprefix(self._mark)
        self._delimiter = max(",;\t", key=text.partition("\n")[0].count)
        # A cell is quoted, bare or empty, and is followed by a delimiter or the end of its row.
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
            written, ending = found.groups()
            self.rows[-1].append(written)
            at = found.end()
            if ending != self._delimiter:
                self._ends.append(ending)
                if at < len(text):
                    self.rows.append([])
        for number, row in enumerate(self.rows, start=1):
            if any(row[len(self.rows[0]) :]):
                raise InputError(
                    f"{self.name}, row {number}: there are more cells than headings. {_CURE}"
                )
        self.headings = [_unquoted(heading).casefold() for heading in self.rows[0]]

    def find(self, *headings: str) -> int | None:
        """Return the position of the first of `headings` that the file has, in any case."""
        for heading in map(str.casefold, headings):
            if self.headings.count(heading) > 1:
                raise InputError(f"{self.name} has two columns called “{heading}”. {_CURE}")
            if heading in self.headings:
                return self.headings.index(heading)
        return None

    def after(self, prefix: str) -> dict[str, int]:
        """Return the columns whose headings begin with `prefix`, by the rest of the heading."""
        return {
            self.text(0, column)[len(prefix) :]: column
            for column, heading in enumerate(self.headings)
            if heading.startswith(prefix.casefold()) and self.find(heading) == column
        }

    def column(self, *headings: str) -> list[str]:
        """Return each row's text. It is empty for the heading, and if there is no such column."""
        at = self.find(*headings)
        return ["", *("" if at is None else self.text(row, at) for row in range(1, len(self.rows)))]

    def text(self, row: int, column: int) -> str:
        return _unquoted(self.rows[row][column]) if column < len(self.rows[row]) else ""

    def put(self, row: int, column: int, text: str) -> None:
        """Change one cell, quoting it if it was quoted or if `text` holds the delimiter."""
        cells = self.rows[row]
        cells += [""] * (column + 1 - len(cells))
        quoted = cells[column].startswith('"') or self._delimiter in text
        cells[column] = f'"{text}"' if quoted else text

    def content(self, only: Collection[int] | None = None) -> bytes:
        """Return the file as it now stands, or its heading and `only` these rows."""
        rows = range(len(self.rows)) if only is None else sorted({0, *only})
        lines = (self._delimiter.join(self.rows[row]) + self._ends[row] for row in rows)
        return (self._mark + "".join(lines)).encode()


def _unquoted(cell: str) -> str:
    return (cell[1:-1].replace('""', '"') if cell.startswith('"') else cell).strip()
