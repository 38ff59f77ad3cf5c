"""The Replay page: history again, with HiCCAB choosing the shelves."""

import streamlit as st

from hicoab_core.present import formats
from hicoab_core.present.figures import replay as figures
from hicoab_core.present.sentences import replay as words
from hicoab_core.replay.results import Replay
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.replay import backdating, comparing, settings, shelves, sources


def show() -> None:
    study = state.study()
    in_charge, earlier = st.tabs(["HiCCAB in charge", "Had we done this earlier"])
    with in_charge:
        # Fixed containers keep the settings open, and their edits, when a replay ends around them.
        with st.container():
            if study.replay is None:
                _offer(study)
            else:
                _answer(study, study.replay)
        settings.show(study)
        with st.container():
            if study.replay is not None:
                _details(study, study.replay)
    with earlier:
        backdating.show(study)


def _answer(study: Study, replay: Replay) -> None:
    widgets.answer(
        words.headline(study, replay),
        *words.key_figures(study, replay),
        detail=words.against_the_plan(study, replay),
    )
    comparing.main_chart(study, replay)
    widgets.note(words.caveat(replay))
    widgets.verdict(replay.assessment)
    widgets.next_step("Plan", f"Plan the next {study.history.period_length}")
    if replay.spec is None and st.button("Replay with this version", icon=":material/refresh:"):
        # A replay is kept while its settings stay the same, so a default is spelt out.
        every = study.recipe.replay.review_interval(study.history.period_length)
        settings.replay_with(study, review_every=every)


def _details(study: Study, replay: Replay) -> None:
    comparing.earlier_runs(study, replay)
    widgets.section("How HiCCAB learned")
    widgets.charts(figures.exploration(study, replay), figures.regret(study, replay))
    shelves.show(study, replay)
    if found := words.gain_sources(study, replay):
        widgets.section("Where the gain comes from")
        sources.show(found, "replayed gain")
    with st.expander("How this replay was run"):
        for note in replay.notes:
            widgets.note(note)


def _offer(study: Study) -> None:
    widgets.answer(
        "What if HiCCAB had been choosing?",
        detail="A replay hands HiCCAB the start of your history, then lets it pick each later "
        "shelf and learn from simulated sales as it goes.",
    )

    def so_far(partial: Replay) -> None:
        widgets.note(f"{formats.count(partial.trials, 'trial')} so far")
        widgets.chart(figures.cumulative_gain(study, partial), key="gain so far")

    if not jobs.watch("replay", so_far) and st.button(
        "Run the replay", type="primary", icon=":material/play_arrow:"
    ):
        jobs.launch_replay(state.workspace(), study)
        st.rerun()
