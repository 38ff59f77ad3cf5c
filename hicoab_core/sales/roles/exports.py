"""Shop exports that are known by their headers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hicoab_core.errors import InputError
from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import Table


@dataclass(frozen=True)
class Export:
    """A known layout. Columns that it does not name may hold customers' details and are dropped.

    `signature` is the columns that identify it, the first of which numbers the orders if there is
    anything `per_order`: the columns that are filled only on an order's first row. `places` are the
    columns that could be the location, best first.
    """

    signature: Sequence[str]
    roles: dict[str, str]
    places: Sequence[str]
    per_order: Sequence[str] = ()


_LINE_ITEMS = (
    "A line-item export is needed: one row for each product in each order, with its date, "
    "quantity and price."
)
EXPORTS = [Export(**entry) for entry in vocabulary.WORDS["exports"].values()]
_UNDATED = {
    ("Product title", "Net items sold"): "Shopify sales report. It has no date. In Shopify, add a "
    "time breakdown (day, week or month) to the report and export it again.",
    ("Product title", "Items sold"): f"WooCommerce products report. It has no date. {_LINE_ITEMS}",
}


def recognise(table: Table, given: dict[str, str]) -> Export | None:
    """The known export that the table is. An action file's outcomes are in the `given` roles."""
    headers = [*table.columns, *(c for c, role in given.items() if role in ("units", "revenue"))]
    if all(map(table.find, ("Order #", "Product(s)"))):
        cause = "is a WooCommerce orders report. It has no price for each product."
        raise InputError(f"{table.name} {cause} {_LINE_ITEMS}")
    return next((x for x in EXPORTS if all(vocabulary.find(c, headers) for c in x.signature)), None)


def refuse_if_undated_export(table: Table) -> None:
    """Refuse a known report that has no dates, and say how to export it with them."""
    for signature, cause in _UNDATED.items():
        if all(map(table.find, signature)):
            raise InputError(f"{table.name} is a {cause}")


def fill_within_orders(table: Table, export: Export) -> Table:
    """Copy what an order's first row says to its other rows."""
    if not export.per_order:
        return table
    orders = table.columns[table.find(export.signature[0]) or ""]
    columns = dict(table.columns)
    for name in filter(None, map(table.find, export.per_order)):
        cells = columns[name]
        stated = cells.commonest_in(orders.codes, len(orders.values)).take(orders.codes)
        columns[name] = stated.where(np.logical_and(cells.blank(), ~orders.blank()), cells)
    return replace(table, columns=columns)
