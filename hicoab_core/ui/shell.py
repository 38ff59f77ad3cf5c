"""The frame that every page starts with: the sidebar, the masthead and any missing step."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import streamlit as st

from hicoab_core.present import formats, text
from hicoab_core.present.sentences.fit import METHOD_NAMES
from hicoab_core.present.sentences.verdict import SIMULATED
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.background import Job, explain
from hicoab_core.ui.library import Right
from hicoab_core.ui.steps import GROUPS, STEPS
from hicoab_core.ui.team import panel

Needs = Literal["nothing", "sales", "fit"]

_FOLDER = Path(__file__).parent
_SIDEBAR_PIXELS = 240
_BY_METHOD = ("Fit", "Factors", "Replay", "Report")


@contextmanager
def page(name: str, needs: Needs = "nothing", bare: bool = False) -> Iterator[None]:
    """Draw the frame, stop at any missing step, and show failures in plain words.

    A `bare` page has no sidebar or title, for presenting.
    """
    st.set_page_config(
        f"{name} · HiCCAB",
        _FOLDER / "icon.svg",
        layout="wide",
        initial_sidebar_state=_SIDEBAR_PIXELS,
    )
    st.html(_FOLDER / "style.css")
    # Jobs first: one that ends after this line still causes a redraw.
    started = jobs.running()
    state.catch_up(jobs.begun())
    with st.container(key="unseen"):
        state.remember_browser(f"{name} {bare}")
    study = state.study_or_none()
    if not bare:
        _sidebar(name, study, started)
    panel.own_changes()
    _masthead("" if bare or name == "Home" else name, study)
    if not _ready(needs, study):
        st.stop()
    with guarded():
        yield


@contextmanager
def guarded() -> Iterator[None]:
    """Show any failure inside in plain words, and go on.

    A Streamlit fragment reruns outside its page's guard, so it needs its own.
    """
    try:
        yield
    except Exception as error:
        widgets.notice(explain(error), "error")


def _masthead(name: str, study: Study | None) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="masthead"):
        if name:
            st.title(f"{name} :gray[· {STEPS[name].purpose}]", anchor=False)
        if study is not None and study.recipe.method == "paper" and name in _BY_METHOD:
            st.badge(METHOD_NAMES["paper"], color="gray")
        if study is not None and study.history.simulated:
            st.badge(SIMULATED, icon=":material/experiment:", color="violet")
    if problem := state.workspace().storage_problem:
        widgets.notice(problem, "warning")


def _ready(needs: Needs, study: Study | None) -> bool:
    """Whether the study has what the page needs. If not, show the way to the missing step."""
    if needs == "nothing":
        return True
    if study is None and jobs.is_running(jobs.OPENING):
        widgets.answer("The study is on its way", detail="This page opens when it is ready.")
        jobs.watch(jobs.OPENING)
        return False
    if study is None:
        widgets.answer(
            "Start with some sales",
            detail="This page needs a sales history. Upload your own, or try a sample.",
        )
        with st.container(horizontal=True, vertical_alignment="center"):
            widgets.next_step("Data", "Upload sales")
            widgets.link("Home", "Try a sample")
        return False
    if needs == "fit" and study.fit is None:
        offer_fit(study)
        return False
    return True


def offer_fit(study: Study) -> None:
    """Stand in for a page's results until the model is fitted to the current choices."""
    widgets.answer(
        "Fit the model to these sales",
        detail="HiCCAB learns what sells where and when, then tests itself on periods that it "
        "has not seen. A change to the data or the features calls for a new fit.",
    )
    if jobs.watch("fit"):
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Fit the model", type="primary", icon=":material/play_arrow:"):
            jobs.launch_fit(study)
            st.rerun()
        widgets.link("Features", "Review the features")


def on_to_the_fit(study: Study) -> None:
    """Draw the button to the Fit page, which also starts the fit if there is none."""
    if study.fit is not None or jobs.is_running("fit"):
        widgets.next_step("Fit", "See the fit")
    else:
        widgets.next_step("Fit", "Fit the model", lambda: jobs.launch_fit(study))


def _sidebar(page: str, study: Study | None, started: list[Job]) -> None:
    st.logo(_FOLDER / "icon.svg", size="large")
    with st.sidebar:
        with st.container(gap="xsmall"):
            for name, step in STEPS.items():
                if name in GROUPS:
                    st.caption(GROUPS[name])
                st.page_link(step.script, label=name, icon=step.icon, width="stretch")
        if study is not None:
            _study_card(page, study)
        if started:
            jobs.watch_all(started)
        panel.account()


def _study_card(page: str, study: Study) -> None:
    history, name = study.history, state.workspace().name
    with st.container(border=True, gap="xxsmall", key="study-card"):
        st.markdown(f"**{text.markdown(text.shorten(name, 48))}**")
        widgets.note(formats.extent(history))
        stem, tip = text.file_stem(name), "{}, to open from the Home page.".format
        whole, choices = tip("Data, choices and results"), tip("Your choices alone")
        panel.rights("" if page == "Home" else page)
        if state.right() >= Right.EDIT:
            widgets.download("Download study", study.to_bytes, f"{stem}.hicoab", help=whole)
        widgets.download("Download recipe", study.recipe.to_toml, f"{stem}.toml", help=choices)
