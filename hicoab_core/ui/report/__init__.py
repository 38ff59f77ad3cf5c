"""The Report page: the study as a deck, a web page, a workbook or a presentation."""

from functools import partial

import streamlit as st

from hicoab_core.present import text
from hicoab_core.present.reports.outputs import OUTPUTS
from hicoab_core.present.reports.story import Brief
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.report import briefing, presentation

_DOWNLOADS = {
    ".pptx": ("Slides", "A PowerPoint deck with charts that you can edit.", "Download the deck"),
    ".html": ("Web page", "One file that opens offline and prints to PDF.", "Download the page"),
    ".xlsx": ("Workbook", "The plan and every table, for Excel.", "Download the workbook"),
}


def show() -> None:
    study = state.study()
    if presentation.is_showing():
        presentation.show(briefing.story(study, briefing.kept(study)))
        return
    if _planning(study):
        return
    top = st.container()
    st.space("xsmall")
    contents, choices = st.columns([3, 2], gap="large")
    with choices:
        brief = briefing.ask(study)
    with top:
        story = briefing.story(study, brief)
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


def _planning(study: Study) -> bool:
    """Start a plan if there is none, and return whether the page must wait for it.

    The plan is the report's answer, so it is made unasked. If it fails, the rest goes on.
    """
    if study.plan is not None:
        return False
    if not jobs.attempted("plan", study):
        jobs.start_plan(study)
    if jobs.watch("plan", heading="First, a plan to report"):
        return True
    widgets.link("Plan", "This report has no plan. Make one on the Plan page")
    return False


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
        st.button("Present", on_click=presentation.begin, width="stretch")


def _offer_replay(study: Study) -> None:
    if jobs.watch("replay"):
        return
    widgets.note("The replay against history is left out, as it has not been run.")
    if st.button("Add the replay", icon=":material/history:"):
        jobs.launch_replay(state.workspace(), study)
        st.rerun()
