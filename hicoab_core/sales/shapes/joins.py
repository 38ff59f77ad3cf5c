"""Prices or promotions that are kept in a table of their own, beside the units sold."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.sales.roles.guess import Layout
from hicoab_core.sales.values.cells import Cells, count_groups, group_codes

_KEYS = ("date", "location", "product")


def join_figures(layouts: list[Layout], warnings: list[str]) -> list[Layout]:
    """Tables that have too few figures alone are matched by date, location and product."""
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
            layout = _join(layout, extra, warnings)
        joined.append(layout)
    return joined


def _fits(main: Layout, extra: Layout) -> bool:
    alike = all(len(extra.columns(role)) in (0, len(main.columns(role))) for role in _KEYS)
    return alike and count_groups(extra.codes(*_KEYS)) == len(extra.table)


def _join(main: Layout, extra: Layout, warnings: list[str]) -> Layout:
    pairs = [p for r in _KEYS for p in zip(main.columns(r), extra.columns(r), strict=False)]
    keys = group_codes(
        *(Cells.stacked([main.table.columns[a], extra.table.columns[b]]).codes for a, b in pairs)
    )
    found = pd.Index(keys[len(main.table) :]).get_indexer(keys[: len(main.table)])
    added = {
        name: cells.take(np.maximum(found, 0)).where(found >= 0, Cells.filled("", len(found)))
        for name, cells in extra.table.columns.items()
        if extra.roles.get(name) not in _KEYS and not main.table.find(name)
    }
    warnings.append(
        f"{extra.table.name} was joined to {main.table.name}, and matched "
        f"{(found >= 0).sum():,} of its {len(found):,} entries."
    )
    roles = {name: role for name, role in extra.roles.items() if name in added}
    table = replace(main.table, columns=main.table.columns | added)
    return replace(main, table=table, roles=main.roles | roles)
