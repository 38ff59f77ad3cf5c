"""A gain in money, by month and by group of locations."""

import streamlit as st

from hicoab_core.present.gain_sources import GainSources, location_groupings
from hicoab_core.ui import state, widgets
from hicoab_core.ui.shell import guarded


@st.fragment
@guarded()
def show(sources: GainSources, name: str) -> None:
    groupings, grouping = dict(location_groupings(sources.study)), None
    columns = st.columns(2 if groupings else 1, gap="large")
    with columns[0]:
        widgets.chart(sources.by_month(), key=f"{name} by month")
    if groupings:
        with columns[1]:
            place = st.container()
            key = state.widget_key(f"{name} grouping")
            chosen = st.selectbox("Group locations by", list(groupings), key=key)
            grouping = chosen, groupings[chosen]
            with place:
                widgets.chart(sources.by_group(*grouping), key=f"{name} by group")
    with st.expander("The figures, month by month"):
        table = sources.table(grouping)
        widgets.note(sources.note)
        money = dict.fromkeys(table.select_dtypes("number"), "%,.0f")
        widgets.table(table, name, money, currency=sources.study.history.currency)
