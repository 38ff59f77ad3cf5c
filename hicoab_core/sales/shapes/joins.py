"""Sales that are split over tables: orders and their lines, or units and their prices."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints
from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import Table
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.roles.guess import Layout
from hicoab_core.sales.roles.table import FIGURE_ROLES
from hicoab_core.sales.values.cells import MOST, NEARLY_ALL, Cells, group_codes

_KEYS = ("date", "location", "product")


def join_orders(tables: list[Table], notes: Notes) -> dict[Table, Table]:
    """Each table with the columns of its table of orders added. Tables of orders are left out."""
    joined = dict(zip(tables, tables, strict=True))
    heads = [
        table
        for table in tables
        if any(vocabulary.is_known(c, "date") or "time" in c.lower() for c in table.columns)
        and not any(vocabulary.is_known(c, "product", "product_name") for c in table.columns)
    ]
    for orders, lines in product(heads if len(tables) > 1 else (), tables):
        if lines not in joined or not (keys := _order_keys(orders, lines)):
            continue
        found = _rows_of(*(t.columns[c] for t, c in zip((orders, lines), keys, strict=True)))
        # An order's totals would be counted once for each of its lines.
        wanted = [
            column
            for column in orders.columns
            if column != keys[0]
            and not vocabulary.is_known(column, *FIGURE_ROLES)
            and not vocabulary.says(column, vocabulary.MONEY)
        ]
        joined[lines] = _with_columns(joined[lines], orders, wanted, found, notes)
        joined.pop(orders, None)
    return joined


def _order_keys(orders: Table, lines: Table) -> tuple[str, str] | None:
    """A column of each table by which most lines find just one order."""
    if all(map(lines.find, orders.columns)) or all(map(orders.find, lines.columns)):
        return None
    undated = not any(vocabulary.is_known(column, "date") for column in lines.columns)
    for key, column in product(orders.columns, lines.columns):
        ids, same = orders.columns[key], vocabulary.key(key) == vocabulary.key(column)
        if vocabulary.is_known(column, "order"):
            named = vocabulary.is_known(key, "order") or vocabulary.key(key) == "id"
        else:
            named = same and undated and vocabulary.says(key, vocabulary.CODE)
            named = named and vocabulary.key(key) != "id"
        distinct = named and len(ids.values) > NEARLY_ALL * len(ids)
        if distinct and (_rows_of(ids, lines.columns[column]) >= 0).mean() > MOST:
            return key, column
    return None


def _rows_of(ids: Cells, wanted: Cells) -> Ints:
    """The first row of `ids` that holds each wanted value, or -1."""
    rows = np.append(np.unique(ids.codes, return_index=True)[1], -1)
    return np.where(
        wanted.blank(), -1, wanted.spread(rows[pd.Index(ids.values).get_indexer(wanted.values)])
    )


def _with_columns(main: Table, extra: Table, wanted: list[str], found: Ints, notes: Notes) -> Table:
    """`main` with the `wanted` columns of `extra`. `found` is each row's match there, or -1."""
    blank = Cells.filled("", len(found))
    added = {
        name: extra.columns[name].take(np.maximum(found, 0)).where(found >= 0, blank)
        for name in wanted
        if not main.find(name)
    }
    notes.warn(
        f"{extra.name} was joined to {main.name}, and matched {(found >= 0).sum():,} of its "
        f"{len(found):,} entries."
    )
    return replace(main, columns=main.columns | added)


def join_figures(layouts: list[Layout], notes: Notes) -> list[Layout]:
    """The layouts, with those that lack figures joined by date, location and product."""
    short = [x for x in layouts if len(x.measures) < 2 and x.column("date") and x.column("product")]
    for measure in ("units", "revenue"):
        if mains := [layout for layout in short if layout.column(measure)]:
            break
    extras = [x for x in short if x not in mains and all(_fits(main, x) for main in mains)]
    if not mains or not any(extra.measures for extra in extras):
        return layouts
    joined = []
    for layout in (layout for layout in layouts if layout not in extras):
        for extra in extras if layout in mains else ():
            layout = _join(layout, extra, notes)
        joined.append(layout)
    return joined


def _fits(main: Layout, extra: Layout) -> bool:
    alike = all(len(extra.columns(role)) in (0, len(main.columns(role))) for role in _KEYS)
    return alike and not extra.repeats(*_KEYS)


def _join(main: Layout, extra: Layout, notes: Notes) -> Layout:
    pairs = [p for r in _KEYS for p in zip(main.columns(r), extra.columns(r), strict=False)]
    keys = group_codes(
        *(Cells.stacked([main.table.columns[a], extra.table.columns[b]]).codes for a, b in pairs)
    )
    found = pd.Index(keys[len(main.table) :]).get_indexer(keys[: len(main.table)])
    wanted = [name for name in extra.table.columns if extra.roles.get(name) not in _KEYS]
    table = _with_columns(main.table, extra.table, wanted, found, notes)
    roles = {c: r for c, r in extra.roles.items() if c in wanted and not main.table.find(c)}
    return replace(main, table=table, roles=main.roles | roles)
