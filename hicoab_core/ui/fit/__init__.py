"""The Fit page: how well the model predicts, and whether to trust it."""

from dataclasses import replace

import streamlit as st

from hicoab_core.evidence.fit import Fit, Method
from hicoab_core.present.figures import fit as figures
from hicoab_core.present.reports.sections.accuracy import predictions
from hicoab_core.present.sentences import fit as words
from hicoab_core.present.sentences.comparison import differences, scorecard, verdict_between
from hicoab_core.present.sentences.fit import METHOD_NAMES
from hicoab_core.present.sentences.verdict import NOT_AN_EXPERIMENT
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.shell import offer_fit
from hicoab_core.ui.workspace import COMPARED

_OBJECTIVES: dict[Method, tuple[str, str]] = {
    "lines": (
        r"\hat\Theta = \arg\min_\Theta \; \mathrm{loss}\big(b_i + a_i^\top \Theta x_i\big)"
        r" + \lambda \lVert \Theta \rVert_*",
        "Each product on offer has an appeal, made of a baseline b and of its action a paired with "
        "its context x. The loss is that of a logit model of how a shelf's units split between "
        "its products. A second model says how the shelf's total follows its appeal.",
    ),
    "paper": (
        r"\hat\Theta = \arg\min_\Theta \frac{1}{2n} \sum_i (a_i^\top \Theta x_i - y_i)^2"
        r" + \lambda \lVert \Theta \rVert_*",
        "Each location's total y is explained by its shelf a paired with its context x.",
    ),
}


def show() -> None:
    study = state.study()
    fit = study.fit
    if fit is None:
        offer_fit(study)
        _settings(study)
        return
    widgets.answer(words.headline(study, fit), *words.key_figures(study, fit))
    widgets.verdict(fit.assessment)
    widgets.notice(NOT_AN_EXPERIMENT)
    if not fit.converged:
        widgets.notice(
            "The solver stopped before it could certify this fit, so the figures may shift. "
            "Try a larger penalty or fewer features.",
            "warning",
        )
    if not fit.rank and study.recipe.fit.penalty is not None:
        widgets.notice("Your penalty leaves no factor. Lower it under Settings.", "warning")
    widgets.next_step("Factors", "See what drives sales")
    if evidence := figures.evidence_charts(fit):
        widgets.section("What a change does")
        widgets.charts(*evidence)
    _charts(study, fit)
    widgets.section("Compare")
    widgets.views("compared", {"The two methods": _methods, "This fit and another": _fits}, study)
    widgets.section("Behind the fit")
    _settings(study)
    _mathematics(study, fit)


def _charts(study: Study, fit: Fit) -> None:
    widgets.section("Predicted against actual")
    names = study.history.location_names
    places = sorted(fit.validation.loo["location"].unique().tolist(), key=names.__getitem__)
    place = None
    if len(places) > 1:
        menu = {None: "All locations"} | {at: names[at] for at in places}
        place = widgets.choice("Location", menu, None, label_visibility="collapsed", width=320)
    widgets.chart(figures.over_time(study, fit, place))
    widgets.chart(figures.residuals(study, fit))


def _mathematics(study: Study, fit: Fit) -> None:
    panel = st.expander(
        "The mathematics", icon=":material/function:", key="mathematics", on_change="rerun"
    )
    if not panel.open:
        return
    with panel:
        formula, meaning = _OBJECTIVES[fit.method]
        st.latex(formula)
        widgets.note(meaning)
        rows, columns = fit.theta.shape
        widgets.note(
            f"Θ links {rows:,} action columns to {columns:,} context columns and has rank "
            f"{fit.rank}, at the penalty λ = {fit.penalty:.3g}. The relative duality gap, which "
            f"bounds how far this fit can be from the best one, is {fit.gap:.1e}."
        )
        for note in fit.notes:
            widgets.note(note)
        widgets.chart(figures.singular_values(fit))
        if len(fit.penalty_path) > 1:
            widgets.note("The penalties that were tried, with their error on held-out blocks:")
            tried = fit.penalty_path[["penalty", "error", "rank"]].rename(columns=str.capitalize)
            widgets.table(tried, "penalties", {"Penalty": "%.3g", "Error": "%.4g"}, download=False)
        accuracy = words.accuracy_table(fit)
        widgets.table(accuracy, "accuracy", dict.fromkeys(accuracy.columns[1:], "percent"))
        widgets.csv_download(
            lambda: predictions(study, fit).rows, "predictions", "Download every prediction"
        )


