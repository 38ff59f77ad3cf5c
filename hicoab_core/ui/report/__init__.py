"""The Report page: the study as a deck, a web page, a workbook or a presentation."""

import json
from dataclasses import astuple, replace
from functools import partial

import streamlit as st

from hicoab_core.present import text
from hicoab_core.present.reports.findings import Story
from hicoab_core.present.reports.outputs import OUTPUTS
from hicoab_core.present.reports.story import SECTIONS, USUAL_TITLE, Brief, tell
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.report import presentation
from hicoab_core.ui.workspace import BRIEF

_DOWNLOADS = {
    ".pptx": ("Slides", "A PowerPoint deck with charts that you can edit.", "Download the deck"),
    ".html": ("Web page", "One file that opens offline and prints to PDF.", "Download the page"),
    ".xlsx": ("Workbook", "The plan and every table, for Excel.", "Download the workbook"),
}


def show() -> None:
    study = state.study()
    if presentation.is_showing():
        presentation.show(_story(study, _kept_brief(study)))
        return
    if study.plan is None:
        if jobs.planning(study, "First, a plan to report"):
            return
        widgets.link("Plan", "This report has no plan. Make one on the Plan page")
    top = st.container()
    st.space("xsmall")
    contents, choices = st.columns([3, 2], gap="large")
    with choices:
        brief = _ask_brief(study)
    with top:
        story = _story(study, brief)
        widgets.answer(
            "Your report is ready for the meeting",
            detail="Every format tells the same story, with the figures from these pages.",
        )
        _formats(study, brief)
    with contents:
        widgets.section("What it says")
        listed = st.container(key="contents", gap="xsmall")
        for section in story.sections:
            findings = "".join(f"\n- {text.markdown(each.title)}" for each in section.findings)
            listed.markdown(f"**{section.name}**\n{findings}")
        if "replay" in brief.sections and study.replay is None:
            _offer_replay(study)


def _formats(study: Study, brief: Brief) -> None:
    *columns, last = st.columns(len(_DOWNLOADS) + 1, border=True)
    for column, (suffix, (name, purpose, label)) in zip(columns, _DOWNLOADS.items(), strict=True):
        with column:
            widgets.card(name, purpose)
            widgets.download(
                label,
                partial(OUTPUTS[suffix].report, study, brief),
                text.file_stem(brief.title or study.history.name) + suffix,
                mime=OUTPUTS[suffix].mime,
                type="primary" if suffix == ".pptx" else "secondary",
                icon=None,
                wrap=True,
                width="stretch",
            )
    with last:
        widgets.card("Presentation", "The story on this screen, with no controls.")
        st.button("Present", on_click=presentation.go_to, args=(1,), width="stretch")


def _offer_replay(study: Study) -> None:
    if jobs.watch("replay"):
        return
    widgets.note("The replay against history is left out, as it has not been run.")
    if st.button("Add the replay", icon=":material/history:"):
        jobs.launch_replay(state.workspace(), study)
        st.rerun()


def _kept_brief(study: Study) -> Brief:
    """The latest choices. Widgets forget theirs on leaving the page, so they are kept apart."""
    try:
        title, sections, scenarios = json.loads(state.workspace().text(BRIEF))
    except ValueError:
        return Brief()
    if scenarios is not None:
        scenarios = tuple(each.name for each in study.scenarios if each.name in scenarios)
    return Brief(title, tuple(key for key in SECTIONS if key in sections), scenarios)


def _ask_brief(study: Study) -> Brief:
    """Draw the inputs for the report's contents, store the choices, and return them."""
    brief = _kept_brief(study)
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


def _story(study: Study, brief: Brief) -> Story:
    """The story for this brief. A change of title alone does not have it told again."""
    contents = replace(brief, title="")
    telling = partial(tell, study, contents, maps=True, loadings=False)
    with st.spinner("Writing the report"):
        told = state.memo("story", (study, contents), telling, common=True)
    return replace(told, title=brief.title.strip() or told.title)
