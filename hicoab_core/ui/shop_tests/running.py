"""A test that has started: its files for the shops, and adding its sales."""

from functools import partial

import streamlit as st

from hicoab_core.lab.samples.playout import played_out, sample_key
from hicoab_core.planning.handover.sheets import change_steps
from hicoab_core.present import formats, text
from hicoab_core.present.sentences import shop_tests as words
from hicoab_core.present.tables import shop_tests as tables
from hicoab_core.present.tables.handover import location_sheets
from hicoab_core.shop_tests.record import ShopTest
from hicoab_core.shop_tests.schedule import switches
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
    if shop_test.decisions:
        with st.expander("What the test asks"):
            widgets.text_table(tables.decisions(history, shop_test))
    parts = (sales, files) if sample_key(history) else (files, sales)
    for part in parts:
        part(study, shop_test)
    stop_button(study, shop_test)


def files(study: Study, shop_test: ShopTest) -> None:
    """Offer the schedule, and the files for each change of shelves."""
    history, first = study.history, shop_test.first_period(study.history)
    widgets.section(
        "Run it in the shops",
        "Choose a date for its sheets. Whatever is not on a location's sheet stays as it is.",
    )
    changes = switches(shop_test)
    names = {step: f"From {formats.period_phrase(history, first + step)}" for step in changes}
    names[shop_test.periods] += ", when the test is over"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        at = widgets.choice("Change of shelves", names, (max if shop_test.over else min)(names))
        widgets.csv_download(study.schedule, "test-schedule", "Download the schedule")
    named, (before, after) = shop_test.shelves.catalogue(history), changes[at]
    sheets, system = st.columns(2, border=True)
    with sheets:
        st.markdown("**For the people in each location**")
        widgets.note("The workbook has a sheet of steps for each location that changes.")
        workbook = partial(location_sheets, named, before, after, names[at])
        act.sheets_download("Download the sheets", workbook, text.file_stem(names[at]))
    with system:
        act.import_file(named, before, after, "test")
    steps = change_steps(named, before, after)
    widgets.table(steps, "test-steps", dict.fromkeys(("Old price", "New price"), "money"), False)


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
