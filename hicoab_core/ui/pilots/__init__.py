"""The Test page: design a test in the shops, run it, and read it."""

import streamlit as st

from hicoab_core.pilots.record import Pilot, Readout
from hicoab_core.present.figures import pilots as figures
from hicoab_core.present.reports.sections.ledger import ledger_table
from hicoab_core.present.sentences import pilots as words
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.pilots import designing, running


def show() -> None:
    study = state.study()
    pilot = study.pilot
    if pilot is None or (pilot.over and designing.is_open()):
        designing.show(study)
    elif pilot.readout is None:
        running.waiting(study, pilot)
    else:
        _result(study, pilot, pilot.readout)
    if any(each.readout for each in study.pilots):
        _ledger(study)


def _result(study: Study, pilot: Pilot, readout: Readout) -> None:
    history = study.history
    widgets.answer(
        words.result_headline(history, pilot, readout),
        *words.result_figures(pilot, readout),
        detail=words.what_changes(pilot),
    )
    advice = words.advice(history, pilot, readout)
    if pilot.finding == "worked":
        widgets.notice(advice, "success")
    else:
        widgets.notice(advice, "info" if readout.outcome in ("worked", "unclear") else "warning")
    if history.simulated:
        widgets.note(words.PLAYED_OUT)
    for note in readout.notes:
        widgets.note(note)
    if pilot.over:
        with st.container(horizontal=True, vertical_alignment="center"):
            widgets.next_step("Plan", "See the next plan")
            st.button("Design another test", on_click=designing.open_with)
    if readout.outcome != "not run":
        compared = figures.predicted_and_measured(pilot, readout)
        widgets.charts(figures.arms(history, pilot, readout), *filter(None, [compared]))
    if pilot.over:
        with st.expander("Files to restore the shelves, and late sales"):
            running.files(study, pilot)
            running.sales(study, pilot)
    else:
        running.sales(study, pilot)
        running.files(study, pilot)
        running.stop_button(study, pilot)


def _ledger(study: Study) -> None:
    widgets.section(
        "The ledger",
        "What each test promised, and what it earned while it was measured. That sum is as "
        "uncertain as the lift.",
    )
    table = ledger_table(study)
    widgets.text_table(table.shown())
    widgets.csv_download(table.rows, "ledger")
