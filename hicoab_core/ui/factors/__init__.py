"""The Factors page: what sells where and when."""

from dataclasses import replace

import streamlit as st

from hicoab_core.present.sentences import factors as words
from hicoab_core.study.factors.loadings import Factors, FactorSet
from hicoab_core.study.factors.spec import Side
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.factors import cards, tastes

_SIDES: dict[Side, str] = {"actions": "What is offered", "contexts": "Where and when"}
_RAW = "raw_factors"


def show() -> None:
    study = state.study()
    found = study.factors
    assert found is not None and study.fit is not None
    factors = found.raw if st.session_state.get(_RAW) else found.varimax
    if not factors.count:
        widgets.answer(
            words.headline(study, factors),
            detail="A longer history, a table of product attributes, or prices and ranges that "
            "vary more would give the model something to find.",
        )
        widgets.next_step("Features", "Review the features")
        return
    cut = f" These are the strongest {factors.count} of {found.rank}." * (
        factors.count < found.rank
    )
    widgets.answer(
        words.headline(study, factors),
        detail=f"{words.MEANING} Its share is of the model, not of your money.{cut}",
    )
    cards.overview(study, factors, range(factors.count))
    widgets.next_step("Replay", "Replay history with HiCCAB in charge")
    cards.explore(study, factors, can_rename=factors is found.varimax)
    tastes.show(study, study.fit)
    widgets.section("Behind the factors")
    _settings(study, found)
    _table(study, factors)


def _settings(study: Study, found: Factors) -> None:
    spec = study.recipe.factors
    with st.expander("Settings", icon=":material/settings:"):
        st.toggle(
            "Show raw loadings",
            key=_RAW,
            help="The singular vectors of Θ, before the varimax rotation that makes them easier "
            "to read. Both describe the same model.",
        )
        with st.form("factors", border=False):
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
            if any(study.factor_names):
                widgets.note("A change here makes new factors, which do not keep your names.")
            if st.form_submit_button("Apply"):
                changed = replace(spec, side=side, count=count, kaiser=kaiser)
                state.change_recipe(replace(study.recipe, factors=changed))


def _table(study: Study, factors: FactorSet) -> None:
    panel = st.expander("Every loading", icon=":material/table:", on_change="rerun")
    if panel.open:
        with panel:
            table = words.loadings_table(study, factors)
            widgets.table(table, "loadings", dict.fromkeys(table.columns[-3:], "%.3f"))
