"""A shelf as a table to edit. Each edit is folded into the draft what-if."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from hicoab_core.features.columns import readable
from hicoab_core.planning.results import Outcome
from hicoab_core.planning.scenarios import Edit
from hicoab_core.present import text
from hicoab_core.present.figures.axes import money_label
from hicoab_core.present.tables.plan import price_format
from hicoab_core.study.study import Study
from hicoab_core.ui import widgets
from hicoab_core.ui.plan import draft

_LEVER = "lever:"


def show(study: Study, outcome: Outcome, location: int | None) -> None:
    history = outcome.history
    where = np.flatnonzero(outcome.current.sizes) if location is None else np.array([location])
    table = _shelf(outcome, where)
    config = st.column_config
    columns: dict[str, Any] = {
        "name": config.TextColumn("Product", disabled=True, pinned=True),
        "offered": config.CheckboxColumn("Stock", help="Applies to every location shown."),
        "places": config.NumberColumn("Locations", disabled=True) if len(where) > 1 else None,
        "price": config.NumberColumn(
            money_label(study, "Price"), min_value=1e-6, required=True, format=price_format(study)
        ),
    }
    columns |= {_LEVER + name: None for name in history.levers.columns}
    for name in study.plan_levers:
        meaning = f"The level of {name}: 1 for on and 0 for off, if it is a flag."
        columns[_LEVER + name] = config.NumberColumn(
            readable(name), help=text.markdown(meaning), required=True, format="%.2g"
        )
    # A fresh table whenever an edit is made elsewhere, or its old cells would hide the change.
    scenario = draft.current(study)
    key = draft.key(f"shelf-{location}-{scenario.start}-{len(table)}")
    place = None if location is None else history.locations.index[location]
    st.data_editor(
        table,
        hide_index=True,
        column_config=columns,
        key=key,
        on_change=_fold_in,
        args=(study, key, list(table.index), place),
        height=widgets.table_height(len(table)),
    )
    hints = []
    if not table["offered"].all():
        hints.append("Scroll down for products that are not stocked.")
    if len(where) > 1:
        hints.append("Figures are averages over locations, and an edit sets them all alike.")
    widgets.note(" ".join(hints))


def _shelf(outcome: Outcome, where: np.ndarray) -> pd.DataFrame:
    """A row for each product, over the locations at positions `where`.

    Prices and levers are averages over the locations that stock a product. New products come first,
    then those stocked now, so that rows hold still as they are edited.
    """
    history, shelves = outcome.history, outcome.shelves
    offered = shelves.offered[where]
    weight = offered | ~offered.any(axis=0)
    weight = weight / weight.sum(axis=0)
    levers = np.einsum("lj,ljk->kj", weight, shelves.levers[where])
    table = pd.DataFrame(
        {
            "name": history.product_names,
            "offered": offered.any(axis=0),
            "places": offered.sum(axis=0),
            "price": (weight * shelves.price[where]).sum(axis=0),
            **{_LEVER + name: row for name, row in zip(history.levers, levers, strict=True)},
        },
        index=history.products.index,
    )
    known = np.arange(len(table)) <= history.lines["product"].max()
    return table.iloc[np.lexsort((~outcome.current.offered[where].any(axis=0), known))]


def _fold_in(study: Study, key: str, products: list[str], location: str | None) -> None:
    """Add the table's edited cells to the draft. `products` is the id of each of its rows."""
    edits = {(edit.product, edit.location): edit for edit in draft.current(study).edits}
    for row, cells in st.session_state[key]["edited_rows"].items():
        line = products[int(row)], location
        old = edits.get(line, Edit(*line))
        given = {name: value for name, value in cells.items() if value is not None}
        levers = {
            n.removeprefix(_LEVER): float(v) for n, v in given.items() if n.startswith(_LEVER)
        }
        new = replace(
            old,
            offered=given.get("offered", old.offered),
            price=float(given["price"]) if "price" in given else old.price,
            levers=old.levers | levers,
        )
        if new != old:
            edits.pop(line, None)
            edits[line] = new
    draft.change(study, edits=tuple(edits.values()))
