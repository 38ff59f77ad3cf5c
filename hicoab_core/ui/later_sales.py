"""Adding later sales from a page, and asking what to do where they differ from the study's."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
import streamlit as st

from hicoab_core.present import text
from hicoab_core.progress import portion
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.later.updates import find_overlap
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, library, state, widgets
from hicoab_core.ui.background import Job

JOB = "later sales"


class _Disagreement(NamedTuple):
    """Files that differ from the study, waiting for the user's choice."""

    files: list[Source]
    summary: str
    differences: pd.DataFrame


def form(study: Study, upload_label: str, button_label: str, then_plan: bool = False) -> None:
    """Show the upload box and its button, or else the work or the choice that they led to."""
    if jobs.watch(JOB):
        return
    asked = jobs.result(JOB)
    if isinstance(asked, _Disagreement) and jobs.attempted(JOB, study):
        _ask(study, asked, then_plan)
        return
    if warnings := study.reading.latest_warnings:
        widgets.notice(text.without_flags("\n".join(["About the sales added last:", *warnings])))
    key = state.widget_key("later-sales")
    uploads = st.file_uploader(upload_label, accept_multiple_files=True, key=key)
    if st.button(button_label, type="primary", disabled=not uploads):
        add(study, lambda: list(map(widgets.source, uploads)), then_plan=then_plan)


def add(
    study: Study,
    get_files: Callable[[], list[Source]],
    replace: bool | None = None,
    then_plan: bool = False,
    label: str = "Adding the sales",
) -> None:
    """Start adding sales. Unless `replace` is given, files that differ stop it for a choice."""

    def work(job: Job) -> Study | _Disagreement:
        files = get_files()
        if replace is None and len((found := find_overlap(study.reading, files)).differences):
            return _Disagreement(files, found.summary(), found.differences)
        share = 0.8 if then_plan else 1
        later = study.with_sales(files, portion(job.progress, 0, share), replace=bool(replace))
        return later.planned(portion(job.progress, share, 1)) if then_plan else later

    library.require_room(library.owner(state.workspace()))
    # A replay lapses with new sales, and until then would take half of the processor.
    if replay := state.workspace().jobs.pop("replay", None):
        replay.cancel()
    jobs.start(JOB, label, work)


def _ask(study: Study, asked: _Disagreement, then_plan: bool) -> None:
    widgets.notice(asked.summary, "warning")
    table = asked.differences
    money = dict.fromkeys(("Old revenue", "New revenue"), "money")
    shown = table if table["Also differs"].any() else table.drop(columns="Also differs")
    widgets.table(shown, "differences", money, currency=study.history.currency)
    widgets.note("Either way, any other sales in the files are added. Tests and choices are kept.")
    with st.container(horizontal=True):
        if st.button("Replace with the new figures", type="primary"):
            add(study, lambda: asked.files, True, then_plan)
        if st.button("Keep the study's figures"):
            add(study, lambda: asked.files, False, then_plan)
        if st.button("Add nothing", type="tertiary"):
            state.workspace().jobs.pop(JOB, None)
            st.rerun()
