"""Workbooks and Parquet files, whose typed cells are written out as unambiguous text."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from hicoab_core.errors import InputError
from hicoab_core.sales import limits
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.limits import MEGABYTE
from hicoab_core.sales.values.cells import Cells, matching

# 1.234 could be taken for a thousand and more, which 1.2340 cannot.
_THREE_DECIMALS = r"^(-?[1-9]\d{0,2}\.\d{3})$"
WORKBOOK_MARKS, PARQUET_MARK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"), b"PAR1"


class NoSuchSheetError(InputError):
    """A workbook lacks the sheet that was asked for."""


def read_sheets(source: Source, wanted: str | None) -> dict[str, list[Cells]]:
    """The cells of the sheet named `wanted`, or with no name, of every visible sheet."""
    with _refusing_damage(source, "workbook"):
        _check_extent(source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        names = [n for n in book.sheet_names if n.strip().casefold() == (wanted or "").casefold()]
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if wanted and not names:
            raise NoSuchSheetError(
                f'{source.name} has no sheet "{wanted}". Its sheets are {", ".join(visible)}.'
            )
        sheets = {}
        for name in names or visible:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            limits.COLUMNS.check(len(rows[0]) if rows else 0, source.name)
            sheets[name] = [
                Cells.of([_cell_text(cell) for cell in column])
                for column in zip(*rows, strict=True)
            ]
        return sheets


def read_parquet(source: Source) -> list[Cells]:
    """The cells of a Parquet file, under a row of its column names."""
    with _refusing_damage(source, "Parquet file"):
        shape = pq.read_metadata(pa.BufferReader(source.content))
        limits.ROWS.check(shape.num_rows, source.name)
        limits.COLUMNS.check(shape.num_columns, source.name)
        limits.CELLS.check(shape.num_rows * shape.num_columns, source.name)
        size = sum(shape.row_group(i).total_byte_size for i in range(shape.num_row_groups))
        limits.UNPACKED_SIZE.check(size / MEGABYTE, source.name)
        names = shape.schema.to_arrow_schema().names
        file = pq.ParquetFile(pa.BufferReader(source.content), read_dictionary=names)
        return [
            Cells.stacked([Cells.of([name]), *map(_array_cells, file.read([name])[0].chunks)])
            for name in names
        ]


@contextmanager
def _refusing_damage(source: Source, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust is not an Exception.
        raise InputError(
            f"{source.name} cannot be opened as a {kind}: it is damaged or locked with a "
            "password. Save it again, or as CSV."
        ) from error


def _check_extent(source: Source) -> None:
    """Refuse a sheet with a far-off cell, as calamine would fill the whole rectangle up to it."""
    if not source.content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        for part in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
                continue
            rows = width = 0
            with archive.open(part) as stream:
                while block := stream.read(8 * MEGABYTE):
                    # Cells that are only formatted close at once, and are not loaded.
                    found = re.findall(rb' r="([A-Z]{1,3})(\d+)"[^>/]*>', block)
                    rows = max(rows, int(found[-1][1]) if found else 0)
                    width = max([width, *map(_column_number, {letters for letters, _ in found})])
                    limits.SHEET_CELLS.check(rows * width, source.name)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        text = f"{cell:.0f}" if cell.is_integer() else f"{cell:.15g}"
        return text + "0" if text[-4:-3] == "." and re.match(_THREE_DECIMALS, text) else text
    if isinstance(cell, dt.datetime):
        return cell.isoformat(sep=" ", timespec="seconds")
    if isinstance(cell, list):
        return "; ".join(map(_cell_text, cell))
    return "" if cell is None else str(cell)


def _array_cells(array: pa.Array) -> Cells:
    if pa.types.is_nested(array.type):
        return Cells.of([_cell_text(cell) for cell in array.to_pylist()])
    coded = pc.dictionary_encode(array)
    values = coded.dictionary
    if pa.types.is_timestamp(values.type) and values.type.tz:
        values = pc.local_timestamp(values)
    texts = pa.concat_arrays([values.cast(pa.string()), pa.array([""])])
    cells = Cells.coded(coded.indices.cast(pa.int32()).fill_null(len(values)).to_numpy(), texts)
    if pa.types.is_floating(values.type) or pa.types.is_decimal(values.type):
        three = matching(cells.values, _THREE_DECIMALS)
        return cells.renamed(cells.values.mask(three, cells.values + "0"))
    return cells
