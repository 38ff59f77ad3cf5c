"""The Lab page: run an experiment's quick preset and read what it found."""

from functools import partial

import streamlit as st

from hicoab_core.lab.catalogue import EXPERIMENTS
from hicoab_core.lab.experiment import Experiment, Findings, LabSettings
from hicoab_core.present.figures.lab import lab_charts
from hicoab_core.present.lab_findings import findings_html, provenance
from hicoab_core.ui import jobs, widgets

_REGRET = "Regret is what a policy gives up against the best possible choice."


def show() -> None:
    experiment = _choose_experiment()
    job = f"lab-{experiment.name}"
    if jobs.watch(job):
        widgets.note(experiment.description)
        return
    if (finished := jobs.result(job)) is None:
        widgets.answer("Why this algorithm? Test it yourself.", detail=experiment.description)
        widgets.note("The quick preset takes under a minute, and uses none of your own sales.")
        _offer_run(experiment, job, LabSettings(), "Run the experiment")
    else:
        findings, settings = finished
        _show_findings(experiment, findings, settings)
        widgets.section("Run it again")
        _offer_run(experiment, job, settings, "Run again")
    with st.expander("Run the full experiment"):
        st.markdown("The full preset has more runs and larger settings. Start it in a terminal:")
        st.code(f"hicoab lab {experiment.name} -o {experiment.name}.html", language="bash")


def _choose_experiment() -> Experiment:
    name = st.pills(
        "Experiment",
        list(EXPERIMENTS),
        format_func=lambda name: EXPERIMENTS[name].title,
        default=next(iter(EXPERIMENTS)),
        required=True,
        key="lab-choice",
        label_visibility="collapsed",
        persist_state="session",  # A running experiment must be found again after another page.
    )
    return EXPERIMENTS[name]


def _offer_run(experiment: Experiment, job: str, last: LabSettings, label: str) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        runs = st.number_input(
            "Runs",
            1,
            50,
            last.runs,
            placeholder="Preset",
            help="More runs give a surer answer and take longer.",
            key=f"runs-{job}",
            width=160,
        )
        seed = st.number_input(
            "Seed",
            0,
            value=last.seed,
            help="The same seed gives the same result. Policies meet the same customers and luck.",
            key=f"seed-{job}",
            width=160,
        )
        pressed = st.button(label, type="primary", icon=":material/play_arrow:", key="lab-run")
    if pressed:
        settings = LabSettings("quick", runs, seed)
        jobs.start(
            job, experiment.title, lambda run: (experiment.run(settings, run.progress), settings)
        )


def _show_findings(experiment: Experiment, findings: Findings, settings: LabSettings) -> None:
    headline, _, rest = findings.summary.partition(". ")
    widgets.answer(headline.removesuffix(".") + ".", detail=rest)
    widgets.note(f"{experiment.description} {_REGRET} {provenance(findings, settings)}")
    widgets.charts(*lab_charts(findings))
    decimals = findings.table.select_dtypes("float")
    formats = {column: "%.1f" if "(%)" in column else "%.3g" for column in decimals}
    widgets.table(findings.table, name=f"lab-{experiment.name}", formats=formats)
    page = partial(findings_html, experiment, findings, settings)
    widgets.download("Download the charts", page, f"lab-{experiment.name}.html")
