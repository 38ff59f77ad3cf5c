"""The Replay page: history again, with HiCCAB choosing the shelves."""

from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from hicoab_core.present import formats, text
from hicoab_core.present.figures import replay as figures
from hicoab_core.present.replayed_shelves import (
    CHOSEN,
    RUN,
    learnt_loadings,
    shelf_comparison,
    shelf_summary,
)
from hicoab_core.present.sentences import real_changes
from hicoab_core.present.sentences import replay as words
from hicoab_core.replay.results import Replay
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.replay import backdating, settings, sources
from hicoab_core.ui.shell import guarded

_TABS = "HiCCAB in charge", "Had we done this earlier", "What really happened"
_PAPER = "As published: one shelf for all locations, learned from each location's total sales."


def show() -> None:
    # A plan may change the aim, which would cancel a replay begun meanwhile.
    if jobs.is_running("plan") and jobs.watch("plan", heading="First, a plan to settle the aim"):
        return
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
    _period_slider(study, replay)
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


@st.fragment
@guarded()
def _period_slider(study: Study, replay: Replay) -> None:
    history, periods = study.history, replay.periods.tolist()
    widgets.section(
        f"Step through it, {history.period_length} by {history.period_length}",
        "Move the slider to see what HiCCAB had learned by then, and what it chose (first trial).",
    )
    period, name = periods[0], partial(formats.period_name, history)
    if len(periods) > 1:
        period = st.select_slider(history.period_length.capitalize(), periods, period, name)
    if held := [model for start, model in replay.estimates.items() if start <= period]:
        leading = [factor for factor in study.factors.found if factor.source == "theta"][:2]
        widgets.charts(*(learnt_loadings(study, factor, held[-1]) for factor in leading))
    st.markdown("#### What HiCCAB chose, beside what was run", anchors=False)
    at = periods.index(period)
    ours, theirs = (
        formats.money_whole(amount, history.currency)
        for amount in (replay.expected[0, at], replay.historical[at])
    )
    exploring = " HiCCAB was exploring." if replay.exploring[at] else ""
    earned = (
        f"Simulated {replay.aim or study.recipe.reward} in all: {ours}, "
        f"against {theirs} for what was run.{exploring}"
    )
    if replay.shelves.empty:
        widgets.note(f"These actions are columns of numbers, not real shelves. {earned}")
        actions = replay.actions[replay.actions["period"] == period].drop(columns="period")
        widgets.table(actions.rename(columns=str.capitalize), "replayed action")
        return
    names = history.location_names
    places = np.unique(study.offers.location[study.offers.period == period]).tolist()
    place = places[0]
    if len(names) > 1:
        place = st.selectbox(
            "Location", places, format_func=names.__getitem__, key="replayed", width=320
        )
    table = shelf_comparison(study, replay, period, place)
    st.markdown(text.markdown(shelf_summary(table)))
    widgets.note(earned)
    widgets.table(table, "replayed shelf", {RUN: "money", CHOSEN: "money"}, True, history.currency)
