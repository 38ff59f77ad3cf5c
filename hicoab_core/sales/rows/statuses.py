"""Columns that say what kind of row each is: a sale, a return, a cancellation or a budget."""

import re

import numpy as np

from hicoab_core.arrays import Bools
from hicoab_core.sales import vocabulary
from hicoab_core.sales.roles.guess import Layout
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values import numbers
from hicoab_core.sales.values.cells import Cells, matching

_CANCELLED = (
    r"cancell?ed|cancelled by .*|void(?:ed)?|failed|declined|expired|storniert|已取消|交易关闭"
)
_REFUNDED = r"(?:fully )?refunded|returned|已退款"
_SALE = r"sales?|invoice|payment|order|verkauf|rechnung|销售"
_RETURN = r"(?:sales? )?returns?|refunds?|credit (?:note|memo)|retoure|gutschrift|退货"
_ACTUAL = r"actuals?|ist|实际"
_PLANNED = r"budget|forecast|plan|target|soll|预算"
_MOST_KINDS = 12


def tells_kinds_apart(cells: Cells) -> bool:
    """Whether a column, whatever its name, marks returns among sales or plans among results."""
    return len(cells.values) <= _MOST_KINDS and any(
        all(matching(cells.values, kind).any() for kind in pair)
        for pair in ((_SALE, _RETURN), (_ACTUAL, _PLANNED))
    )


def apply_statuses(layout: Layout, rows: Rows) -> None:
    columns = {name: layout.table.columns[name] for name in layout.columns("status")}
    for name, cells in columns.items():
        rows.set_aside(cells.matches(_PLANNED), Reason.PLANNED)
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


def _ticked(name: str, cells: Cells, heading: str) -> Bools:
    if not re.search(heading, vocabulary.key(name)):
        return np.zeros(len(cells), dtype=bool)
    return ~numbers.is_missing(cells) & (numbers.parse_flags(cells) != 0)
