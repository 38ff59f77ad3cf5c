"""A test that has started: its files for the shops, and adding its sales."""

from functools import partial

import streamlit as st

from hicoab_core.lab.samples.playout import played_out, sample_key
from hicoab_core.present import formats, text
from hicoab_core.present.sentences import shop_tests as words
from hicoab_core.present.tables import shop_tests as tables
from hicoab_core.present.tables.handover import location_sheets
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.shelves import Shelves
from hicoab_core.shop_tests.record import ShopTest
from hicoab_core.shop_tests.schedule import switch
from hicoab_core.shop_tests.standing import stopped
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, later_sales, state, widgets
from hicoab_core.ui.plan import act


def waiting(study: Study, shop_test: ShopTest) -> None:
    """Show a test that has started, but has no sales yet."""
    history = study.history
    widgets.answer(
        words.waiting_headline(history, shop_test),
        *words.design_figures(history, shop_test),
        detail=f"{words.what_changes(shop_test)} Carry on with everything else, such as your usual "
        "promotions, alike in both arms.",
    )
    parts = (sales, files) if sample_key(history) else (files, sales)
    for part in parts:
        part(study, shop_test)
    stop_button(study, shop_test)


def files(study: Study, shop_test: ShopTest) -> None:
    """Offer the schedule, and the files that start the test and restore the shelves."""
    history, calendar = study.history, shop_test.design == "calendar"
    before, after = switch(shop_test)
    widgets.section(
        "Run it in the shops",
        "The calendar says when to switch, and the same two sets of files serve every time."
        if calendar
        else "Only the test arm changes. The control carries on as it is.",
    )
    start, end = words.dates(history, shop_test)
    stages = {
        "Start the test": (before, after, f"Start with {start}"),
        "Restore afterwards": (after, before, f"Restore once {end} is over"),
    }
    if calendar:
        stages = {
            "Switch to the test": (before, after, "When the calendar switches to Test"),
            "Restore afterwards": (after, before, "When it switches to Control, and at the end"),
        }
    arms, *tabs = st.tabs(
        ["The calendar" if calendar else "The two arms", *stages],
        default="Restore afterwards" if shop_test.over else None,
    )
    with arms:
        widgets.csv_download(study.schedule, "test-schedule", "Download the schedule")
        widgets.table(tables.arms(history, shop_test), "test-arms", download=False)
    for tab, (name, stage) in zip(tabs, stages.items(), strict=True):
        with tab:
            _handover(tables.catalogue(history, shop_test), *stage, text.file_stem(name))


def _handover(history: SalesHistory, before: Shelves, after: Shelves, when: str, name: str) -> None:
    sheets, system = st.columns(2, border=True)
    with sheets:
        st.markdown("**For the people in each location**")
        widgets.note(f"{when}. The workbook has a sheet of steps for each location that changes.")
        workbook = partial(location_sheets, history, before, after, when)
        act.sheets_download("Download the sheets", workbook, name)
    with system:
        act.import_file(history, before, after, name)


def sales(study: Study, shop_test: ShopTest) -> None:
    """Ask for the test's sales or, for a sample, offer to simulate them."""
    history = study.history
    last = formats.period_phrase(history, history.period_count - 1)
    widgets.section(
        "Add the test's sales",
        f"The study runs to {last}. Add all the sales since then, in the same layout as before. "
        "It is safe to look before the end.",
    )
    if sample_key(history) and not shop_test.over:
        if jobs.watch(later_sales.JOB):
            return
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Play it out", type="primary", icon=":material/fast_forward:"):
                later_sales.add(
                    study,
                    lambda: [played_out(history, shop_test)],
                    False,
                    label="Simulating the test",
                )
            widgets.note("This is a sample, so its simulated shoppers can run the test for you.")
        return
    later_sales.form(study, "Later sales", "Add and read the test")


def stop_button(study: Study, shop_test: ShopTest) -> None:
    begun = shop_test.readout is not None
    with st.popover("Stop the test" if begun else "Discard the test", type="tertiary"):
        fate = "It stays in the ledger as it stands." if begun else "Its arms will be forgotten."
        widgets.note(f"{fate} Restore any shelves that it has changed.")
        if st.button("Yes, stop it" if begun else "Yes, discard it"):
            state.change(study.with_shop_tests(stopped(study.shop_tests)))
