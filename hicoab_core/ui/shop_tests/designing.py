"""Designing a test: a draft that suits the shop, and the choices that change it."""

from dataclasses import replace
from typing import Any

import streamlit as st

from hicoab_core.errors import InputError
from hicoab_core.planning.practical.places import ZONES
from hicoab_core.present import text
from hicoab_core.present.sentences import shop_tests as words
from hicoab_core.present.tables import shop_tests as tables
from hicoab_core.shop_tests.choosing import EVEN_CHANCE
from hicoab_core.shop_tests.proposals import can_plan, drafted
from hicoab_core.shop_tests.record import MOST_PERIODS, Approach, ShopTest, ShopTestSpec, Subject
from hicoab_core.shop_tests.standing import stopped
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.plan.live import DUE_TEST

_DRAFTED = "test drafted for"
_SUBJECTS: dict[str, Subject] = {
    "The plan": "plan",
    "A trial of prices": "prices",
    "A trial of the range": "range",
}
_DESIGNS: dict[Approach, str] = {
    "best": "Whichever learns more",
    "decisions": "Each decision on its own",
    "whole": "All changes at once",
}


def is_open() -> bool:
    """Whether the user has asked to design a test."""
    return DUE_TEST in state.workspace().drafts


def open_with(spec: ShopTestSpec | None = None) -> None:
    """Have the Test page design from `spec`, or with None, from the usual choices."""
    state.workspace().drafts[DUE_TEST] = spec


def show(study: Study) -> None:
    if study.plan is None and can_plan(study.offers):
        if not jobs.attempted("plan", study):
            jobs.start_plan(study)
        # A plan that cannot be made is no error here: a trial needs none.
        if jobs.is_running("plan") and jobs.watch("plan", heading="First, a plan to test"):
            return
    spec = state.workspace().drafts.get(DUE_TEST) or ShopTestSpec(design="best")
    # A fixed container keeps the form's edits when the draft above it arrives.
    with st.container():
        shop_test = _draft(study, spec)
        if shop_test is not None:
            _preview(study, shop_test)
    _choices(study, spec, shop_test)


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
    hopeless = shop_test.power < EVEN_CHANCE
    with st.container(horizontal=True, vertical_alignment="center"):
        strong = shop_test.alternatives["periods"][shop_test.alternatives["power"] >= EVEN_CHANCE]
        label, other = "a trial of prices", replace(shop_test.spec, subject="prices", scenario=None)
        if len(strong):
            other = replace(shop_test.spec, periods=int(strong.min()), locations=None)
            label = f"one of {words.duration(history, int(strong.min()))}"
        if hopeless and (len(strong) or shop_test.subject == "plan"):
            st.button(f"Design {label} instead", type="primary", on_click=open_with, args=(other,))
        if st.button(
            "Start this test",
            help="This fixes the arms, the measure and the end date, and gives you the files.",
            type="secondary" if hopeless else "primary",
            icon=":material/play_arrow:",
        ):
            state.workspace().drafts.pop(DUE_TEST, None)
            state.change(study.with_shop_tests((*stopped(study.shop_tests), shop_test)))
    if shop_test.decisions:
        widgets.text_table(tables.decisions(history, shop_test))
    with st.expander("Other lengths and sizes", expanded=not shop_test.decisions):
        widgets.text_table(tables.alternatives(history, shop_test))


def _choices(study: Study, spec: ShopTestSpec, shop_test: ShopTest | None) -> None:
    history, length = study.history, study.history.period_length
    subjects = {label: replace(spec, subject=s, scenario=None) for label, s in _SUBJECTS.items()}
    for name in (scenario.name for scenario in study.scenarios):
        subjects[f"The scenario “{name}”"] = replace(spec, subject="plan", scenario=name)
    if study.saved_calendar and spec.design != "whole":
        subjects["The saved calendar"] = replace(spec, subject="calendar", scenario=None)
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
        first, second, third, fourth = st.columns([3, 2, 2, 2])
        with first:
            design = widgets.choice("How to test it", _DESIGNS, spec.design)
        switches = second.number_input(
            "Most changes of shelves", 1, None, spec.switches, placeholder="Chosen for you"
        )
        locations, leave_out, zones, holdouts = None, [], None, 0
        if len(names) > 1 and not history.buyer_regions:
            with third:
                columns = {None: "No need"} | {n: n for n in (ZONES, *history.locations.columns)}
                zones = widgets.choice("Keep prices alike within", columns, spec.zones)
            slow = "Three or more, left alone for a year, show whether shoppers slowly drift away."
            holdouts = fourth.number_input("Holdout locations", 0, None, spec.holdouts, help=slow)
            first, second = st.columns([1, 2])
            locations = first.number_input(
                "Most locations to change", 1, None, spec.locations, placeholder="Chosen for you"
            )
            leave_out = second.multiselect(
                "Leave out",
                list(names),
                spec.leave_out,
                format_func=lambda location: text.printable(names[location]),
                placeholder="Such as a store that is being refitted",
            )
        if st.form_submit_button("Update the design"):
            chosen: dict[str, Any] = {"periods": periods, "locations": locations, "seed": seed}
            chosen |= {"design": design, "zones": zones, "switches": switches, "holdouts": holdouts}
            try:
                open_with(
                    replace(subjects[subject], delay=delay, leave_out=(*leave_out,), **chosen)
                )
                st.rerun()
            except InputError as error:
                widgets.notice(text.without_flags(str(error)), "error")
