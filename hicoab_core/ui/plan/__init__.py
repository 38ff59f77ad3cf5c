"""The Plan page: what to stock, at what price, and why."""

import streamlit as st

from hicoab_core.present.sentences import plan as sentences
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.plan import changes, decisions, live, price_curves, rules, scenarios, what_if

_TABS = {
    "Rules": rules.show,
    "What if": what_if.show,
    "Price curves": price_curves.show,
    "Scenarios": scenarios.show,
    "Live use": live.show,
}


def show() -> None:
    study = state.study()
    if study.plan is None:
        if not jobs.planning(study, "The plan is on its way"):
            # It failed, as when rules conflict, so the rules are shown to be mended.
            if st.button("Try again", icon=":material/refresh:"):
                jobs.start_plan(study)
            widgets.section("Rules")
            rules.form(study)
        return
    plan = study.plan
    widgets.answer(
        sentences.headline(study, plan),
        *sentences.key_figures(study, plan),
        detail=sentences.scope(study, plan),
    )
    widgets.verdict(plan.assessment)
    first = {"What to change": changes.show}
    if plan.spec.practical:
        first = {"What to change": decisions.show, "Line by line": changes.show}
    widgets.views("plan-tab", first | _TABS, study, plan)
