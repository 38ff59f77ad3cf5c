"""What all the factors add up to: tastes by place and season, and the paper's flavour table."""

import numpy as np
import streamlit as st

from hicoab_core.evidence.fit import Fit
from hicoab_core.factors.tables import (
    attribute_groups,
    context_groups,
    flavour_table,
    taste_table,
)
from hicoab_core.features.columns import readable
from hicoab_core.present import formats
from hicoab_core.present.figures import loadings as figures
from hicoab_core.study.study import Study
from hicoab_core.ui import widgets
from hicoab_core.ui.shell import guarded


@st.fragment
@guarded()
def show(study: Study, fit: Fit) -> None:
    attributes, contexts = attribute_groups(fit, study.history), context_groups(fit)
    if not attributes:
        return
    widgets.section("All the factors together")
    left, right = st.columns(2, gap="large")
    attribute = left.selectbox("Products by", attributes, format_func=readable)
    if contexts:
        context = right.selectbox("Across", contexts, format_func=readable)
        table = taste_table(fit, study.history, attribute, context)
        if table.to_numpy().any():
            widgets.chart(figures.tastes(study, table, attribute, context))
            named = table.reset_index(names=attribute, allow_duplicates=True)
            widgets.csv_download(named, "tastes")
        else:
            widgets.notice(
                f"The model finds no link between {readable(attribute).lower()} and "
                f"{readable(context).lower()}."
            )
    _flavours(study, fit, attribute)


def _flavours(study: Study, fit: Fit, attribute: str) -> None:
    history = study.history
    chart = st.container()
    periods = np.unique(study.offers.period).tolist()
    period = widgets.period_slider(history, periods, periods[-1])
    table = flavour_table(fit, history, study.offers, period, attribute)
    with chart:
        widgets.chart(figures.flavours(table, attribute, formats.period_name(history, period)))
    widgets.csv_download(table.rename(columns=str.capitalize), "flavour table")
