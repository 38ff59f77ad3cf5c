"""The factors of the fitted Θ, raw or rotated, for those who want the model itself."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from hicoab_core.evidence.fit import Fit
from hicoab_core.factors.loadings import Loadings, LoadingSet
from hicoab_core.factors.names import counterparts
from hicoab_core.factors.spec import Side
from hicoab_core.present import text
from hicoab_core.present.figures import loadings as figures
from hicoab_core.present.sentences import factors as factor_words
from hicoab_core.present.sentences import loadings as words
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.factors import combined
from hicoab_core.ui.factors.cards import naming_form

_SIDES: dict[Side, str] = {"actions": "What is offered", "contexts": "Where and when"}


def show(study: Study) -> None:
    found, fit = study.loadings, study.fit
    assert found is not None and fit is not None
    if not found.rank:
        widgets.notice("The fitted Θ is zero, so it has no loadings.")
        return
    shown = found.varimax.count
    cut = f" These are the strongest {shown}; Settings shows more." if shown < found.rank else ""
    widgets.note(
        f"The model's table of effects, Θ, has rank {found.rank}. These loadings are in its own "
        "coefficients, so a small product counts as much as a large one, and tastes are mixed with "
        "prices and promotions. In full they multiply back to Θ exactly. Bars on the same side of "
        f"zero in the two charts sell well together.{cut}"
    )
    raw = st.toggle(
        "Show them unrotated",
        key="raw_factors",
        help="The singular vectors of Θ, before the varimax rotation that makes them easier to "
        "read. Both describe the same model.",
    )
    factors = found.raw if raw else found.varimax
    _one_factor(study, fit, factors, can_rename=not raw)
    combined.show(study, fit)
    _settings(study, found)
    _table(study, factors)


def _one_factor(study: Study, fit: Fit, factors: LoadingSet, can_rename: bool) -> None:
    row = st.container(horizontal=True, vertical_alignment="center")
    index = row.pills(
        "Factor",
        range(factors.count),
        default=0,
        required=True,
        wrap=True,
        format_func=lambda at: text.markdown(f"{at + 1} · {words.name(study, factors, at)}"),
        key=state.widget_key(f"factor-of-{factors.count}"),
        label_visibility="collapsed",
    )
    assert index is not None
    if can_rename:
        with row.popover("Rename", icon=":material/edit:", type="tertiary"):
            _rename(study, factors, index)
    held = state.memo(
        "counterparts", (study.factors, factors), lambda: counterparts(study.factors, fit, factors)
    )
    holds = f" It holds most of “{factor_words.name(study, held[index])}”." if index in held else ""
    widgets.note(f"{words.share(factors, index)}. {words.steadiness(factors, index)}{holds}")
    for (side, name), column in zip(_SIDES.items(), st.columns(2, gap="large"), strict=True):
        with column:
            group = _choose_group(getattr(factors, side), name)
            widgets.chart(figures.loadings(factors, index, side, group))


def _choose_group(loadings: pd.DataFrame, label: str) -> str | None:
    """Ask which group of columns to chart, such as "Month". None stands for the largest of all."""
    # Every factor has the same columns, so the first will do for counting them.
    sizes = loadings[loadings["factor"] == 0].groupby("group", sort=False).size()
    return st.selectbox(
        label,
        [None, *sizes.index[sizes > 1]],
        format_func=lambda group: "The largest loadings" if group is None else group,
    )


def _rename(study: Study, factors: LoadingSet, index: int) -> None:
    names = [*study.loading_names, *[""] * (factors.count - len(study.loading_names))]
    name = naming_form(f"loadings-{index}", names[index], words.generated_name(factors, index))
    if name is not None:
        names[index] = name
        state.put(state.study().with_loading_names(tuple(names)))
        st.rerun()


def _settings(study: Study, found: Loadings) -> None:
    spec = study.recipe.factors
    with st.expander("Settings", icon=":material/settings:"), st.form("factors", border=False):
        left, right = st.columns(2)
        side = left.radio(
            "Side to simplify",
            list(_SIDES),
            index=list(_SIDES).index(spec.side),
            format_func=_SIDES.__getitem__,
            horizontal=True,
            help="Varimax gives each factor a few large loadings on this side, and the other "
            "side follows.",
        )
        count = right.number_input(
            "Most factors", 1, 50, spec.count, help=f"The model holds {found.rank}."
        )
        kaiser = st.toggle(
            "Kaiser normalisation",
            spec.kaiser,
            help="Give every column the same say in the rotation, however small its loadings.",
        )
        if any(study.loading_names):
            widgets.note("A change here makes new factors, which do not keep your names.")
        if st.form_submit_button("Apply"):
            changed = replace(spec, side=side, count=count, kaiser=kaiser)
            state.change_recipe(replace(study.recipe, factors=changed))


def _table(study: Study, factors: LoadingSet) -> None:
    panel = st.expander("Every loading", icon=":material/table:", on_change="rerun")
    if panel.open:
        with panel:
            table = words.loadings_table(study, factors)
            widgets.table(table, "loadings", dict.fromkeys(table.columns[-3:], "%.3f"))
