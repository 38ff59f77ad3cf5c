"""The choices behind a fit."""

from dataclasses import replace

import streamlit as st

from hicoab_core.present.sentences.fit import METHOD_NAMES, METHOD_NOTES
from hicoab_core.study.recipe import FitSpec
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state


def show(study: Study) -> None:
    recipe = study.recipe
    with st.expander("Settings", icon=":material/settings:"), st.form("fit", border=False):
        method = st.radio(
            "Method",
            list(METHOD_NAMES),
            index=list(METHOD_NAMES).index(recipe.method),
            format_func=METHOD_NAMES.__getitem__,
            captions=METHOD_NOTES,
            horizontal=True,
        )
        spec = _fit_spec(recipe.fit)
        applied = st.form_submit_button("Apply and fit")
    if applied:
        changed = study.with_recipe(replace(recipe, method=method, fit=spec))
        state.put(changed)
        jobs.launch_fit(changed)
        st.rerun()


def _fit_spec(spec: FitSpec) -> FitSpec:
    first, second, third = st.columns(3)
    penalty = first.number_input(
        "Penalty λ",
        value=spec.penalty,
        format="%g",
        placeholder="Chosen for you",
        help="A larger penalty keeps fewer patterns. Left empty, it is chosen by testing a range "
        "of values on blocks of time. Each method has its own scale: see The mathematics.",
    )
    tolerances = sorted({1e-2, 1e-3, 1e-4, 1e-5, 1e-6, spec.tol}, reverse=True)
    tol = second.selectbox(
        "Precision",
        tolerances,
        index=tolerances.index(spec.tol),
        format_func="{:g}".format,
        help="The relative duality gap at which the solver stops. Smaller is slower.",
    )
    seed = third.number_input(
        "Seed", min_value=0, value=spec.seed, help="The same seed gives the same resampling."
    )
    exact = st.toggle(
        "Exact leave-one-out",
        spec.exact_loo,
        help="Refit in full for every period left out, in place of the quick approximation.",
    )
    return replace(spec, penalty=penalty, tol=tol, seed=seed, exact_loo=exact)
