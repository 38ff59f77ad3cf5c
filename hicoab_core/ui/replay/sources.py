"""A gain in money, by month and by group of locations."""

import streamlit as st

from hicoab_core.present.gain_sources import GainSources, location_groupings
from hicoab_core.ui import state, widgets
from hicoab_core.ui.shell import guarded


@st.fragment
@guarded()
def show(sources: GainSources, name: str) -> None:
    groupings, grouping = dict(location_groupings(sources.study)), None
    charts = [sources.by_month()]
    if groupings:
        key = state.widget_key(f"{name} grouping")
        chosen = st.selectbox("Group locations by", list(groupings), key=key, width=320)
        grouping = chosen, groupings[chosen]
        charts.append(sources.by_group(*grouping))
    widgets.charts(*charts)
    with st.expander("The figures, month by month"):
        table = sources.table(grouping)
        widgets.note(sources.note)
        money = dict.fromkeys(table.select_dtypes("number"), "%,.0f")
        widgets.table(table, name, money, currency=sources.study.history.currency)
