"""The two methods, or this fit and an earlier one, side by side."""

from dataclasses import replace

import streamlit as st

from hicoab_core.evidence.fit import Method
from hicoab_core.present.figures.fit import over_time
from hicoab_core.present.sentences.comparison import differences, scorecard, verdict_between
from hicoab_core.present.sentences.fit import METHOD_NAMES
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.workspace import COMPARED


def show(study: Study) -> None:
    widgets.section("Compare")
    widgets.views("compared", {"The two methods": _methods, "This fit and another": _fits}, study)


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
    for column, (name, study) in zip(st.columns(2, gap="large"), studies.items(), strict=True):
        assert study.fit is not None
        with column:
            st.badge(name, color="gray")
            widgets.chart(over_time(study, study.fit), key=f"compared-{name}")
