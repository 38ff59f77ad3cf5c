"""The inputs for a practical plan's settings, and for a margin where the file has no costs."""

from functools import partial
from typing import Any

import streamlit as st

from hicoab_core.features.categories import categories
from hicoab_core.features.columns import readable
from hicoab_core.planning.margins import ASSUMED_MARGIN
from hicoab_core.planning.practical.places import group_sources, usual_sources
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.present import text
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.study import Study
from hicoab_core.ui import state
from hicoab_core.ui.plan import pickers

_MOST_CATEGORIES = 40
_MARGIN_HELP = "The part of the price that is left after the cost of the goods."


def kind(study: Study) -> None:
    """Draw the switch between a practical plan and a free one."""
    practical = st.toggle(
        "Practical plan",
        study.recipe.plan.practical,
        help="A short list of decisions that fit how the shop is run. Switch it off to see the "
        "most that the model could earn by changing every shelf freely.",
    )
    if practical != study.recipe.plan.practical:
        # A free plan's aim is stated, which marks it as chosen. A practical one's is found anew.
        state.change_settings(
            "plan", practical=practical, aim=None if practical else study.recipe.reward
        )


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
        look = {"min_value": 1.0, "max_value": 99.0, "label_visibility": "collapsed", "width": 80}
        margin = pickers.fraction("Margin (%)", ASSUMED_MARGIN, **look)
        if st.form_submit_button("Use this margin"):
            state.change_settings("plan", margin=margin)


def aim(study: Study, spec: PlanSpec) -> dict[str, Any]:
    """Draw the inputs for the aim and margins, and return their values by `PlanSpec` field."""
    st.markdown("**Aim**")
    held, aims = spec.aim or study.recipe.reward, ["revenue", "profit"]
    chosen = st.selectbox("Earn the most", aims, aims.index(held), str.capitalize)
    found: dict[str, Any] = {} if chosen == held else {"aim": chosen, "revenue_weight": 0.0}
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
    found["swap_anything"] = st.toggle(
        "Allow swaps between products of another kind or price", spec.swap_anything, wrap=True
    )
    return found


def _margins(history: SalesHistory, spec: PlanSpec) -> dict[str, Any]:
    asked = partial(pickers.fraction, min_value=0.0, max_value=100.0, help=_MARGIN_HELP)
    blank = f"Assumed to be {100 * ASSUMED_MARGIN:g}" if spec.practical else "Not known"
    overall = asked("Typical margin (% of price)", spec.margin, placeholder=blank)
    names, held = sorted({*categories(history)} - {""}), spec.category_margins
    if not 0 < len(names) <= _MOST_CATEGORIES:
        return {"margin": overall}
    with st.expander("Margin by category", bool(held), type="compact"):
        each = {n: asked(text.markdown(n), held.get(n), placeholder="As above") for n in names}
    return {"margin": overall, "category_margins": {n: m for n, m in each.items() if m is not None}}
