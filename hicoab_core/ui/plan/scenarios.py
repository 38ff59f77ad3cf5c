"""Named scenarios, side by side."""

from dataclasses import replace

import streamlit as st

from hicoab_core.planning.results import Plan
from hicoab_core.planning.scenarios import Scenario
from hicoab_core.present.figures import plan as figures
from hicoab_core.present.tables import plan as tables
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.plan import draft, table


def show(study: Study, plan: Plan) -> None:
    recommended = Scenario("The plan", "recommended", plan.spec)
    if study.scenarios:
        with st.spinner("Working out each scenario"):
            outcomes, lapsed = tables.compared(draft.engine(study), plan, study.scenarios)
        if lapsed:
            widgets.notice(lapsed, "warning")
        widgets.chart(figures.scenario_gains(study, outcomes))
        table.show(study, tables.scenario_outcomes(study, outcomes), "scenarios", download=True)
        _manage(study)
    else:
        widgets.notice(
            "No scenarios yet. Save this plan, then change the rules to compare the two, or save "
            "a what-if. Scenarios are kept with the study and can go in a report."
        )
    save(study, recommended, "Save the plan as a scenario")


def save(study: Study, scenario: Scenario, label: str) -> None:
    """Draw the button that saves `scenario` under a name, replacing any with the same name."""
    names = [each.name for each in study.scenarios]
    suggested = scenario.name if scenario.name in names else f"Scenario {len(names) + 1}"
    # A new key closes the popover once something is saved.
    key = f"{label}-{hash(repr(study.scenarios))}"
    with st.popover(label, icon=":material/bookmark_add:", key=key), st.form(label, border=False):
        name = st.text_input("Name", suggested, max_chars=60).strip() or suggested
        if not st.form_submit_button("Save", type="primary"):
            return
    kept = {each.name: each for each in study.scenarios} | {name: replace(scenario, name=name)}
    state.put(state.study().with_scenarios(kept.values()))
    st.toast("Saved under Scenarios")
    st.rerun()


def _manage(study: Study) -> None:
    by_name = {scenario.name: scenario for scenario in study.scenarios}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        scenario = by_name[st.selectbox("Scenario", list(by_name), width=320)]
        st.button("Edit", icon=":material/edit:", on_click=_edit, args=(scenario,))
        rules_help = "The plan and the replay then follow this scenario's rules."
        if st.button("Use its rules", icon=":material/rule:", help=rules_help):
            spec = replace(scenario.plan, choices=study.recipe.plan.choices)
            state.change_recipe(plan=spec)
        if st.button("Delete", icon=":material/delete:"):
            del by_name[scenario.name]
            state.change(state.study().with_scenarios(by_name.values()))


def _edit(scenario: Scenario) -> None:
    draft.begin(scenario)
    st.session_state["plan-tab"] = "What if"
