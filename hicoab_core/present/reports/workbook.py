"""Excel workbooks: a story's summary and its tables in full, with text kept as text."""

import math
from dataclasses import replace
from datetime import date
from io import BytesIO

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from hicoab_core.present import text
from hicoab_core.present.reports.findings import NumberKind, ReportTable, Story
from hicoab_core.present.theme import CAUTION, INK, MUTED, RULE

_NUMBER_FORMATS: dict[NumberKind, str] = {
    "money": "#,##0.00",
    "price": "#,##0.00##",
    "percent": "0.00%",
    "gain": "+0.0%;-0.0%;0.0%",
    "decimal": "#,##0.000",
    "count": "#,##0",
}
_HEADER_ROW = 3
# Excel holds 1,048,576 rows on a sheet. A longer table runs on to further sheets.
_ROWS_A_SHEET = 1_000_000
_SUMMARY_WIDTH = 72
_HEADING = {"bold": True, "font_color": "white", "bg_color": INK}


def workbook(story: Story) -> bytes:
    file = BytesIO()
    with new_workbook(file) as book:
        book.set_properties({"title": text.printable(story.title)})
        _summary(book, story)
        for table in (table for section in story.sections for table in section.sheets):
            for start in range(0, max(len(table.rows), 1), _ROWS_A_SHEET):
                tab = f"{table.name} {start // _ROWS_A_SHEET + 1}" if start else table.name
                part = replace(table, rows=table.rows.iloc[start : start + _ROWS_A_SHEET])
                table_sheet(book, tab, part, story.caution)
    return file.getvalue()


def _headed_sheet(book: Workbook, tab: str, title: str, note: str, caution: str) -> Worksheet:
    sheet = book.add_worksheet(tab)
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_footer(f"&L{caution}&R&P of &N")
    write_cell(sheet, 0, 0, title, book.add_format({"bold": True, "font_size": 15}))
    write_cell(sheet, 1, 0, note, book.add_format({"font_color": MUTED}))
    write_cell(sheet, 2, 0, caution or None, book.add_format({"font_color": CAUTION, "bold": 1}))
    return sheet


def _summary(book: Workbook, story: Story) -> None:
    """Add a sheet with each finding, figure and point, as a lead beside its words."""
    sheet = _headed_sheet(book, "Summary", story.title, story.scope, story.caution)
    sheet.set_column(0, 1, _SUMMARY_WIDTH)
    plain, bold, band = (
        book.add_format({"text_wrap": True, "valign": "top", **look})
        for look in ({}, {"bold": True}, _HEADING)
    )
    rows = []
    for section in story.sections:
        rows += [("", "", plain), (section.name, "", band)]
        for finding in section.findings:
            rows.append((finding.title, finding.detail, bold))
            rows += [(s.label, f"{s.value}. {s.note}".rstrip(". "), plain) for s in finding.stats]
            rows += [(point.lead, point.text, plain) for point in finding.points]
    for row, (lead, words, style) in enumerate(rows, start=_HEADER_ROW):
        write_cell(sheet, row, 0, lead, style)
        write_cell(sheet, row, 1, words, plain if style is bold else style)


def table_sheet(book: Workbook, tab: str, table: ReportTable, caution: str) -> None:
    """Add a sheet that holds the table, under its name, its note and any `caution`."""
    sheet, rows = _headed_sheet(book, tab, table.name, table.note, caution), table.rows
    for column, (label, values) in enumerate(rows.items()):
        kind = table.kinds.get(str(label))
        dated = values.dtype.kind == "M"
        in_money = kind in ("money", "price") and table.currency
        heading = f"{label} ({table.currency})" if in_money else str(label)
        # The indent keeps a heading clear of its filter button.
        side = {"align": "right", "indent": 2} if kind else {"align": "left"}
        write_cell(sheet, _HEADER_ROW, column, heading, book.add_format(_HEADING | side))
        form = _NUMBER_FORMATS[kind] if kind else "d mmm yyyy" if dated else "General"
        style = book.add_format({"num_format": form, "bottom": 1, "bottom_color": RULE, **side})
        cells = values.astype(object).where(values.notna(), None).tolist()
        for row, cell in enumerate(cells, start=_HEADER_ROW + 1):
            write_cell(sheet, row, column, cell, style)
        longest = 15 if kind or dated else max((len(str(cell)) for cell in cells), default=0)
        sheet.set_column(column, column, min(max(longest + 3, len(heading) + 5), 70))
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    sheet.repeat_rows(_HEADER_ROW)
    sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(rows), rows.shape[1] - 1)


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
