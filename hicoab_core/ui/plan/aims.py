"""The choice between revenue and profit, which is worked out while the plan is being read."""

from dataclasses import replace

import streamlit as st

from hicoab_core.planning.results import Plan
from hicoab_core.present.figures.plan import aim_curve
from hicoab_core.present.formats import count
from hicoab_core.present.sentences import aims as words
from hicoab_core.review.aims import aimed, revenue_weight, with_own
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets


def show(study: Study, plan: Plan) -> None:
    curve = study.aim_curve
    made = jobs.awaited("aims", "Weighing revenue against profit", curve, curve.plans)
    plans = with_own(made or [], plan)
    if len(plans) < 2:
        return
    left, right = st.columns([3, 2], gap="medium", vertical_alignment="center")
    with left:
        widgets.chart(aim_curve(plans, plan))
    chosen = right.radio(
        "Plan for",
        range(len(plans)),
        plans.index(plan) if plan in plans else None,
        lambda at: words.name(plans[at]),
        help=words.YARDSTICK,
        captions=[f"{count(len(p.decisions), 'decision')}: {words.effect(p)}" for p in plans],
    )
    if chosen is not None and (other := plans[chosen]) is not plan:
        if not plan.spec.choices:
            state.change(study.with_plan(other))
        spec = aimed(study.recipe.plan, revenue_weight(other))
        state.change(study.with_recipe(replace(study.recipe, plan=spec)))
    if ideas := state.memo("left-out", (plan, curve), lambda: words.left_out(study, plan, plans)):
        label = f"Left out, though better on both counts: {count(len(ideas), 'idea')}"
        with st.expander(label, type="compact"):
            widgets.points(ideas)
