"""The Fit page: how well the model predicts, and whether to trust it."""

import streamlit as st

from hicoab_core.evidence.fit import Fit, Method
from hicoab_core.present import formats
from hicoab_core.present.figures import fit as figures
from hicoab_core.present.figures.evidence import evidence_charts
from hicoab_core.present.sentences import fit as words
from hicoab_core.present.sentences.verdict import NOT_AN_EXPERIMENT
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.fit import comparison, settings
from hicoab_core.ui.shell import offer_fit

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
        settings.show(study)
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
    if evidence := evidence_charts(fit):
        widgets.section("What a change does")
        widgets.charts(*evidence)
    _charts(study, fit)
    comparison.show(study)
    widgets.section("Behind the fit")
    settings.show(study)
    _mathematics(study, fit)


def _charts(study: Study, fit: Fit) -> None:
    widgets.section("Predicted against actual")
    names = study.history.location_names
    places = sorted(fit.validation.loo["location"].unique().tolist(), key=names.__getitem__)
    place = None
    if len(places) > 1:
        place = st.selectbox(
            "Location",
            [None, *places],
            format_func=lambda at: "All locations" if at is None else names[at],
            label_visibility="collapsed",
            width=320,
        )
    widgets.chart(figures.over_time(study, fit, place))
    if len(places) > 1:
        widgets.charts(figures.against_baseline(fit), figures.by_location(study, fit))
        widgets.chart(figures.residuals(study, fit))
    else:
        widgets.charts(figures.against_baseline(fit), figures.residuals(study, fit))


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
            f"{fit.rank}. The relative duality gap, which bounds how far this fit can be from the "
            f"best one, is {fit.gap:.1e} (asked for: {study.recipe.fit.tol:.0e})."
        )
        for note in fit.notes:
            widgets.note(note)
        path = [figures.penalty_path(fit)] if len(fit.penalty_path) > 1 else []
        widgets.charts(figures.singular_values(fit), *path)
        accuracy = words.accuracy_table(fit)
        widgets.table(accuracy, "accuracy", dict.fromkeys(accuracy.columns[1:], "percent"))
        history, held_out = study.history, fit.validation.loo
        named = held_out.assign(
            period=history.period_labels(held_out["period"].to_numpy()),
            location=history.locations.index[held_out["location"]],
        )
        label = f"Download all {formats.count(len(named), 'prediction')}"
        widgets.csv_download(named.rename(columns=str.capitalize), "predictions", label)
