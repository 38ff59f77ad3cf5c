"""The factors at a glance, and one of them in detail."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from hicoab_core.present import formats, text
from hicoab_core.present.boundaries import match_locations, read_outlines
from hicoab_core.present.figures import factors as figures
from hicoab_core.present.figures.regions import regional, regions
from hicoab_core.present.sentences import factors as words
from hicoab_core.study.factors.loadings import FactorSet
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.shell import guarded

CARDS_IN_A_ROW = 3


def overview(study: Study, factors: FactorSet, shown: Sequence[int]) -> None:
    across = 2 if len(shown) == 4 else min(CARDS_IN_A_ROW, len(shown))
    for position, index in enumerate(shown):
        if position % across == 0:
            row = st.columns(across)
        with row[position % across].container(border=True, height="stretch", gap="xsmall"):
            _card(study, factors, index)


def _card(study: Study, factors: FactorSet, index: int) -> None:
    title = f"**{index + 1}\\. {text.markdown(words.name(study, factors, index))}**"
    reading = text.markdown(words.reading(factors, index))
    share = words.share(factors, index)
    if factors.stable[index]:
        st.markdown(f"{title}  \n:blue-badge[{share}] :green-badge[Steady]")
        st.markdown(reading)
    else:
        st.markdown(f":gray[{title}]  \n:gray-badge[{share}] :gray-badge[Unsteady]")
        st.markdown(f":gray[{reading}]")


@st.fragment
@guarded()
def explore(study: Study, factors: FactorSet, can_rename: bool) -> None:
    widgets.section("One factor at a time")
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
    st.markdown(text.markdown(words.reading(factors, index)))
    widgets.note(
        f"{words.steadiness(factors, index)} A loading says how strongly something takes part: "
        "bars on the same side of zero in the two charts sell well together."
    )
    left, right = st.columns(2, gap="large")
    with left:
        group = _group(factors.actions, "What is offered")
        widgets.chart(figures.action_loadings(factors, index, group))
    with right:
        group = _group(factors.contexts, "Where and when")
        widgets.chart(figures.context_loadings(factors, index, group))
    places = regions(study, factors, index) if index in regional(factors) else None
    if places is not None:
        widgets.chart(places)
        _own_map(study)


def _group(loadings: pd.DataFrame, side: str) -> str | None:
    sizes = loadings[loadings["factor"] == 0].groupby("group", sort=False).size()
    return st.selectbox(
        side,
        [None, *sizes.index[sizes > 1]],
        format_func=lambda group: "The largest loadings" if group is None else group,
    )


def _rename(study: Study, factors: FactorSet, index: int) -> None:
    names = [*study.factor_names, *[""] * (factors.count - len(study.factor_names))]
    with st.form(f"rename-{index}", border=False):
        name = st.text_input(
            "Name this factor",
            names[index],
            max_chars=60,
            placeholder=words.generated_name(factors, index),
            help="Used on every page and in the reports. Leave it empty for the suggested name.",
        )
        if st.form_submit_button("Save name"):
            names[index] = name.strip()
            state.put(state.study().with_factor_names(tuple(names)))
            st.rerun()


def _own_map(study: Study) -> None:
    with st.popover("Use your own map", icon=":material/map:", type="tertiary"):
        upload = st.file_uploader(
            "Outlines of your regions, as GeoJSON",
            type=["geojson", "json"],
            help="A property of each feature should hold a location's id or name, or a value "
            "from the location table such as its state.",
        )
        if upload is not None and st.button("Draw this map"):
            with guarded():
                read_outlines(upload.getvalue())
                state.put(state.study().with_geojson(upload.getvalue()))
                st.rerun()
        if study.geojson and st.button("Remove the map"):
            state.put(state.study().with_geojson(b""))
            st.rerun()
    if study.geojson:
        members = match_locations(read_outlines(study.geojson), study.history)
        placed, total = len(set().union(*members)), len(study.history.locations)
        if placed < total:
            widgets.notice(
                f"Your map has outlines for {placed:,} of {formats.count(total, 'location')}. "
                "Give each feature a property holding a location's id or name.",
                "warning",
            )
