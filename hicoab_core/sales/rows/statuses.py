"""Columns that say what kind of row each is: a sale, a return, a transfer or a budget."""

import re

import numpy as np

from hicoab_core.arrays import Bools
from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.roles.guess import Layout
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values import numbers
from hicoab_core.sales.values.cells import USUALLY, Cells, first, matching

_CANCELLED = vocabulary.cell_pattern("cancelled")
_REFUNDED = vocabulary.cell_pattern("refunded")
_SALE = vocabulary.cell_pattern("sale")
_RETURN = vocabulary.cell_pattern("return")
_ACTUAL = vocabulary.cell_pattern("actual")
_PLANNED = vocabulary.cell_pattern("planned")
_PLAINLY_SALE = vocabulary.cell_pattern("plainly_sale")
_MOVEMENT = vocabulary.cell_pattern("movement")
_KIND = vocabulary.cue("kind_of_row")
_MOST_KINDS = 12
# A smaller share of unfamiliar rows would not change a verdict.
_MATTERS = 0.02


def tells_kinds_apart(column: str, cells: Cells) -> bool:
    """Whether a column, whatever its name, tells sales from other things, or from plans."""
    # Beside "Regular", a sale is a promotion.
    typed = vocabulary.says(column, _KIND) and not cells.matches("regular|normal|full price").any()
    moved = ".+" if typed else _MOVEMENT
    return 1 < len(cells.values) <= _MOST_KINDS and any(
        all(matching(cells.values, kind).any() for kind in pair)
        for pair in ((_SALE, _RETURN), (_ACTUAL, _PLANNED), (_PLAINLY_SALE, moved))
    )


def apply_statuses(layout: Layout, rows: Rows, notes: Notes) -> None:
    columns = {name: layout.table.columns[name] for name in layout.columns("status")}
    for name, cells in columns.items():
        rows.set_aside(cells.matches(_PLANNED), Reason.PLANNED)
        if cells.matches(_PLAINLY_SALE).any():
            _set_aside_movements(name, cells, rows, notes)
        rows.set_aside(
            cells.matches(_CANCELLED) | _ticked(name, cells, "cancel|void"), Reason.CANCELLED
        )
    for name, cells in columns.items():
        returns = cells.matches(_RETURN) | _ticked(name, cells, "isre(?:turn|fund)")
        rows.units = np.where(returns, -np.abs(rows.units), rows.units)
        rows.revenue = np.where(returns, -np.abs(rows.revenue), rows.revenue)
        unsized = returns & np.isnan(rows.units) & np.isnan(rows.revenue)
        rows.set_aside(cells.matches(_REFUNDED) | unsized, Reason.RETURN)
    for column in layout.columns("offered"):
        absent = numbers.parse_flags(layout.table.columns[column]) == 0
        rows.set_aside(absent & ~(rows.units > 0), Reason.NOT_OFFERED)


def _set_aside_movements(name: str, cells: Cells, rows: Rows, notes: Notes) -> None:
    """In a column that calls some rows sales, set aside stock movements and ask about the rest."""
    sales = cells.matches(_PLAINLY_SALE)
    if (rows.units[sales] < 0).mean() > USUALLY:
        # A stock ledger writes what leaves as negative.
        rows.units, rows.revenue = np.abs(rows.units), np.abs(rows.revenue)
    rows.set_aside(cells.matches(_MOVEMENT), Reason.MOVEMENT)
    known = (_SALE, _RETURN, _REFUNDED, _CANCELLED, _MOVEMENT, ".*(?:sale|return|refund).*|")
    if (others := ~sales & ~cells.matches("|".join(known))).any():
        kinds = listing([f'"{kind}"' for kind in cells.take(others).values])
        answer = notes.choose(
            "other-kinds",
            f'Under "{name}", {others.sum():,} rows say {kinds} and not "{cells[first(sales)]}". '
            "Are they sales to shoppers?",
            {"sales": "Yes, count them", "movements": "No, leave them out"},
            "movements" if cells.matches(_MOVEMENT).any() else "sales",
            matters=others.mean() > _MATTERS,
        )
        rows.set_aside(others & (answer == "movements"), Reason.MOVEMENT)


def _ticked(name: str, cells: Cells, heading: str) -> Bools:
    """The rows that are marked in a column of flags or dates, if its name matches `heading`."""
    if not re.search(heading, vocabulary.key(name)):
        return np.zeros(len(cells), dtype=bool)
    return ~numbers.is_missing(cells) & (numbers.parse_flags(cells) != 0)
