"""The what-if being edited, and the engine that answers it."""

from dataclasses import replace
from typing import Any

import streamlit as st

from hicoab_core.planning.scenarios import Scenario
from hicoab_core.planning.whatif import WhatIf
from hicoab_core.study.study import Study
from hicoab_core.ui import state


def engine(study: Study) -> WhatIf:
    return state.memo("what-if", (study.fits["lines"], study.plan), study.what_if)


def current(study: Study) -> Scenario:
    """The draft, which follows the plan's rules unless it began as a scenario with its own."""
    spec = study.recipe.plan
    held = state.workspace().drafts.get("what-if") or Scenario(plan=spec)
    if state.workspace().drafts.get("has its own rules"):
        return held
    return replace(held, plan=replace(spec, periods_ahead=held.plan.periods_ahead))


def change(study: Study, **changes: Any) -> None:
    state.workspace().drafts["what-if"] = replace(current(study), **changes)


def begin(scenario: Scenario | None) -> None:
    """Put `scenario`, or a blank, in place of the draft, and have the widgets start afresh."""
    state.workspace().drafts["what-if"] = scenario
    state.workspace().drafts["has its own rules"] = scenario is not None
    st.session_state["drafts"] = st.session_state.get("drafts", 0) + 1


def key(name: str) -> str:
    """A widget key that changes whenever a new draft begins."""
    return state.widget_key(f"draft-{st.session_state.get('drafts', 0)}-{name}")
