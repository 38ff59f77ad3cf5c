"""The period slider: what HiCCAB believed then, and what it chose beside what was run."""

from functools import partial

import numpy as np
import streamlit as st

from hicoab_core.present import formats, text
from hicoab_core.present.replayed_shelves import (
    CHOSEN,
    RUN,
    learnt_loadings,
    shelf_comparison,
    shelf_summary,
)
from hicoab_core.replay.results import Replay
from hicoab_core.study.study import Study
from hicoab_core.ui import widgets
from hicoab_core.ui.shell import guarded


@st.fragment
@guarded()
def show(study: Study, replay: Replay) -> None:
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
