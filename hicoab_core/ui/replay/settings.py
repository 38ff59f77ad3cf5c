"""The choices behind a replay: the rules and the exploration to try, and the finer settings."""

from dataclasses import replace
from typing import Any

import streamlit as st

from hicoab_core.replay.results import ReplaySpec
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets

_SPACES = {
    "shelves": "Real shelves",
    "arms": "Shelves that were run before (finite arms)",
    "box": "The paper's box, widening",
    "ball": "The unit ball",
}
_NOISES = {"coordinate": "Scaled to each column", "isotropic": "The same for all (variance h)"}
_VARIANTS = {"published": "As published", "optimistic-blend": "Optimism with a sparse blend"}


def show(study: Study) -> None:
    spec = study.recipe.replay
    widgets.section(
        "Try it another way",
        "Each run is kept for comparison, and your plan stays as it is. The aim, margins and shelf "
        "rules on the Plan page apply here too.",
    )
    with st.form(state.widget_key("replay")):
        explore = st.toggle("Explore", spec.explore, help="Now and then, stray so as to learn.")
        changes = _rules(study, spec) if study.recipe.method == "lines" else {}
        with st.expander("Settings", icon=":material/settings:", type="compact"):
            changes |= _basics(study, spec) | _exploration(study, spec)
        applied = st.form_submit_button("Apply and replay", icon=":material/play_arrow:")
    if applied:
        spec, saved = replace(spec, explore=explore, **changes), state.study()
        state.put(saved.with_recipe(replace(saved.recipe, replay=spec)))
        jobs.launch_replay(state.workspace(), study.with_recipe(replace(study.recipe, replay=spec)))
        st.rerun()


def _rules(study: Study, spec: ReplaySpec) -> dict[str, Any]:
    """Draw the practical rules. One that equals the plan's is left to follow the plan."""
    plan, length = study.recipe.plan, study.history.period_length
    rules = spec.applied_to(plan)
    practical = st.toggle("Keep to practical rules", rules.practical)
    first, second, third, fourth = st.columns(4)
    decisions = first.number_input("Decisions a review", 1, value=rules.decisions, step=5)
    label = f"{length.capitalize()}s between reviews"
    every = second.number_input(label, 1, value=spec.review_interval(length))
    move = third.number_input("Largest price move (%)", 0, 99, round(100 * rules.largest_move), 5)
    tries = fourth.number_input("Changes tried when exploring", 1, value=spec.tries)
    tried = {"practical": practical, "decisions": decisions, "largest_move": move / 100}
    changed = {key: None if new == getattr(plan, key) else new for key, new in tried.items()}
    return changed | {"review_every": every, "tries": tries}


def _basics(study: Study, spec: ReplaySpec) -> dict[str, Any]:
    space = widgets.choice(
        "What HiCCAB may choose",
        _SPACES,
        spec.space,
        help="Real shelves hold distinct catalogue products at prices in range. The box and the "
        "ball allow actions that no shop could run, so their gains are only of academic interest.",
    )
    first, second, third, fourth = st.columns(4)
    start = first.number_input(
        f"{study.history.period_length.capitalize()}s of history to start from",
        min_value=2,
        value=spec.initial_periods,
        placeholder="Chosen for you",
        help="The paper's t_init. HiCCAB takes over after these.",
    )
    trials = second.number_input(
        "Trials", 1, 10_000, spec.trials, help="More give smoother bands. The paper runs 100."
    )
    seed = third.number_input("Seed", 0, value=spec.seed, help="The same seed, the same replay.")
    every = fourth.number_input(
        "Periods between refits",
        min_value=1,
        value=spec.refit_every,
        placeholder="Chosen for you",
        help="The paper refits every period. Less often is quicker, and learns later.",
    )
    timing = {"initial_periods": start, "refit_every": every}
    return {"space": space, "trials": trials, "seed": seed} | timing


def _exploration(study: Study, spec: ReplaySpec) -> dict[str, Any]:
    variant = spec.variant
    if study.recipe.method == "paper":
        tip = (
            "Optimism favours what was tried least, in every period, so the noise and the schedule "
            "do not apply. It beat the published algorithm in the Lab where few things drive sales."
        )
        variant = widgets.choice("Algorithm", _VARIANTS, variant, help=tip)
    first, second, third = st.columns(3)
    with first:
        noise = widgets.choice(
            "Noise", _NOISES, spec.noise, help="How an exploring choice is varied."
        )
    variance = second.number_input(
        "Variance h", 0.0, value=float(spec.variance), format="%g", help="Larger strays further."
    )
    exponent = third.number_input(
        "Schedule exponent",
        value=float(spec.exponent),
        step=0.1,
        help="HiCCAB explores in periods 1, 2, 3, … raised to this power. Larger explores less.",
    )
    return {"variant": variant, "noise": noise, "variance": variance, "exponent": exponent}
