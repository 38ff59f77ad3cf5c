"""The story as an Excel workbook: a summary, then each table in full."""

import math
from io import BytesIO
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from hicoab_core.present import text, theme
from hicoab_core.present.reports.cells import new_workbook, write_cell
from hicoab_core.present.reports.findings import (
    STATUS_WORDS,
    VERDICT_STATUS,
    Finding,
    NumberKind,
    ReportTable,
    Story,
)
from hicoab_core.present.reports.palette import CAUTION, INK, MUTED
from hicoab_core.present.sentences.verdict import MEANINGS

_NUMBER_FORMATS: dict[NumberKind, str] = {
    "money": "#,##0.00",
    "price": "#,##0.00##",
    "percent": "0.00%",
    "gain": "+0.0%;-0.0%;0.0%",
    "decimal": "#,##0.000",
    "count": "#,##0",
    "change": "+#,##0.0;-#,##0.0;0",
}
_HEADER_ROW = 3
# Excel holds 1,048,576 rows on a sheet. A longer table runs on to further sheets.
_ROWS_A_SHEET = 1_000_000
_SUMMARY_WIDTHS = (44, 100)
_LINE_HEIGHT = 15


def workbook(story: Story) -> bytes:
    file = BytesIO()
    with new_workbook(file) as book:
        book.set_properties({"title": text.printable(story.title)})
        _summary(book, story)
        for section in story.sections:
            for table in section.sheets:
                for start in range(0, max(len(table.rows), 1), _ROWS_A_SHEET):
                    _table_sheet(book, story, table, start)
    return file.getvalue()


def _headed_sheet(book: Workbook, name: str, story: Story, title: str, note: str) -> Worksheet:
    sheet = book.add_worksheet(name)
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_footer(f"&L{story.caution}&R&P of &N")
    write_cell(sheet, 0, 0, title, book.add_format({"bold": True, "font_size": 15}))
    write_cell(sheet, 1, 0, note, book.add_format({"font_color": MUTED}))
    if story.caution:
        write_cell(sheet, 2, 0, story.caution, book.add_format({"font_color": CAUTION, "bold": 1}))
    return sheet


def _summary(book: Workbook, story: Story) -> None:
    sheet = _headed_sheet(book, "Summary", story, story.title, story.scope)
    for column, width in enumerate(_SUMMARY_WIDTHS):
        sheet.set_column(column, column, width)
    row = _HEADER_ROW
    for section in story.sections:
        band = book.add_format({"bold": True, "font_color": "white", "bg_color": INK})
        write_cell(sheet, row + 1, 0, section.name, band)
        write_cell(sheet, row + 1, 1, None, band)
        row += 2
        for finding in section.findings:
            for cells, look in _summary_rows(finding):
                style = book.add_format({"text_wrap": True, "valign": "top", **look})
                widths = _SUMMARY_WIDTHS if len(cells) == 2 else (sum(_SUMMARY_WIDTHS),)
                if len(cells) == 1:
                    sheet.merge_range(row, 0, row, 1, "", style)
                for column, cell in enumerate(cells):
                    write_cell(sheet, row, column, cell, style)
                lines = max(math.ceil(len(c) / w) for c, w in zip(cells, widths, strict=True))
                sheet.set_row(row, _LINE_HEIGHT * lines + 3)
                row += 1


def _summary_rows(finding: Finding) -> list[tuple[tuple[str, ...], dict[str, Any]]]:
    """A finding as rows of one or two cells, each with its XlsxWriter format."""
    rows: list[tuple[tuple[str, ...], dict[str, Any]]] = [((finding.title,), {"bold": True})]
    captions = [theme.titles(figure)[1] for figure in finding.figures]
    if finding.detail and not finding.table and finding.detail not in captions:
        rows.append(((finding.detail,), {"font_color": MUTED}))
    for stat in finding.stats:
        rows.append(((stat.label, f"{stat.value} ({stat.note})" if stat.note else stat.value), {}))
    if finding.verdict:
        look = {"font_color": theme.STATUS_COLOURS[VERDICT_STATUS[finding.verdict]], "bold": True}
        rows.append(((f"Verdict: {finding.verdict}", MEANINGS[finding.verdict]), look))
    for point in finding.points:
        status = f"{STATUS_WORDS[point.status]}. " if point.status else ""
        rows.append(((point.lead, status + point.text), {}))
    return rows


def _table_sheet(book: Workbook, story: Story, table: ReportTable, start: int) -> None:
    """Add a sheet with as many of the table's rows as it holds, from row `start` on."""
    name = f"{table.name} {start // _ROWS_A_SHEET + 1}" if start else table.name
    sheet = _headed_sheet(book, name, story, table.name, table.note)
    rows = table.rows.iloc[start : start + _ROWS_A_SHEET]
    for column, (label, values) in enumerate(rows.items()):
        kind = table.kinds.get(str(label))
        dated = values.dtype.kind == "M"
        in_money = kind in ("money", "price") and table.currency
        heading = f"{label} ({table.currency})" if in_money else str(label)
        look = {"bold": True, "font_color": "white", "bg_color": INK}
        # The indent keeps a heading clear of its filter button.
        look |= {"align": "right", "indent": 2} if kind else {}
        write_cell(sheet, _HEADER_ROW, column, heading, book.add_format(look))
        style = book.add_format(
            {"num_format": _NUMBER_FORMATS[kind], "align": "right", "indent": 2}
            if kind
            else {"num_format": "d mmm yyyy" if dated else "General", "align": "left"}
        )
        cells = values.astype(object).where(values.notna(), None).tolist()
        for row, cell in enumerate(cells, start=_HEADER_ROW + 1):
            write_cell(sheet, row, column, cell, style)
        longest = 15 if kind or dated else max((len(str(cell)) for cell in cells), default=0)
        sheet.set_column(column, column, min(max(longest + 3, len(heading) + 5), 70))
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    sheet.repeat_rows(_HEADER_ROW)
    sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(rows), rows.shape[1] - 1)
