"""Maps of products and locations, where a click leads to a profile."""

from functools import partial

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from hicoab_core.factors.groups import store_groups
from hicoab_core.factors.headings import spoken_value
from hicoab_core.factors.product_sets import text_attributes
from hicoab_core.present import theme
from hicoab_core.present.figures import profiles as figures
from hicoab_core.present.sentences import factors as words
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.factors import profiles
from hicoab_core.ui.shell import guarded


@st.fragment
@guarded()
def show(study: Study) -> None:
    factors, history = study.factors, study.history
    sales = {
        "product": factors.places.sold.sum(axis=0),
        "location": factors.places.sold.sum(axis=1),
    }
    names = {"product": history.product_names, "location": history.location_names}
    kinds = ["product", "location"] if len(history.locations) > 1 else ["product"]
    subjects = [
        (kind, int(at)) for kind in kinds for at in np.argsort(-sales[kind]) if sales[kind][at] > 0
    ]
    if not subjects:
        return
    key = state.widget_key("profile-of")
    if st.session_state.get(key) not in subjects:
        pooled = history.products.index.isin(history.pooled_products)
        st.session_state[key] = min(subjects, key=lambda s: s[0] != "product" or pooled[s[1]])
    chosen_kind, chosen = st.session_state[key]
    across, up = _axes(study)
    for side, (kind, column) in enumerate(
        zip(kinds, st.columns(len(kinds), gap="large"), strict=True)
    ):
        chart = figures.point_map(
            "Products" if kind == "product" else f"{factors.noun.capitalize()}s",
            names[kind],
            (across[side], up[side]),
            sales[kind],
            _colours(study)
            if kind == "product"
            else store_groups(factors, study.recipe.factors).labels,
            chosen if kind == chosen_kind else None,
        )
        with column:
            _clickable(chart, kind, key)
    with st.container(border=True):
        nouns = {"product": "Product", "location": factors.noun.capitalize()}
        st.selectbox(
            "Profile of",
            subjects,
            key=key,
            format_func=lambda each: f"{nouns[each[0]]} · {names[each[0]][each[1]]}",
            width=480,
        )
        (profiles.product if chosen_kind == "product" else profiles.location)(study, chosen)


def _axes(study: Study) -> list[tuple[figures.MapAxis, figures.MapAxis]]:
    """Two chosen measures, each as an axis for products and one for locations."""
    factors = study.factors
    measures = {
        f"{number}. {words.name(study, factor)}": partial(figures.factor_axes, factors, factor)
        for number, factor in enumerate(factors.found, 1)
    }
    measures["Size of sales"] = partial(figures.sales_axes, factors)
    measures["Recent trend"] = partial(figures.trend_axes, factors)
    columns = zip(st.columns(2, gap="large"), ("Across", "Up"), strict=True)
    return [
        measures[column.selectbox(label, list(measures), at)]()
        for at, (column, label) in enumerate(columns)
    ]


def _colours(study: Study) -> list[str]:
    """The coarsest attribute, if there are colours enough for it."""
    table = study.history.products
    for name in text_attributes(study.history):
        if table[name].nunique(dropna=False) <= len(theme.CATEGORICAL):
            return [spoken_value(value) for value in table[name].fillna("Unknown")]
    return [""] * len(table)


def _clickable(chart: go.Figure, kind: str, subject_key: str) -> None:
    key = state.widget_key(f"map-of-{kind}s")

    def clicked() -> None:
        for point in st.session_state[key]["selection"]["points"][-1:]:
            st.session_state[subject_key] = (kind, int(point["customdata"]))

    widgets.chart(chart, key, on_select=clicked, selection_mode="points")
