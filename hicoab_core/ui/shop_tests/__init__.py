"""The Test page: design a test in the shops, run it, and read it."""

from dataclasses import replace
from functools import partial

import streamlit as st

from hicoab_core.lab.samples.playout import played_out, sample_key
from hicoab_core.present import formats, text
from hicoab_core.present.figures import shop_tests as figures
from hicoab_core.present.reports.sections.ledger import ledger_table
from hicoab_core.present.sentences import shop_tests as words
from hicoab_core.present.tables import shop_tests as tables
from hicoab_core.present.tables.handover import location_sheets
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.shelves import Shelves
from hicoab_core.shop_tests.proposals import can_plan, drafted, prices_want_a_trial
from hicoab_core.shop_tests.record import MOST_PERIODS, Readout, ShopTest, ShopTestSpec, Subject
from hicoab_core.shop_tests.schedule import switch
from hicoab_core.shop_tests.standing import stopped
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, later_sales, state, widgets
from hicoab_core.ui.plan import act
from hicoab_core.ui.plan.live import DUE_TEST

_DRAFTED = "test drafted for"
_SUBJECTS: dict[str, Subject] = {
    "The plan": "plan",
    "A hopeless trial of prices": "prices",
    "A hopeless trial of the range": "range",
}


def show() -> None:
    study = state.study()
    shop_test = study.shop_test
    if shop_test is None or (shop_test.over and _designer_is_open()):
        _design(study)
    elif shop_test.readout is None:
        _show_waiting(study, shop_test)
    else:
        _result(study, shop_test, shop_test.readout)
    if any(each.readout for each in study.shop_tests):
        _ledger(study)


def _result(study: Study, shop_test: ShopTest, readout: Readout) -> None:
    history = study.history
    widgets.answer(
        words.result_headline(history, shop_test, readout),
        *words.result_figures(shop_test, readout),
        detail=words.what_changes(shop_test),
    )
    advice = words.advice(history, shop_test, readout)
    if shop_test.finding == "worked":
        widgets.notice(advice, "success")
    else:
        widgets.notice(advice, "info" if readout.outcome in ("worked", "unclear") else "warning")
    if history.simulated:
        widgets.note(words.PLAYED_OUT)
    for note in readout.notes:
        widgets.note(note)
    if shop_test.over:
        with st.container(horizontal=True, vertical_alignment="center"):
            widgets.next_step("Plan", "See the next plan")
            st.button("Design another test", on_click=_open_designer)
    if readout.outcome != "not run":
        compared = figures.predicted_and_measured(shop_test, readout)
        widgets.charts(figures.arms(history, shop_test, readout), *filter(None, [compared]))
    if shop_test.over:
        with st.expander("Files to restore the shelves, and late sales"):
            _show_files(study, shop_test)
            _show_sales(study, shop_test)
    else:
        _show_sales(study, shop_test)
        _show_files(study, shop_test)
        _show_stop_button(study, shop_test)


def _ledger(study: Study) -> None:
    widgets.section(
        "The ledger",
        "What each test promised, and what it earned while it was measured. That sum is as "
        "uncertain as the lift.",
    )
    table = ledger_table(study)
    widgets.text_table(table.shown())
    widgets.csv_download(table.rows, "ledger")


def _show_waiting(study: Study, shop_test: ShopTest) -> None:
    """Show a test that has started, but has no sales yet."""
    history = study.history
    widgets.answer(
        words.waiting_headline(history, shop_test),
        *words.design_figures(history, shop_test),
        detail=f"{words.what_changes(shop_test)} Carry on with everything else, such as your usual "
        "promotions, alike in both arms.",
    )
    parts = (_show_sales, _show_files) if sample_key(history) else (_show_files, _show_sales)
    for part in parts:
        part(study, shop_test)
    _show_stop_button(study, shop_test)


def _show_files(study: Study, shop_test: ShopTest) -> None:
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


def _show_sales(study: Study, shop_test: ShopTest) -> None:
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


def _show_stop_button(study: Study, shop_test: ShopTest) -> None:
    begun = shop_test.readout is not None
    with st.popover("Stop the test" if begun else "Discard the test", type="tertiary"):
        fate = "It stays in the ledger as it stands." if begun else "Its arms will be forgotten."
        widgets.note(f"{fate} Restore any shelves that it has changed.")
        if st.button("Yes, stop it" if begun else "Yes, discard it"):
            state.change(study.with_shop_tests(stopped(study.shop_tests)))


def _designer_is_open() -> bool:
    """Whether the user has asked to design a test."""
    return DUE_TEST in state.workspace().drafts


def _open_designer(spec: ShopTestSpec | None = None) -> None:
    """Have the Test page design from `spec`, or with None, from the usual choices."""
    state.workspace().drafts[DUE_TEST] = spec


