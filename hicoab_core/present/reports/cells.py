"""Writing to a spreadsheet without letting text turn into formulas or links."""

import math
from datetime import date
from io import BytesIO

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from hicoab_core.present import text


def new_workbook(file: BytesIO) -> Workbook:
    return Workbook(file, {"in_memory": True, "default_date_format": "d mmm yyyy"})


def write_cell(
    sheet: Worksheet, row: int, column: int, value: object, style: Format | None = None
) -> int:
    """Write a value so that text always stays text, and return XlsxWriter's status.

    Its own `write` guesses from the text, and runs `{=…}` whatever its options say.
    """
    if value is None or value != value or value in (math.inf, -math.inf):
        return int(sheet.write_blank(row, column, None, style))
    if isinstance(value, int | float | date) and not isinstance(value, bool):
        return int(sheet.write(row, column, value, style))
    words = ("Yes" if value else "No") if isinstance(value, bool) else text.printable(value)
    # XlsxWriter copies text of this one form into the file as if it were rich-text XML.
    rich = words.startswith("<r>") and words.endswith("</r>")
    return int(sheet.write_string(row, column, words + " " if rich else words, style))
