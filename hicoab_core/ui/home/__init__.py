"""The Home page: what HiCCAB does, the open study's review, and the ways to begin."""

from dataclasses import replace

import streamlit as st

from hicoab_core.lab.samples import SAMPLES, sample_study
from hicoab_core.progress import portion
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.background import Job
from hicoab_core.ui.data.attempt import NEW
from hicoab_core.ui.home import review, studies, to_do
from hicoab_core.ui.jobs import launch_replay
from hicoab_core.ui.steps import STEPS
from hicoab_core.ui.team import settings
from hicoab_core.ui.workspace import SCHEDULER


def show() -> None:
    study = state.study_or_none()
    if study is None or jobs.is_running(jobs.OPENING):
        _welcome()
    else:
        review.show(study)
        to_do.show(study)
    if jobs.watch(jobs.OPENING):
        return
    first = not studies.show() and study is None
    widgets.section("Start here" if study is None else "Start another study")
    _beginnings(first)
    studies.offer_reopening(study)
    if not settings.served:
        _cluster()
    widgets.storage_note()


def _welcome() -> None:
    with st.container(key="hero"):
        widgets.answer(
            "What to stock, at what price, and why",
            detail="HiCCAB finds what drives your sales, and says what to add, drop and reprice, "
            "with a plain verdict on how far to trust it. "
            f"Your data stays on {'your own server' if settings.served else 'this computer'}.",
        )


def _beginnings(first: bool) -> None:
    """Offer the samples and an upload. On a `first` visit, the first sample stands out."""
    *columns, own = st.columns(len(SAMPLES) + 1, border=True)
    for position, (column, sample) in enumerate(zip(columns, SAMPLES.values(), strict=True)):
        with column:
            widgets.card(sample.title, sample.description, ":violet-badge[Simulated sample]")
            if st.button(
                f"Try the {sample.title.lower()}",
                wrap=True,
                key=f"sample-{sample.key}",
                type="primary" if first and position == 0 else "secondary",
                width="stretch",
            ):
                _open_sample(sample.key)
    with own:
        widgets.card(
            "Your own sales",
            "An export with a date, a product and what it sold. Product and location tables help.",
            ":blue-badge[CSV or Excel]",
        )
        if st.button("Upload sales", icon=":material/upload:", width="stretch"):
            st.switch_page(
                STEPS["Data"].script, query_params={NEW: "1"} if state.study_or_none() else None
            )


def _open_sample(key: str) -> None:
    def work(job: Job) -> Study:
        study = sample_study(key, progress=portion(job.progress, 0, 0.1))
        recipe = study.recipe
        study = study.with_recipe(replace(recipe, plan=replace(recipe.plan, practical=True)))
        study = study.fitted(portion(job.progress, 0.1, 0.9))
        return study.best_planned(portion(job.progress, 0.9, 1))

    # The answer shows as soon as there is a plan, while the replay finishes behind it.
    jobs.begin(jobs.OPENING, "Studying the sample", work, afterwards=launch_replay)


def _cluster() -> None:
    workspace = state.workspace()
    panel = st.expander("Run long work on a Dask cluster", type="compact")
    # A cluster's answers are unpickled, so naming one is as good as running a program here.
    if not state.sees_all():
        with panel:
            widgets.note(
                "To name a cluster, first open the link that HiCCAB printed in its terminal window."
            )
            if workspace.text(SCHEDULER) and st.button("Stop using the cluster"):
                workspace.keep_text(SCHEDULER, "")
                st.rerun()
        return
    with panel, st.form(state.widget_key("dask"), border=False):
        address = st.text_input(
            "Scheduler address",
            workspace.text(SCHEDULER),
            placeholder="tcp://127.0.0.1:8786",
            help="Validation, resampling and replay trials run on this cluster, and your sales "
            "are sent to it. Leave it empty to work on this computer.",
        ).strip()
        if st.form_submit_button("Save address"):
            workspace.keep_text(SCHEDULER, address)
            where = f"the cluster at {address}" if address else "this computer"
            widgets.notice(f"Long work will run on {where}.", "success")
