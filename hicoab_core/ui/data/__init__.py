"""The Data page: upload sales, see what was read, and change how."""

import streamlit as st

from hicoab_core.present import text
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.data import findings, questions, settings, uploading
from hicoab_core.ui.data.attempt import JOB, NEW, ReadFailure, files_behind, pending_setback, read


def show() -> None:
    if jobs.watch(JOB):
        return
    study, setback = state.study_or_none(), pending_setback()
    if setback is not None:
        _show_setback(setback, study is not None)
    elif study is None or NEW in st.query_params:
        widgets.answer(
            "Upload your sales",
            detail="Any export with a date, a product and two of price, units and revenue will do.",
        )
        uploading.show(held=None)
    else:
        upload = files_behind(study)
        questions.show(study.reading, upload)
        findings.show(study)
        widgets.section("Change what is studied")
        settings.choose_aim(study)
        with st.expander("Columns, period and filters", icon=":material/tune:"):
            if upload is None:
                widgets.note(
                    "The files behind this study are not here. Upload them to change this."
                )
            else:
                settings.show(upload, study.reading.options, study.reading)
        with st.expander("Upload other sales, or add a table", icon=":material/upload:"):
            uploading.show(upload, study.reading.options)
    widgets.storage_note()


def _show_setback(setback: ReadFailure, has_study: bool) -> None:
    safe = "Your current study is as it was." if has_study else ""
    if setback.question is None:
        widgets.answer("These sales could not be read", detail=safe)
        widgets.notice(text.without_flags(setback.message), "error")
    else:
        widgets.answer("One question about these sales", detail=safe)
        widgets.notice(setback.question.cause)
        if options := settings.ask(setback.question, setback.options):
            read(setback.upload, options)
    if len(setback.first_rows):
        widgets.note("The first rows, as they were found:")
        st.dataframe(setback.first_rows, hide_index=True)
    mappable = setback.question is None and bool(setback.guessed)
    with st.expander("Columns and settings", mappable, icon=":material/tune:"):
        settings.show(setback.upload, setback.options, guessed=setback.guessed)
    unreadable = setback.question is None and not mappable
    with st.expander("Upload other files, or add a table", unreadable, icon=":material/upload:"):
        uploading.show(setback.upload, setback.options)
    way_out = "Back to the current study" if has_study else "Start again"
    if st.button(way_out, icon=":material/arrow_back:"):
        state.workspace().jobs.pop(JOB, None)
        st.rerun()
