"""The Plan page: what to stock, at what price, and why."""

import streamlit as st

from hicoab_core.present.sentences import plan as sentences
from hicoab_core.study.study import Study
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
        _make_plan(study)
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


def _make_plan(study: Study) -> None:
    """Start the plan, once. If it fails, as when rules conflict, show the rules to mend."""
    attempted = jobs.attempted("plan", study)
    if attempted and jobs.watch("plan", heading="The plan is on its way"):
        return
    if not attempted or st.button("Try again", icon=":material/refresh:"):
        jobs.start_plan(study)
    widgets.section("Rules")
    rules.form(study)
