""" "Had we done this from March": the plan or a scenario, against what was really done."""

import numpy as np
import pandas as pd
import streamlit as st

from hicoab_core.present.gain_sources import months
from hicoab_core.present.sentences import backdating as words
from hicoab_core.replay.backdating import Backdating, plan_name
from hicoab_core.sales.history import PERIODS_PER_YEAR
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.replay import sources


def show(study: Study) -> None:
    widgets.section(
        "What if we had started months ago?",
        "Lay the plan, or a saved scenario, over the sales that followed a month of your choice.",
    )
    names = {scenario.name: f"Scenario: {scenario.name}" for scenario in study.scenarios}
    plan = "the plan" if study.plan is None else plan_name(study.plan)
    _ask(study, {"": plan.capitalize()} | names)
    if study.backdating is not None and study.plan is None and jobs.watch("plan"):
        return
    with st.spinner("Going back over the sales"):
        found = study.backdated
    if found is None:
        return
    widgets.section(words.headline(study, found), words.caveat(found))
    widgets.figures(*words.key_figures(study, found))
    if parts := words.gain_sources(study, found):
        sources.show(parts, "backdated gain")
    widgets.note(
        f"The verdict on {found.name}, with its gain in the coming {study.history.period_length}:"
    )
    widgets.verdict(found.assessment, key="backdated")


def _ask(study: Study, names: dict[str, str]) -> None:
    history, periods = study.history, np.unique(study.offers.period)
    starts = pd.Series(months(history, periods), periods).drop_duplicates()
    half_a_year = round(PERIODS_PER_YEAR[history.period_length] / 2)
    asked = study.backdating or Backdating(int(periods[-1]) - half_a_year)
    with st.form("backdating", border=False):
        what, when, button = st.columns([2, 2, 1], vertical_alignment="bottom")
        at = list(names).index(asked.scenario) if asked.scenario in names else 0
        scenario = what.selectbox("What", list(names), at, names.__getitem__)
        at = max(int(starts.index.searchsorted(asked.start, "right")) - 1, 0)
        start = when.selectbox("From", starts.index.tolist(), at, starts.to_dict().__getitem__)
        if button.form_submit_button("Work it out", icon=":material/history:"):
            state.put(study.with_backdating(Backdating(start, scenario)))
            if "lines" not in study.fits or (study.plan is None and not scenario):
                jobs.start_plan(state.study())
            st.rerun()
