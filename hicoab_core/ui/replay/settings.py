"""The choices behind a replay."""

from collections.abc import Mapping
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
_PENALTY_RULES = {"cross-validated": "By cross-validation", "paper": "By the paper's formula"}


def show(study: Study) -> None:
    spec = study.recipe.replay
    with st.expander("Settings", icon=":material/settings:"), st.form("replay", border=False):
        basics, exploring, learning = st.tabs(["Replay", "Exploration", "Learning"])
        with basics:
            changes = _basics(study, spec)
        with exploring:
            changes |= _variant(study) | _exploration(spec)
        with learning:
            changes |= _learning(spec)
        applied = st.form_submit_button("Apply and replay")
    if applied:
        changed = study.with_recipe(replace(study.recipe, replay=replace(spec, **changes)))
        state.put(changed)
        jobs.launch_replay(state.workspace(), changed)
        st.rerun()


def _choice(label: str, names: Mapping[str, str], value: str, help: str) -> str:
    options = list(names)
    return st.selectbox(label, options, options.index(value), names.__getitem__, help=help)


def _basics(study: Study, spec: ReplaySpec) -> dict[str, Any]:
    space = _choice(
        "What HiCCAB may choose",
        _SPACES,
        spec.space,
        "Real shelves hold distinct catalogue products at prices in range. The box and the ball "
        "allow actions that no shop could run, so their gains are only of academic interest.",
    )
    first, second, third = st.columns(3)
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
    widgets.note("The rules and margins on the Plan page also apply to real shelves here.")
    return {"space": space, "initial_periods": start, "trials": trials, "seed": seed}


def _variant(study: Study) -> dict[str, Any]:
    if study.recipe.method != "paper":
        return {}
    variant = _choice(
        "Algorithm",
        _VARIANTS,
        study.recipe.replay.variant,
        "Optimism favours what was tried least, in every period, so the noise and schedule below "
        "do not apply. It beat the published algorithm in the Lab where few things drive sales.",
    )
    return {"variant": variant}


def _exploration(spec: ReplaySpec) -> dict[str, Any]:
    explore = st.toggle(
        "Explore", spec.explore, help="Now and then, vary the best choice so as to learn more."
    )
    first, second, third = st.columns(3)
    with first:
        noise = _choice("Noise", _NOISES, spec.noise, "How an exploring choice is varied.")
    variance = second.number_input(
        "Variance h", 0.0, value=float(spec.variance), format="%g", help="Larger strays further."
    )
    exponent = third.number_input(
        "Schedule exponent",
        value=float(spec.exponent),
        step=0.1,
        help="HiCCAB explores in periods 1, 2, 3, … raised to this power. Larger explores less.",
    )
    return {"explore": explore, "noise": noise, "variance": variance, "exponent": exponent}


def _learning(spec: ReplaySpec) -> dict[str, Any]:
    first, second, third = st.columns(3)
    every = first.number_input(
        "Periods between refits",
        min_value=1,
        value=spec.refit_every,
        placeholder="Chosen for you",
        help="The paper refits every period. Less often is quicker, and learns later.",
    )
    with second:
        rule = _choice(
            "Starting penalty λ₀",
            _PENALTY_RULES,
            spec.penalty_rule,
            "The penalty then shrinks with the square root of time.",
        )
    constant = third.number_input(
        "Constant in the formula",
        value=float(spec.penalty_constant),
        step=0.5,
        help="The paper has 2 in its algorithm and 0.5 in its appendix.",
    )
    return {"refit_every": every, "penalty_rule": rule, "penalty_constant": constant}