def _design(study: Study) -> None:
    if study.plan is None and can_plan(study.offers):
        if not jobs.attempted("plan", study):
            jobs.start_plan(study)
        # A plan that cannot be made is no error here: a trial needs none.
        if jobs.is_running("plan") and jobs.watch("plan", heading="First, a plan to test"):
            return
    spec = state.workspace().drafts.get(DUE_TEST) or _usual_spec(study)
    # A fixed container keeps the form's edits when the draft above it arrives.
    with st.container():
        shop_test = _draft(study, spec)
        if shop_test is not None:
            _preview(study, shop_test)
    _choices(study, spec, shop_test)


def _usual_spec(study: Study) -> ShopTestSpec:
    """The default choices: a trial of prices, if prices need one and no plan is worth testing."""
    plan = study.plan
    wanted = plan is not None and any(d.status == "accepted" for d in plan.decisions)
    doubtful = plan is None or plan.verdict == "unsupported"
    trial = doubtful and not wanted and prices_want_a_trial(study.candidates())
    return ShopTestSpec(subject="prices" if trial else None)


def _draft(study: Study, spec: ShopTestSpec) -> ShopTest | None:
    """The test designed from `spec` in the background, or None until it is ready."""
    drafts = state.workspace().drafts
    if not jobs.attempted("test", study) or drafts.get(_DRAFTED) != (study, spec):
        drafts[_DRAFTED] = study, spec
        jobs.start(
            "test",
            "Designing the test",
            lambda job: drafted(study.candidates(), spec, job.progress),
        )
    if jobs.watch("test", heading="A test is on its way"):
        return None
    shop_test = jobs.result("test")
    if shop_test is None and st.button("Try again", icon=":material/refresh:"):
        del drafts[_DRAFTED]
        st.rerun()
    return shop_test


def _preview(study: Study, shop_test: ShopTest) -> None:
    """Show the drafted test, its doubts and its alternatives, with the button that starts it."""
    history = study.history
    widgets.answer(
        words.design_headline(history, shop_test),
        *words.design_figures(history, shop_test),
        detail=words.design_detail(history, shop_test),
    )
    for doubt in words.design_doubts(history, shop_test):
        widgets.notice(doubt, "warning")
    if shop_test.subject == "plan" and study.plan and study.plan.verdict == "unsupported":
        widgets.note("This history does not support the predicted lift, so do not quote it.")
    with st.container(horizontal=True, vertical_alignment="center"):
        hopeless = shop_test.subject == "plan" and words.is_hopeless(shop_test)
        if hopeless and st.button("Design a trial of prices instead", type="primary"):
            _open_designer(replace(shop_test.spec, subject="prices", scenario=None))
            st.rerun()
        if st.button(
            "Start this test",
            help="This fixes the arms, the measure and the end date, and gives you the files.",
            type="secondary" if hopeless else "primary",
            icon=":material/play_arrow:",
        ):
            state.workspace().drafts.pop(DUE_TEST, None)
            state.change(study.with_shop_tests((*stopped(study.shop_tests), shop_test)))
    left, right = st.columns(2, gap="large")
    with left:
        widgets.chart(figures.reach(history, shop_test), key="reach")
    with right:
        st.markdown("#### Other lengths and sizes", anchors=False)
        widgets.text_table(tables.alternatives(history, shop_test))


def _choices(study: Study, spec: ShopTestSpec, shop_test: ShopTest | None) -> None:
    history, length = study.history, study.history.period_length
    subjects = {label: replace(spec, subject=s, scenario=None) for label, s in _SUBJECTS.items()}
    for name in (scenario.name for scenario in study.scenarios):
        subjects[f"The scenario “{name}”"] = replace(spec, subject="plan", scenario=name)
    shown = replace(spec, subject=spec.subject or (shop_test.subject if shop_test else "plan"))
    names = dict(zip(history.locations.index, history.location_names, strict=True))
    widgets.section("Change the test")
    with st.form(state.widget_key("test")):
        first, second, third, fourth = st.columns([3, 2, 2, 2])
        at = next((at for at, each in enumerate(subjects.values()) if each == shown), 0)
        subject = first.selectbox("What to test", list(subjects), at)
        periods = second.number_input(
            f"Length in {length}s", 1, MOST_PERIODS, spec.periods, placeholder="Chosen for you"
        )
        delay = third.number_input(
            f"{length.capitalize()}s to wait first",
            0,
            MOST_PERIODS,
            spec.delay,
            help=f"The test starts in the {length} after your last sales, unless you need longer.",
        )
        seed = fourth.number_input(
            "Random draw", 0, None, spec.seed, help="The same number deals the same arms."
        )
        locations, leave_out = None, []
        if len(names) > 1 and not history.buyer_regions:
            first, second = st.columns([1, 3])
            locations = first.number_input(
                "Most locations to change", 1, None, spec.locations, placeholder="Half of them"
            )
            leave_out = second.multiselect(
                "Leave out",
                list(names),
                spec.leave_out,
                format_func=lambda location: text.printable(names[location]),
                placeholder="Such as a store that is being refitted",
            )
        if st.form_submit_button("Update the design"):
            what = subjects[subject].subject, subjects[subject].scenario
            _open_designer(ShopTestSpec(periods, locations, seed, tuple(leave_out), delay, *what))
            st.rerun()