def _settings(study: Study) -> None:
    recipe = study.recipe
    with st.expander("Settings", icon=":material/settings:"), st.form("fit", border=False):
        penalty = st.number_input(
            "Penalty λ",
            value=recipe.fit.penalty,
            format="%g",
            placeholder="Chosen for you",
            help="A larger penalty keeps fewer patterns. Left empty, it is chosen by testing a "
            "range of values on blocks of time, which are listed under The mathematics.",
            width=320,
        )
        exact = st.toggle(
            "Exact leave-one-out",
            recipe.fit.exact_loo,
            help="Refit in full for every period left out, in place of the quick approximation.",
        )
        applied = st.form_submit_button("Apply and fit")
    if applied:
        spec = replace(recipe.fit, penalty=penalty, exact_loo=exact)
        changed = study.with_recipe(replace(recipe, fit=spec))
        state.put(changed)
        jobs.launch_fit(changed)
        st.rerun()


def _methods(study: Study) -> None:
    """Show the two methods side by side, or offer to fit the other one."""
    other: Method = "paper" if study.recipe.method == "lines" else "lines"
    name = METHOD_NAMES[other]
    if other in study.fits:
        switched = state.memo(
            "other method",
            (study,),
            lambda: study.with_recipe(replace(study.recipe, method=other)),
        )
        _side_by_side({METHOD_NAMES[study.recipe.method]: study, name: switched})
        if st.button(f"Switch to {name.lower()}"):
            state.change_recipe(method=other)
    elif not jobs.watch("other method"):
        widgets.note(
            "Product lines learns from each product's own sales; the paper's method from each "
            "location's total alone."
        )
        if st.button(f"Fit {name.lower()} too"):
            jobs.start(
                "other method",
                f"Fitting {name.lower()}",
                lambda job: study.fitted(job.progress, other),
            )


def _fits(study: Study) -> None:
    """Show this fit beside a kept one, and offer to keep this one or to upload another."""
    workspace = state.workspace()
    kept = workspace.study(COMPARED)
    if kept is not None and kept.fit is not None and kept.fit is not study.fit:
        _side_by_side({"This fit": study, "The kept fit": kept})
        changed = differences(study.recipe, kept.recipe)
        if len(changed):
            widgets.table(changed, "differences", download=False)
    elif kept is not None:
        widgets.notice("Kept. Change the features or the settings and fit again to see both.")
    else:
        widgets.note("Keep this fit, then change anything and fit again. Or choose a saved study.")
    if st.button("Keep this fit to compare", disabled=kept is not None and kept.fit is study.fit):
        workspace.keep_study(study, COMPARED)
        st.rerun()
    upload = st.file_uploader(
        "Or compare with a saved study", key=state.widget_key("study to compare")
    )
    if upload is not None and st.button("Compare with it"):
        opened = Study.open(upload.getvalue())
        if opened.fit is None:
            widgets.notice("That study has no fit. Open it from Home and fit it first.", "error")
            return
        workspace.keep_study(opened, COMPARED)
        st.rerun()


def _side_by_side(studies: dict[str, Study]) -> None:
    widgets.notice(verdict_between(studies))
    widgets.table(scorecard(studies), "comparison", download=False)
    widgets.note("Each fit has its own simple forecast: the same model with the actions left out.")
