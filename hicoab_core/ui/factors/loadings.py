"""The raw loadings of the fitted Θ, rotated or not, for those who want the model itself."""

import streamlit as st

from hicoab_core.factors.loadings import LoadingSet
from hicoab_core.factors.spec import Side
from hicoab_core.present import text
from hicoab_core.present.figures.factors import MOST_BARS, loading_bars
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.factors.cards import naming_form

_SIDES: dict[Side, str] = {"actions": "What is offered", "contexts": "Where and when"}


def show(study: Study) -> None:
    found = study.loadings
    assert found is not None
    if not found.rank:
        widgets.notice("The fitted Θ is zero, so it has no loadings.")
        return
    widgets.note(
        f"The model's table of effects, Θ, has rank {found.rank}. These loadings are in its own "
        "coefficients, so a small product counts as much as a large one, and tastes are mixed with "
        "prices and promotions. Settings can show them all, and then they multiply back to Θ."
    )
    rotated = not st.toggle("Show them before the varimax rotation", key="raw_factors")
    loadings = found.varimax if rotated else found.raw
    _one_factor(loadings, study.loading_names if rotated else None)
    _settings(study)
    panel = st.expander("Every loading", icon=":material/table:", on_change="rerun")
    if panel.open:
        with panel:
            table = loadings.table()
            widgets.table(table, "loadings", dict.fromkeys(table.select_dtypes(float), "%.3f"))


def _one_factor(loadings: LoadingSet, given: tuple[str, ...] | None) -> None:
    """Chart the factor that the user picks. `given` is None where factors cannot be named."""
    names = [*(given or ()), *[""] * loadings.count][: loadings.count]
    row = st.container(horizontal=True, vertical_alignment="center")
    index = row.pills(
        "Factor",
        range(loadings.count),
        default=0,
        required=True,
        wrap=True,
        format_func=lambda at: text.markdown(f"{at + 1} · {names[at] or loadings.led_by(at)}"),
        key=state.widget_key(f"factor-of-{loadings.count}"),
        label_visibility="collapsed",
    )
    assert index is not None
    if given is not None:
        with row.popover("Rename", icon=":material/edit:", type="tertiary"):
            name = naming_form(f"loadings-{index}", names[index], loadings.led_by(index))
        if name is not None:
            state.change(
                state.study().with_loading_names([*names[:index], name, *names[index + 1 :]])
            )
    steady = "steady" if loadings.stable[index] else "unsteady, so do not rely on it"
    widgets.note(f"This is {loadings.shares[index]:.0%} of Θ. In refits it is {steady}.")
    sides = zip(_SIDES.values(), loadings.sides(index), strict=True)
    widgets.charts(*(loading_bars(title, rows, most=MOST_BARS) for title, rows in sides))


def _settings(study: Study) -> None:
    spec = study.recipe.factors
    with st.expander("Settings", icon=":material/settings:"), st.form("factors", border=False):
        left, right = st.columns(2)
        side = left.radio(
            "Side to simplify",
            list(_SIDES),
            index=list(_SIDES).index(spec.side),
            format_func=_SIDES.__getitem__,
            horizontal=True,
            help="Varimax gives each factor a few large loadings on this side.",
        )
        count = right.number_input("Most factors", 1, 50, spec.count)
        kaiser = st.toggle(
            "Kaiser normalisation",
            spec.kaiser,
            help="Give every column the same say in the rotation, however small its loadings.",
        )
        if any(study.loading_names):
            widgets.note("A change here makes new factors, which do not keep your names.")
        if st.form_submit_button("Apply"):
            state.change_settings("factors", side=side, count=count, kaiser=kaiser)
