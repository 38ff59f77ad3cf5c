"""Edit a shelf, and see what it should earn beside the current and recommended ones."""

from dataclasses import replace
from typing import Literal

import streamlit as st

from hicoab_core.errors import InputError
from hicoab_core.planning.results import Outcome, Plan
from hicoab_core.planning.scenarios import Scenario
from hicoab_core.present import text
from hicoab_core.present.sentences import plan as sentences
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.plan import additions, draft, pickers, scenarios, shelf_editor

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
            additions.new_product(study)
            additions.context(study)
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
