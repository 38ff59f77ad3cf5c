"""The Replay page: history again, with HiCCAB choosing the shelves."""

import streamlit as st

from hicoab_core.present import formats
from hicoab_core.present.figures import replay as figures
from hicoab_core.present.sentences import replay as words
from hicoab_core.replay.results import Replay
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.replay import backdating, settings, shelves, sources


def show() -> None:
    study = state.study()
    in_charge, earlier = st.tabs(["HiCCAB in charge", "Had we done this earlier"])
    with in_charge:
        # A fixed container keeps the settings open, and their edits, when a replay ends above them.
        with st.container():
            if study.replay is None:
                _offer(study)
            else:
                _results(study, study.replay)
        settings.show(study)
    with earlier:
        backdating.show(study)


def _results(study: Study, replay: Replay) -> None:
    widgets.answer(
        words.headline(study, replay),
        *words.key_figures(study, replay),
        detail=words.caveat(replay),
    )
    widgets.verdict(replay.assessment)
    widgets.next_step("Plan", f"Plan the next {study.history.period_length}")
    _charts(study, replay)
    widgets.note(" ".join(replay.notes))
    if found := words.gain_sources(study, replay):
        widgets.section("Where the gain comes from")
        sources.show(found, "replayed gain")
    shelves.show(study, replay)


def _offer(study: Study) -> None:
    widgets.answer(
        "What if HiCCAB had been choosing?",
        detail="A replay hands HiCCAB the start of your history, then lets it pick each later "
        "shelf and learn from simulated sales as it goes.",
    )

    def so_far(partial: Replay) -> None:
        widgets.note(f"{formats.count(partial.trials, 'trial')} so far")
        _charts(study, partial)

    if not jobs.watch("replay", so_far) and st.button(
        "Run the replay", type="primary", icon=":material/play_arrow:"
    ):
        jobs.launch_replay(state.workspace(), study)
        st.rerun()


def _charts(study: Study, replay: Replay) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        widgets.chart(figures.cumulative_gain(study, replay), key="gain")
    with right:
        widgets.chart(figures.regret(study, replay), key="regret")
