"""The replay beside others: HiCCAB with no rules, the paper's method, and the user's own runs."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from hicoab_core.present import formats
from hicoab_core.present.figures import replay as figures
from hicoab_core.present.sentences import replay as words
from hicoab_core.replay.lines.rescoring import paper_replay_rescored
from hicoab_core.replay.results import Replay
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets

_PAPER_JOB = "paper's replay"


def main_chart(study: Study, replay: Replay) -> None:
    place, paper = st.container(), None
    if study.recipe.method == "lines" and st.toggle(
        "Add the paper's method",
        help="The algorithm as published: one shelf for all locations, learnt from each location's "
        "total sales, with no practical rules.",
    ):
        paper = _paper_method(study)
    with place:
        widgets.chart(figures.cumulative_gain(study, replay, paper), key="gain")


def _paper_method(study: Study) -> Replay | None:
    """Return the paper's replay on this chart's yardstick, or start it and show its progress."""
    own = study.replays.get("paper")
    if own is None:
        if not jobs.watch(_PAPER_JOB) and not jobs.attempted(_PAPER_JOB, study):
            other = study.with_recipe(replace(study.recipe, method="paper"))
            label = "Replaying with the paper's method"
            jobs.start(_PAPER_JOB, label, lambda job: other.replayed(job.progress))
        return None
    if own.shelves.empty:
        widgets.note("Its actions are not real shelves. Choose those under Settings to draw it.")
        return None
    scored = state.memo(_PAPER_JOB, (own,), lambda: paper_replay_rescored(study.stage(), own))
    widgets.note(
        "The paper's shelves are scored here by the same model as the other curves. Its own "
        "model, which it is also learning, flatters them in almost any history. To see that "
        "replay in full, choose the paper's method on the Features page."
    )
    return scored


def earlier_runs(study: Study, replay: Replay) -> None:
    kept = study.replay_runs.get(study.recipe.method, ())
    runs = [run for run in kept if run.aim == replay.aim]
    if len(runs) < 2:
        return
    named = dict(zip(words.run_names(study, runs), runs, strict=True))
    widgets.chart(figures.runs_compared(study, named), key="runs")
    rows = [
        {
            "Run": name,
            "Simulated gain": words.quoted_gain(run),
            "Across trials": formats.interval(run.gain_low, run.gain_high)
            if run.trials > 1 and run.assessment.verdict != "unsupported"
            else formats.MISSING,
            "Cost of exploring": formats.money(run.exploration_cost, study.history.currency),
            "Verdict": run.assessment.verdict.capitalize(),
        }
        for name, run in named.items()
    ]
    widgets.table(pd.DataFrame(rows), "replay runs")
