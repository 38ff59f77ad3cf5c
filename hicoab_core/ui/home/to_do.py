"""The one list of what to do, on Home."""

import streamlit as st

from hicoab_core.planning.decisions import Decision
from hicoab_core.present.sentences import plan as plan_words
from hicoab_core.present.sentences import to_do as words
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, widgets
from hicoab_core.ui.shell import on_to_the_fit


def show(study: Study) -> None:
    if study.fit is None:
        widgets.section("What to do", "Prices, range and promotions are weighed after a fit.")
        on_to_the_fit(study)
        return
    if (plan := study.plan) is None:
        widgets.section("What to do", "Prices, range and promotions are ranked by what they earn.")
        if not jobs.watch("plan") and st.button("Work out what to do", type="primary"):
            jobs.start_plan(study)
        return
    if jobs.awaited("to do", "Ranking what to do", study, lambda _: study.to_do) is None:
        return
    if not plan.spec.practical:
        widgets.section(plan_words.headline(study, plan))
    if study.to_do:
        widgets.section(words.headline(study), words.basis(study))
        widgets.figures(*words.key_figures(study))
        widgets.text_table(words.table(study).head(words.MOST_LISTED))
    elif plan.spec.practical:
        widgets.section(words.headline(study), words.best_test(study))
    with st.container(horizontal=True, vertical_alignment="center"):
        widgets.next_step(*("Plan", "See the plan") if study.to_do else ("Test", "See the test"))
        if any(not isinstance(each.step, Decision) for each in study.to_do):
            widgets.link("Promotions", "See the promotions")
        widgets.link(*("Test", "Test it in the shops") if study.to_do else ("Plan", "See the plan"))
        widgets.link("Report", "Make a deck")
