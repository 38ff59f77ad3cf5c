"""The Test page: design a test in the shops, run it, and read it."""

import streamlit as st

from hicoab_core.present.figures import shop_tests as figures
from hicoab_core.present.reports.sections.ledger import ledger_table
from hicoab_core.present.sentences import shop_tests as words
from hicoab_core.present.tables import shop_tests as tables
from hicoab_core.shop_tests.record import Readout, ShopTest
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.shop_tests import designing, running


def show() -> None:
    study = state.study()
    shop_test = study.shop_test
    if shop_test is None or (shop_test.over and designing.is_open()):
        designing.show(study)
    elif shop_test.readout is None:
        running.waiting(study, shop_test)
    else:
        _result(study, shop_test, shop_test.readout)
    if any(each.readout for each in study.shop_tests):
        _ledger(study)


def _result(study: Study, shop_test: ShopTest, readout: Readout) -> None:
    history = study.history
    widgets.answer(
        words.result_headline(history, shop_test, readout),
        *words.result_figures(history, shop_test, readout),
        detail=words.what_changes(shop_test),
    )
    advice = words.advice(history, shop_test, readout)
    if shop_test.finding == "worked":
        widgets.notice(advice, "success")
    else:
        widgets.notice(advice, "info" if readout.outcome in ("worked", "unclear") else "warning")
    if shop_test.decisions and readout.outcome != "not run":
        widgets.text_table(tables.decisions(history, shop_test))
    if history.simulated:
        widgets.note(words.PLAYED_OUT)
    for note in readout.notes:
        widgets.note(note)
    if shop_test.over:
        with st.container(horizontal=True, vertical_alignment="center"):
            widgets.next_step("Plan", "See the next plan")
            st.button("Design another test", on_click=designing.open_with)
    if readout.outcome != "not run":
        widgets.chart(figures.found(history, shop_test, readout))
    if shop_test.over:
        with st.expander("Files for the shops, and late sales"):
            running.files(study, shop_test)
            running.sales(study, shop_test)
    else:
        running.sales(study, shop_test)
        running.files(study, shop_test)
        running.stop_button(study, shop_test)


def _ledger(study: Study) -> None:
    widgets.section(
        "The ledger",
        "What each test promised, and what it earned while it was measured. That sum is as "
        "uncertain as the lift.",
    )
    table = ledger_table(study)
    widgets.text_table(table.shown())
    widgets.csv_download(table.rows, "ledger")
