"""Edit a shelf, and see what it should earn beside the current and recommended ones."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
import streamlit as st

from hicoab_core.errors import InputError
from hicoab_core.features.columns import readable
from hicoab_core.planning.results import Outcome, Plan
from hicoab_core.planning.scenarios import NewProduct, Scenario, with_new_products
from hicoab_core.planning.shop import categories
from hicoab_core.present import text
from hicoab_core.present.sentences import plan as sentences
from hicoab_core.sales.history import LIST_SEPARATOR, SalesHistory
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.plan import draft, pickers, scenarios, shelf_editor

_STARTS: dict[Literal["current", "recommended"], str] = {
    "current": "Current shelves",
    "recommended": "The plan",
}


def show(study: Study, plan: Plan) -> None:
    location = _controls(study, plan)
    scenario = draft.current(study)
    try:
        with st.spinner("Planning for this period and context"):
            outcome = draft.engine(study).outcome(scenario)
            current = _compare(study, scenario, outcome)
    except InputError as error:
        widgets.notice(str(error), "error")
    else:
        shelf_editor.show(study, outcome, location)
        _doubts(outcome, current)
        with st.container(horizontal=True, vertical_alignment="center"):
            _add_product(study)
            _change_context(study)
            scenarios.save(study, scenario, "Save as a scenario")
            _start_again()
        return
    _start_again()


def _start_again() -> None:
    st.button("Start again", type="tertiary", on_click=draft.begin, args=(None,))


def _controls(study: Study, plan: Plan) -> int | None:
    """Ask for the draft's start and period, and return the location to edit (None for all)."""
    scenario = draft.current(study)
    first, second, third = st.columns(3)
    start = first.segmented_control(
        "Start from",
        list(_STARTS),
        default=scenario.start,
        required=True,
        format_func=_STARTS.__getitem__,
        key=draft.key("start"),
    )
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
    widgets.figures(
        sentences.reward_figure(study, "Current shelves", current),
        sentences.reward_figure(study, "The plan", best),
        sentences.reward_figure(study, "Your what-if", outcome),
    )
    return current


def _doubts(outcome: Outcome, current: Outcome) -> None:
    broken = [f"“{rule}”" for rule in outcome.broken_rules if rule not in current.broken_rules]
    if broken:
        widgets.note(f"Unlike the current shelves, these break {text.listing(broken)}.")
    # A loss fails the test for a gain, and that needs no explaining.
    doubted = outcome.gain.gain > 0 and outcome.assessment.verdict != "supported"
    if doubted and not outcome.unchanged:
        with st.expander(f"Why the evidence is {outcome.assessment.verdict}", type="compact"):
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
    label = text.markdown(readable(name))
    if pd.api.types.is_numeric_dtype(history.products[name]):
        return st.number_input(label, value=None, format="%g", placeholder="Typical")
    values = list(categories(history, name))
    if name in history.list_attributes:
        return LIST_SEPARATOR.join(st.multiselect(label, values)) or None
    return st.selectbox(label, values, index=None, placeholder="None of these")


def _change_context(study: Study) -> None:
    """Show the form that sets the draft's context, such as the weather or a holiday."""
    engine, held = draft.engine(study), draft.current(study).context
    if not engine.context_columns and not engine.occasions:
        return
    label = f"Change the context ({len(held)} set)" if held else "Change the context"
    with st.popover(label, icon=":material/tune:"), st.form(draft.key("context"), border=False):
        values = {
            name: _setting(study.history.contexts[name], held.get(name))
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


def _setting(seen: pd.Series, held: str | float | None) -> str | float | None:
    """Ask for a value of a context column, given those `seen` and the one that the draft holds."""
    label, seen = text.markdown(readable(str(seen.name))), seen.dropna()
    if pd.api.types.is_numeric_dtype(seen):
        return st.number_input(
            label,
            value=None if held is None else float(held),
            format="%g",
            placeholder=f"As expected; history has {seen.min():.3g} to {seen.max():.3g}",
        )
    values = sorted(seen.unique())
    index = values.index(held) if held in values else None
    return st.selectbox(label, values, index, placeholder="As expected")
