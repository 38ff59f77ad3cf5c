"""The inputs for a practical plan's settings, and for a margin where the file has no costs."""

from typing import Any

import streamlit as st

from hicoab_core.features.categories import category_attribute
from hicoab_core.features.columns import readable
from hicoab_core.planning.margins import ASSUMED_MARGIN, margin_categories
from hicoab_core.planning.practical.places import group_sources, usual_sources
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.present import text
from hicoab_core.sales.history import Reward, SalesHistory
from hicoab_core.study.study import Study
from hicoab_core.ui import state

_MOST_CATEGORIES = 40
_KEEPING = " without losing profit"
_AIMS: dict[Reward, str] = {"revenue": f"Most revenue{_KEEPING}", "profit": "Most profit"}
_MARGIN_HELP = "The part of the price that is left after the cost of the goods."


def kind(study: Study) -> None:
    """Draw the switch between a practical plan and a free one."""
    practical = st.toggle(
        "Practical plan",
        study.recipe.plan.practical,
        help="A short list of decisions that fit how the shop is run. Switch it off to see the "
        "most that the model could earn by changing every shelf freely.",
    )
    state.change_settings("plan", practical=practical)


def margin_question(study: Study) -> None:
    """Ask for the typical margin, if neither the file nor the user has given costs."""
    spec = study.recipe.plan
    if study.history.has_costs or spec.states_margin:
        return
    with st.form("margin"), st.container(horizontal=True, vertical_alignment="center"):
        st.container().markdown(
            "**What is your typical margin, in %?** The file has no costs, so this plan assumes "
            f"{ASSUMED_MARGIN:.0%}. Yours decides which prices pay."
        )
        usual = 100 * ASSUMED_MARGIN
        margin = st.number_input(
            "Margin (%)", 1.0, 99.0, usual, 5.0, "%g", label_visibility="collapsed", width=80
        )
        if st.form_submit_button("Use this margin"):
            state.change_settings("plan", margin=round(margin / 100, 6))


def aim_switch(study: Study) -> None:
    spec, usual = study.recipe.plan, study.recipe.reward
    chosen = st.segmented_control(
        "Aim",
        list(_AIMS),
        default=spec.aim or usual,
        required=True,
        format_func=lambda aim: _AIMS[aim].removesuffix(_KEEPING if spec.spend_profit else ""),
        label_visibility="collapsed",
    )
    if chosen != (spec.aim or usual):
        state.change_settings("plan", aim=None if chosen == usual else chosen)


def aim(study: Study, spec: PlanSpec) -> dict[str, Any]:
    """Draw the inputs for the aim and margins, and return their values by `PlanSpec` field."""
    st.markdown("**Aim**")
    usual, aims = study.recipe.reward, ["revenue", "profit"]
    chosen = st.selectbox("Earn the most", aims, aims.index(spec.aim or usual), str.capitalize)
    found: dict[str, Any] = {"aim": None if chosen == usual else chosen}
    if not study.history.has_costs:
        found |= _margins(study.history, spec)
    if spec.practical:
        found["spend_profit"] = st.toggle(
            "Allow decisions that lose profit", spec.spend_profit, wrap=True
        )
    return found


def decisions(history: SalesHistory, spec: PlanSpec) -> dict[str, Any]:
    """Draw the inputs for how decisions are made, and return their values by `PlanSpec` field."""
    st.markdown("**Decisions**")
    found: dict[str, Any] = {
        "decisions": st.number_input("Most decisions", 1, value=spec.decisions, step=5)
    }
    if len(history.locations) > 1 and not history.buyer_regions:
        usual = usual_sources(history)
        held = usual if spec.group_by is None else list(spec.group_by)
        sources = st.multiselect(
            "Decide for all locations, or by",
            list(dict.fromkeys([*group_sources(history), *held])),
            held,
            readable,
            placeholder="All locations only",
            wrap=True,
            help="Price zones are found from which locations have shared prices.",
        )
        found["group_by"] = None if sources == usual else tuple(sources)
        found["supply_anywhere"] = st.toggle(
            "Any product can be supplied anywhere",
            spec.supply_anywhere,
            wrap=True,
            help="Otherwise a product goes only to regions or price zones where it has sold.",
        )
    if category := category_attribute(history):
        found["swap_anything"] = st.toggle(
            text.markdown(f"Allow swaps from one {readable(category).lower()} to another"),
            spec.swap_anything,
            wrap=True,
        )
    return found


def _margins(history: SalesHistory, spec: PlanSpec) -> dict[str, Any]:
    def asked(label: str, held: float | None, blank: str) -> float | None:
        shown = None if held is None else 100.0 * held
        typed = st.number_input(
            label, 0.0, 100.0, shown, 5.0, "%g", placeholder=blank, help=_MARGIN_HELP
        )
        return None if typed is None else round(typed / 100, 6)

    blank = f"Assumed to be {100 * ASSUMED_MARGIN:g}" if spec.practical else "Not known"
    overall = asked("Typical margin (% of price)", spec.margin, blank)
    names = list(margin_categories(history))
    if not 0 < len(names) <= _MOST_CATEGORIES:
        return {"margin": overall}
    with st.expander("Margin by category", bool(spec.category_margins), type="compact"):
        each = {n: asked(text.markdown(n), spec.category_margins.get(n), "As above") for n in names}
    return {"margin": overall, "category_margins": {n: m for n, m in each.items() if m is not None}}
