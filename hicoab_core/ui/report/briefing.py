"""The user's choice of title, sections and scenarios."""

import json
from dataclasses import astuple, replace

import streamlit as st

from hicoab_core.present.reports.findings import Story
from hicoab_core.present.reports.story import SECTIONS, USUAL_TITLE, Brief, tell
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.workspace import BRIEF


def kept(study: Study) -> Brief:
    """The latest choices. Widgets forget theirs on leaving the page, so they are kept apart."""
    try:
        title, sections, scenarios = json.loads(state.workspace().text(BRIEF))
    except ValueError:
        return Brief()
    if scenarios is not None:
        scenarios = tuple(each.name for each in study.scenarios if each.name in scenarios)
    return Brief(title, tuple(key for key in SECTIONS if key in sections), scenarios)


def ask(study: Study) -> Brief:
    """Draw the inputs for the report's contents, store the choices, and return them."""
    brief = kept(study)
    widgets.section("What goes in")
    title = st.text_input(
        "Title",
        brief.title,
        max_chars=150,
        placeholder=USUAL_TITLE,
        key=state.widget_key("report-title"),
    )
    with st.container(gap="xsmall"):
        sections = tuple(
            key
            for key, name in SECTIONS.items()
            if st.checkbox(name, key in brief.sections, key=state.widget_key(f"report-{key}"))
        )
    names = [scenario.name for scenario in study.scenarios]
    scenarios = names
    if names:
        scenarios = st.multiselect(
            "Scenarios to set beside the plan",
            names,
            names if brief.scenarios is None else brief.scenarios,
            disabled="changes" not in sections,
            key=state.widget_key("report-scenarios"),
        )
    # "All" is kept as such, so that a scenario saved later joins the report.
    brief = Brief(title, sections, None if len(scenarios) == len(names) else tuple(scenarios))
    state.workspace().keep_text(BRIEF, json.dumps(astuple(brief)))
    return brief


def story(study: Study, brief: Brief) -> Story:
    """The story for this brief. A change of title alone does not have it told again."""
    contents = replace(brief, title="")
    told = state.memo(
        "story", (study, contents), lambda: tell(study, contents, maps=True, loadings=False)
    )
    return replace(told, title=brief.title.strip() or told.title)
