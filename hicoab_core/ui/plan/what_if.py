"""Edit a shelf, and see what it should earn beside the current and recommended ones."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import streamlit as st

from hicoab_core.errors import InputError
from hicoab_core.features.columns import readable
from hicoab_core.planning.results import Outcome, Plan
from hicoab_core.planning.scenarios import Edit, NewProduct, Scenario, with_new_products
from hicoab_core.planning.shop import categories
from hicoab_core.present import text
from hicoab_core.present.figures.axes import money_label
from hicoab_core.present.sentences import plan as sentences
from hicoab_core.present.tables.plan import price_format
from hicoab_core.sales.history import LIST_SEPARATOR, SalesHistory
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.plan import draft, pickers, scenarios

_STARTS: dict[Literal["current", "recommended"], str] = {
    "current": "Current shelves",
    "recommended": "The plan",
}
_LEVER = "lever:"


def show(study: Study, plan: Plan) -> None:
    location = _controls(study, plan)
    scenario = draft.current(study)
    try:
        with st.spinner("Planning for this period and context"):
            outcome = draft.engine(study).outcome(scenario)
            current = _compare(study, scenario, outcome)
    except InputError as error:
        widgets.notice(str(error), "error")
        row = st.container()
    else:
        _shelf_editor(study, outcome, location)
        _doubts(outcome, current)
        with (row := st.container(horizontal=True, vertical_alignment="center")):
            _add_product(study)
            _change_context(study)
            scenarios.save(study, scenario, "Save as a scenario")
    row.button("Start again", type="tertiary", on_click=draft.begin, args=(None,))


def _controls(study: Study, plan: Plan) -> int | None:
    """Ask for the draft's start and period, and return the location to edit (None for all)."""
    scenario = draft.current(study)
    first, second, third = st.columns(3)
    with first:
        start = widgets.choice("Start from", _STARTS, scenario.start, key=draft.key("start"))
    with second:
        ahead = pickers.periods_ahead(
            study.history, scenario.plan.periods_ahead, draft.key(f"period-{plan.period}")
        )
    if (start, ahead) != (scenario.start, scenario.plan.periods_ahead):
        draft.change(study, start=start, plan=replace(scenario.plan, periods_ahead=ahead))
    with third:
        return pickers.location(study.history, plan, "what-if-location")


def _compare(study: Study, scenario: Scenario, outcome: Outcome) -> Outcome:
    """Show the what-if beside the current shelves and the plan, and return the current outcome.

    All three are worked out for the what-if's period and context.
    """
    engine, bare = draft.engine(study), replace(scenario, edits=(), new_products=())
    current, best = state.memo(
        "what-if-rivals",
        (engine, replace(bare, start="current")),
        lambda: [engine.outcome(replace(bare, start=start)) for start in _STARTS],
    )
    widgets.section(sentences.what_if(study, outcome))
    shown = {"Current shelves": current, "The plan": best, "Your what-if": outcome}
    widgets.figures(*(sentences.reward_figure(study, *each) for each in shown.items()))
    return current


def _doubts(outcome: Outcome, current: Outcome) -> None:
    broken = [f"“{rule}”" for rule in outcome.broken_rules if rule not in current.broken_rules]
    if broken:
        widgets.note(f"Unlike the current shelves, these break {text.listing(broken)}.")
    # A loss fails the test for a gain, and that needs no explaining.
    doubted = outcome.gain.gain > 0 and outcome.assessment.verdict != "supported"
    if doubted and not outcome.unchanged:
        widgets.verdict(outcome.assessment, "what-if")


def _add_product(study: Study) -> None:
    """Show the form that puts a product with no history on the draft's shelves."""
    history, added = study.history, draft.current(study).new_products
    used = study.fits["lines"].action_columns
    attributes = [name for name in history.products if any(c.group == name for c in used)]
    opener = st.popover("Add a new product", icon=":material/add:")
    with opener, st.form(draft.key(f"new-{len(added)}"), border=False):
        widgets.note(
            "It is expected to sell like other products with these attributes and this price. "
            "One product can differ a good deal from its kind."
        )
        name = st.text_input("Name", f"New product {len(added) + 1}")
        typical = float(f"{np.median(study.offers.price):.3g}")
        price = st.number_input("Usual price", 0.0, value=typical, format="%g")
        cost = None
        if history.has_costs:
            cost = st.number_input("Unit cost", 0.0, value=None, placeholder="The typical margin")
        values = {attribute: _attribute(history, attribute) for attribute in attributes}
        if not st.form_submit_button("Put it on the shelves", type="primary"):
            return
        try:
            given = {attribute: value for attribute, value in values.items() if value is not None}
            added = (*added, NewProduct(name.strip(), price, cost, given))
            with_new_products(history, added)
        except InputError as error:
            widgets.notice(str(error), "error")
            return
    draft.change(study, new_products=added)
    st.rerun()


def _attribute(history: SalesHistory, name: str) -> str | float | None:
    """Ask for one attribute of the new product. Return None if it is left blank."""
    if name not in history.list_attributes:
        return _value(history.products[name], None, "Typical")
    chosen = st.multiselect(text.markdown(readable(name)), list(categories(history, name)))
    return LIST_SEPARATOR.join(chosen) or None


def _change_context(study: Study) -> None:
    """Show the form that sets the draft's context, such as the weather or a holiday."""
    engine, held = draft.engine(study), draft.current(study).context
    if not engine.context_columns and not engine.occasions:
        return
    label = f"Change the context ({len(held)} set)" if held else "Change the context"
    with st.popover(label, icon=":material/tune:"), st.form(draft.key("context"), border=False):
        values = {
            name: _value(study.history.contexts[name], held.get(name), "As expected")
            for name in engine.context_columns
        }
        if engine.occasions:
            names = list(engine.occasions)
            on = st.multiselect("Treat the period as", names, [n for n in names if held.get(n)])
            values |= dict.fromkeys(on, 1.0)
        if not st.form_submit_button("Apply", type="primary"):
            return
    draft.change(study, context={n: value for n, value in values.items() if value is not None})
    st.rerun()


def _value(seen: pd.Series, held: str | float | None, blank: str) -> str | float | None:
    """Ask for a value of a column, given those `seen`, the one `held`, and what none means."""
    label, seen = text.markdown(readable(str(seen.name))), seen.dropna()
    if pd.api.types.is_numeric_dtype(seen):
        blank += f"; history has {seen.min():.3g} to {seen.max():.3g}"
        start = None if held is None else float(held)
        return st.number_input(label, value=start, format="%g", placeholder=blank)
    values = sorted(seen.unique())
    index = values.index(held) if held in values else None
    return st.selectbox(label, values, index, placeholder=blank)


def _shelf_editor(study: Study, outcome: Outcome, location: int | None) -> None:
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
