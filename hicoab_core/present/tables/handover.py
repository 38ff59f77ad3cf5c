"""A workbook with a sheet of steps for each location."""

import re
from io import BytesIO

from hicoab_core.planning.handover.sheets import change_steps
from hicoab_core.planning.prices import price_decimals
from hicoab_core.present import text
from hicoab_core.present.reports.cells import new_workbook, write_cell
from hicoab_core.present.reports.palette import CAUTION, INK, RULE
from hicoab_core.present.sentences.verdict import SIMULATED
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.shelves import Shelves

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_HEADER_ROW, _LONGEST_TAB = 3, 24


def location_sheets(history: SalesHistory, before: Shelves, after: Shelves, when: str) -> bytes:
    """`when` heads each sheet, as in "Start on 3 Mar 2025". Swap the shelves for the undo file."""
    steps = change_steps(history, before, after).assign(Done="")
    places = list(steps.groupby("Location", sort=False)) or [("No changes", steps)]
    decimals = "0" * price_decimals(before.price)
    file = BytesIO()
    with new_workbook(file) as book:
        title = book.add_format({"bold": True, "font_size": 15})
        bold = book.add_format({"bold": True})
        caution = book.add_format({"bold": True, "font_color": CAUTION})
        band = {"bold": True, "font_color": "white", "bg_color": INK}
        ruled = {"bottom": 1, "bottom_color": RULE}
        figure = {"align": "right", "num_format": f"#,##0.{decimals}".rstrip(".")}
        looks = {
            numeric: [
                book.add_format(part | (figure if numeric else {"indent": 1}))
                for part in (band, ruled)
            ]
            for numeric in (False, True)
        }
        for number, (place, rows) in enumerate(places, start=1):
            # Excel refuses some characters in a tab's name, and two tabs of one name.
            tab = re.sub(r"[\[\]:*?/\\']", " ", text.printable(place))[:_LONGEST_TAB]
            sheet = book.add_worksheet(f"{number} {tab}".strip())
            sheet.hide_gridlines(2)
            sheet.fit_to_pages(1, 0)
            sheet.repeat_rows(_HEADER_ROW)
            write_cell(sheet, 0, 0, str(place), title)
            write_cell(sheet, 1, 0, when, bold)
            write_cell(sheet, 2, 0, SIMULATED if history.simulated else None, caution)
            for column, (name, cells) in enumerate(rows.drop(columns="Location").items()):
                heading, body = looks[cells.dtype.kind == "f"]
                values = cells.astype(object).where(cells.notna(), None).tolist()
                write_cell(sheet, _HEADER_ROW, column, str(name), heading)
                for row, value in enumerate(values, start=_HEADER_ROW + 1):
                    write_cell(sheet, row, column, value, body)
                longest = max(len(each) for each in (str(name), *values) if isinstance(each, str))
                sheet.set_column(column, column, min(longest + 5, 60))
    return file.getvalue()
