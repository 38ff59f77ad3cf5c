"""The Features page: what the model is told about shelves, places and times."""

import pandas as pd
import streamlit as st

from hicoab_core.errors import InputError
from hicoab_core.present import text
from hicoab_core.present.formats import count
from hicoab_core.present.sentences.fit import METHOD_NAMES, METHOD_NOTES
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.present.tables.features import Preview, preview_features
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.features import actions, contexts, form


def show() -> None:
    study = state.study()
    recipe = study.recipe
    # Fixed containers keep the widgets below from being redrawn when warnings come and go.
    with st.container():
        preview = _preview(study)
        if preview:
            _answer(study, preview)
    st.radio(
        "Method",
        list(METHOD_NAMES),
        format_func=METHOD_NAMES.__getitem__,
        captions=METHOD_NOTES,
        horizontal=True,
        help="Each method keeps its own fit, so switching loses nothing.",
        **form.Form((), recipe).bind("method", recipe.method),
    )
    sides = (("What is offered", actions), ("Where and when", contexts))
    for column, (title, side) in zip(st.columns(2, gap="medium", border=True), sides, strict=True):
        with column:
            widgets.section(title)
            try:
                side.show(study.history, recipe)
            except InputError as error:
                widgets.notice(f"{error} Or go back to the defaults below.", "error")
    _reset_button(recipe)
    if preview:
        _tables(preview)


def _preview(study: Study) -> Preview | None:
    """The features' preview, or None after showing why these choices cannot be fitted."""
    history, recipe = study.history, study.recipe
    depends_on = (history, recipe.fit_inputs())
    try:
        return state.memo(
            "features",
            depends_on,
            lambda: preview_features(history, study.offers, recipe.fit_inputs()),
        )
    except InputError as error:
        widgets.answer("These choices cannot be fitted")
        widgets.notice(str(error), "error")
        return None


def _answer(study: Study, preview: Preview) -> None:
    action_size, context_size = len(preview.actions), len(preview.contexts)
    period = study.history.period_length
    subject, each = "product on offer", f"product × location × {period}"
    if study.recipe.method == "paper":
        subject, each = "shelf", f"location × {period}"
    detail = "A change here calls for a new fit."
    if _is_default(study.recipe) and not preview.leaks:
        detail = "The defaults suit these sales, so you can go straight on."
    if preview.shared_shelf and len(study.history.locations) > 1:
        detail += " All locations share one shelf."
    widgets.answer(
        f"The model sees {count(action_size, 'fact')} about each {subject}, "
        f"and {context_size:,} about where and when",
        Stat("Action columns", f"{action_size:,}", "What you decide (dₐ)"),
        Stat("Context columns", f"{context_size:,}", "What you cannot (dₓ)"),
        Stat("Pairings", f"{action_size * context_size:,}", "Summed up in a few factors"),
        Stat("Observations", f"{preview.observations:,}", each.capitalize()),
        detail=detail,
    )
    for leak in preview.leaks:
        widgets.notice(leak, "warning")
    if preview.redundancies:
        label = "Some columns add nothing. That is harmless, but blurs the factors"
        with st.expander(label, icon=":material/info:"):
            for redundancy in preview.redundancies:
                st.markdown(text.markdown(redundancy))
    widgets.next_step("Fit", "See the fit" if study.fit else "On to the fit")


def _defaults(recipe: Recipe) -> dict[str, object]:
    fields = ("lines" if recipe.method == "lines" else "actions", "contexts")
    return {field: getattr(Recipe(), field) for field in fields}


def _is_default(recipe: Recipe) -> bool:
    return all(getattr(recipe, field) == value for field, value in _defaults(recipe).items())


def _reset_button(recipe: Recipe) -> None:
    st.button(
        "Back to the defaults",
        type="tertiary",
        icon=":material/restart_alt:",
        disabled=_is_default(recipe),
        on_click=form.change,
        args=({(field,): value for field, value in _defaults(recipe).items()},),
    )


def _tables(preview: Preview) -> None:
    widgets.section("Every column")
    sides = {"Action columns": preview.actions, "Context columns": preview.contexts}
    for place, (name, columns) in zip(st.columns(2, gap="medium"), sides.items(), strict=True):
        with place:
            widgets.table(pd.DataFrame({name: [each.worded().name for each in columns]}), name)
