"""The Replay page: history again, with HiCCAB choosing the shelves."""

from dataclasses import replace

import streamlit as st

from hicoab_core.present import formats
from hicoab_core.present.figures import replay as figures
from hicoab_core.present.sentences import real_changes
from hicoab_core.present.sentences import replay as words
from hicoab_core.replay.results import Replay
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.replay import backdating, settings, shelves, sources

_TABS = "HiCCAB in charge", "Had we done this earlier", "What really happened"
_PAPER = "As published: one shelf for all locations, learned from each location's total sales."


def show() -> None:
    study = state.study()
    in_charge, earlier, real = st.tabs(_TABS)
    with in_charge:
        shown = study
        if study.recipe.method == "lines" and st.toggle("Show the paper's method", help=_PAPER):
            paper = replace(study.recipe, method="paper")
            shown = state.memo("paper's method", (study,), lambda: study.with_recipe(paper))
        # Fixed containers keep the settings open, and their edits, when a replay ends around them.
        with st.container():
            if shown.replay is None:
                _offer(shown, at_once=shown is not study and not jobs.attempted("replay", study))
            else:
                _answer(shown, shown.replay)
        settings.show(shown)
        with st.container():
            if shown.replay is not None:
                _details(shown, shown.replay)
    with earlier:
        backdating.show(study)
    with real:
        _real_changes(study)


def _real_changes(study: Study) -> None:
    if study.real_changes is not None:
        headline, detail, stats = real_changes.answer(study, study.real_changes)
        widgets.answer(headline, *stats)
        widgets.note(detail)
        if stats:
            widgets.text_table(real_changes.table(study, study.real_changes))
        return
    widgets.answer("Would HiCCAB have told your good changes from your bad ones?")
    if not jobs.watch("real") and st.button("Judge last year's changes", type="primary"):
        jobs.start("real", "Judging changes", lambda job: study.real_changes_replayed(job.progress))


def _answer(study: Study, replay: Replay) -> None:
    widgets.answer(
        words.headline(study, replay),
        *words.key_figures(study, replay),
        detail=words.against_the_plan(study, replay),
    )
    widgets.chart(figures.cumulative_gain(study, replay), key="gain")
    widgets.note(words.caveat(replay))
    widgets.verdict(replay.assessment)
    widgets.next_step("Plan", f"Plan the next {study.history.period_length}")


def _details(study: Study, replay: Replay) -> None:
    runs = [run for run in study.replay_runs.get(study.recipe.method, ()) if run.aim == replay.aim]
    if len(runs) > 1:
        widgets.chart(figures.runs_compared(study, runs), key="runs")
    widgets.section("How HiCCAB learned")
    widgets.charts(figures.exploration(study, replay), figures.regret(study, replay))
    shelves.show(study, replay)
    if found := words.gain_sources(study, replay):
        widgets.section("Where the gain comes from")
        sources.show(found, "replayed gain")
    widgets.note(" ".join(replay.notes))


def _offer(study: Study, at_once: bool) -> None:
    widgets.answer(
        "What if HiCCAB had been choosing?",
        detail="A replay hands HiCCAB the start of your history, then lets it pick each later "
        "shelf and learn from simulated sales as it goes.",
    )

    def so_far(partial: Replay) -> None:
        widgets.note(f"{formats.count(partial.trials, 'trial')} so far")
        widgets.chart(figures.cumulative_gain(study, partial), key="gain so far")

    if jobs.watch("replay", so_far):
        return
    if at_once or st.button("Run the replay", type="primary", icon=":material/play_arrow:"):
        jobs.launch_replay(state.workspace(), study)
        st.rerun()
