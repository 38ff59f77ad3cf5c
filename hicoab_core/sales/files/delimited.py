"""Splitting CSV, TSV and other delimited text into columns."""

import csv
import io
import re
from collections import Counter
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from hicoab_core.errors import InputError
from hicoab_core.sales import limits
from hicoab_core.sales.values.cells import USUALLY, Cells, matching

_DELIMITERS = "\t;|,"
_SAMPLE_BYTES = 1 << 18
_BLOCK_BYTES = 1 << 23
_BATCH_CELLS = 1_000_000
_QUOTED = r'"(?:[^"]|"")*"'
_WHOLE_LINES_QUOTED = r'(?:"(?=[^"\r\n]*[,;])(?:[^"\r\n]|"")*"[\r\n]+){4}'
# So many lines show the delimiter. One that makes only two columns scores this share as much.
_LINES_TRIED, _IF_TWO_COLUMNS = 200, 0.8


def split_text(name: str, text: bytes) -> tuple[list[Cells], str]:
    """Every cell of UTF-8 `text`, title and header rows included, and the delimiter."""
    lines = max(text.count(b"\n"), text.count(b"\r") if b"\r" in text else 0)
    limits.ROWS.check(lines - 1, name)
    sample = text[:_SAMPLE_BYTES].decode(errors="ignore")
    if re.match(r'\s*(?:\[\s*)?\{\s*"', sample):
        raise InputError(f"{name} is JSON, not a table. Save it as CSV, Excel or Parquet.")
    if re.match(_WHOLE_LINES_QUOTED, sample):
        return split_again(name, _split_ragged(name, text, "\t", lines))
    delimiter, width = _find_delimiter(sample)
    if width == 1:
        text = _spaces_to_tabs(text, sample)
        delimiter, width = _find_delimiter(text[:_SAMPLE_BYTES].decode(errors="ignore"))
    _check_size(name, lines, width)
    if delimiter == "\t":
        # Tabbed exports often leave quotes unbalanced. If every line is whole, they are text.
        bare_width = _usual_width([line.count("\t") + 1 for line in sample.splitlines()])[0]
        if columns := _split_even(text, delimiter, bare_width, quoted=False):
            return [_unquoted(column) for column in columns], delimiter
    quoted = b'"' in text
    spaced = quoted and f'{delimiter} "'.encode() in text
    columns = None if spaced else _split_even(text, delimiter, width, quoted=quoted)
    columns = columns or _split_ragged(name, text, delimiter, lines)
    if quoted:
        _refuse_swallowed_rows(name, columns, delimiter, width)
    return columns, delimiter


def split_again(name: str, grid: list[Cells]) -> tuple[list[Cells], str]:
    """Split a lone column that holds whole lines, as a spreadsheet may have left them."""
    if len(grid) != 1 or grid[0].matches(r".*[,;].*[,;].*").mean() < USUALLY:
        return grid, ""
    return split_text(name, "\n".join(grid[0].texts()).encode())


def _spaces_to_tabs(text: bytes, sample: str) -> bytes:
    """Turn gaps into tabs: all if that gives even rows, or else those of two spaces or more."""
    even = len({len(line.split()) for line in sample.splitlines()[:-1] if line.strip()}) == 1
    return re.sub(rb" +" if even else rb" {2,}", b"\t", re.sub(rb"(?m)^ +", b"", text))


def _check_size(name: str, rows: int, width: int) -> None:
    limits.COLUMNS.check(width, name)
    limits.CELLS.check(rows * width, name)


def _usual_width(widths: list[int]) -> tuple[int, int]:
    """The commonest width above one, and how many rows have it."""
    common = Counter(width for width in widths if width > 1).most_common(1)
    return common[0] if common else (1, 0)


def _find_delimiter(sample: str) -> tuple[str, int]:
    """The delimiter that splits most rows alike. A comma may be a decimal, so it loses ties."""
    lines = re.findall(r"[^\r\n]+", re.sub(_QUOTED, "", sample))[:_LINES_TRIED]
    if len(lines) < 3:
        lines = sample.splitlines()[:_LINES_TRIED]
    scores = {}
    for delimiter in _DELIMITERS:
        widths = [line.count(delimiter) + 1 for line in lines]
        width, rows = _usual_width(widths)
        split = sum(w > 1 for w in widths)
        scores[delimiter, width] = (split + rows / 2) * (1 if width > 2 else _IF_TWO_COLUMNS)
    return max(scores, key=lambda candidate: scores[candidate])


def _split_even(text: bytes, delimiter: str, width: int, *, quoted: bool) -> list[Cells] | None:
    """Split quickly, with Arrow. Returns None unless every row has `width` cells."""
    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text),
            arrow_csv.ReadOptions(column_names=names, block_size=_BLOCK_BYTES, use_threads=False),
            arrow_csv.ParseOptions(
                delimiter=delimiter,
                quote_char='"' if quoted else False,
                newlines_in_values=quoted,
                ignore_empty_lines=False,
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
            ),
        )
    except pa.ArrowInvalid:
        return None
    chunked = table.columns
    del table
    return [Cells.from_arrow(chunked.pop(0)) for _ in names]


def _split_ragged(name: str, text: bytes, delimiter: str, lines: int) -> list[Cells]:
    stream = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    batches: list[list[Cells]] = []
    width = 100
    try:
        while rows := list(islice(reader, _BATCH_CELLS // width)):
            width = max(1, *map(len, rows))
            _check_size(name, lines, width)
            columns = list(zip_longest(*rows, fillvalue="")) or [("",) * len(rows)]
            batches.append([Cells.of(column) for column in columns])
    except csv.Error as error:
        raise InputError(
            f"{name}, before row {reader.line_num + 1}: a cell never ends. Look for a quote mark "
            "that is not closed."
        ) from error
    return [
        Cells.stacked([b[i] if i < len(b) else Cells.filled("", len(b[0])) for b in batches])
        for i in range(max(map(len, batches), default=0))
    ]


def _unquoted(column: Cells) -> Cells:
    quoted = matching(column.values, _QUOTED)
    if not quoted.any():
        return column
    return column.renamed(
        column.values.mask(quoted, column.values.str[1:-1].str.replace('""', '"'))
    )


def _refuse_swallowed_rows(name: str, columns: list[Cells], delimiter: str, width: int) -> None:
    """Refuse an unclosed quote, which makes one cell of later rows and so would hide them."""
    for position, column in enumerate(columns):
        for code, value in column.values[column.values.str.contains("[\r\n]")].items():
            lines = value.splitlines()
            whole_rows = any(line.count(delimiter) == width - 1 for line in lines[1:])
            ends_row = lines[0].count(delimiter) == width - 1 - position
            if width > 2 and ends_row and (whole_rows or value.count(delimiter) == width - 1):
                row = int(np.argmax(column.codes == code)) + 1
                raise InputError(
                    f"{name}, row {row}, column {position + 1}: the quote mark before "
                    f'"{lines[0][:40]}" is not closed, so later rows run into it. Close or '
                    "remove it."
                )
