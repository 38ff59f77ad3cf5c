"""A workbook with a sheet of steps for each location."""

import re
from io import BytesIO

from hicoab_core.planning.handover.sheets import change_steps
from hicoab_core.present import text
from hicoab_core.present.reports.findings import NumberKind, ReportTable
from hicoab_core.present.reports.workbook import new_workbook, table_sheet
from hicoab_core.present.sentences.verdict import SIMULATED
from hicoab_core.sales.history import SalesHistory, Shelves

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_LONGEST_TAB = 24


def location_sheets(history: SalesHistory, before: Shelves, after: Shelves, when: str) -> bytes:
    """`when` heads each sheet, as in "Start on 3 Mar 2025". Swap the shelves for the undo file."""
    steps = change_steps(history, before, after).assign(Done="")
    places = list(steps.groupby("Location", sort=False)) or [("No changes", steps)]
    prices: dict[str, NumberKind] = dict.fromkeys(steps.select_dtypes(float), "price")
    file = BytesIO()
    with new_workbook(file) as book:
        for number, (place, rows) in enumerate(places, start=1):
            # Excel refuses some characters in a tab's name, and two tabs of one name.
            tab = re.sub(r"[\[\]:*?/\\']", " ", text.printable(place))[:_LONGEST_TAB]
            table = ReportTable(rows.drop(columns="Location"), prices, name=str(place), note=when)
            caution = SIMULATED if history.simulated else ""
            table_sheet(book, f"{number} {tab}".strip(), table, caution)
    return file.getvalue()
