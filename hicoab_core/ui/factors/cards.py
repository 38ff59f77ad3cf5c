"""Each factor in words and a chart, with its details a click away."""

from dataclasses import replace
from typing import Any

import streamlit as st

from hicoab_core.factors import wording
from hicoab_core.factors.factor import Factor
from hicoab_core.factors.product_sets import name_words
from hicoab_core.present import formats, text
from hicoab_core.present.boundaries import match_locations, read_outlines
from hicoab_core.present.figures import factors as figures
from hicoab_core.present.figures.regions import factor_map
from hicoab_core.present.sentences import factors as words
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.shell import guarded

CARDS_IN_A_ROW = 3


def overview(study: Study) -> None:
    """The leading steady factors, side by side."""
    shown = study.factors.steady[:CARDS_IN_A_ROW]
    for column, factor in zip(st.columns(len(shown)) if shown else (), shown, strict=True):
        with column.container(border=True, height="stretch", gap="xsmall"):
            st.markdown(f"**{text.markdown(words.name(study, factor))}**")
            _told(study, factor)


def show(study: Study) -> None:
    for number, factor in enumerate(study.factors.found, 1):
        with st.container(border=True):
            _card(study, factor, number)
    widgets.note(words.USUAL_SHARE)
    widgets.csv_download(lambda: words.factor_sheet(study), "factors")


def _card(study: Study, factor: Factor, number: int) -> None:
    factors = study.factors
    left, right = st.columns(2, gap="large")
    with left:
        st.markdown(f"#### {number}\\. {text.markdown(words.name(study, factor))}", anchors=False)
        _told(study, factor)
        widgets.note(f"{words.fit(factors, factor)} {words.evidence(factors, factor)}")
        with st.container(horizontal=True, vertical_alignment="center"):
            detail = st.toggle("Show detail", key=state.widget_key(f"taste-detail-{number}"))
            with st.popover("Rename", icon=":material/edit:", type="tertiary"):
                _rename(study, factor, number)
    with right:
        chart = figures.effect(factors, factor).update_layout(title_text="")
        widgets.chart(
            chart if factor.steady else chart.update_traces(opacity=0.4), f"taste-{number}"
        )
    if detail:
        _detail(study, factor, number)


def _told(study: Study, factor: Factor) -> None:
    money = text.markdown(words.money_moved(study.factors, factor))
    steady = ":green-badge[Steady]" if factor.steady else ":gray-badge[Unsteady: do not rely on it]"
    st.markdown(f":{'blue' if factor.steady else 'gray'}-badge[{money}] {steady}")
    st.markdown(text.markdown(wording.sentence(study.factors, factor)))


def _detail(study: Study, factor: Factor, number: int) -> None:
    factors, lead = study.factors, factor.leanings[0]
    left, right = st.columns(2, gap="large")
    with left:
        widgets.chart(figures.products(factors, factor), f"taste-products-{number}")
    if factor.panel is not factors.places:
        return
    with right:
        places = factor_map(study, factor) or figures.ranked_multiples(
            f"Who buys {wording.what(lead.sets)}",
            study.history.location_names,
            factors.places.multiples(lead.members),
        )
        widgets.chart(places, f"taste-places-{number}")
        _own_map(study, number)


def _rename(study: Study, factor: Factor, number: int) -> None:
    keys, suggested = wording.name_keys(factor), wording.suggested_name(study.factors, factor)
    current = words.name(study, factor)
    name = naming_form(f"taste-{keys[0]}-{number}", current * (current != suggested), suggested)
    if name is not None:
        kept = {key: old for key, old in study.recipe.factors.names.items() if key not in keys}
        change_spec(study, names=kept | {keys[0]: name})


def naming_form(key: str, name: str, suggested: str) -> str | None:
    """The name that the user has just saved, if any."""
    with st.form(f"rename-{key}", border=False):
        name = st.text_input(
            "Name this factor",
            name,
            max_chars=60,
            placeholder=suggested,
            help="Used on every page and in the reports. Leave it empty for the suggested name.",
        )
        return name.strip() if st.form_submit_button("Save name") else None


def change_spec(study: Study, **changes: Any) -> None:
    state.change_recipe(replace(study.recipe, factors=replace(study.recipe.factors, **changes)))


def confirm_words(study: Study) -> None:
    """With no product table, words in the names stand in for attributes."""
    suggested, kept = name_words(study.history), study.recipe.factors.words
    if not (suggested or kept):
        return
    title = "Words taken from product names" + ": please confirm" * (kept is None)
    with st.expander(title, icon=":material/sell:"), st.form("name-words", border=False):
        chosen = st.pills(
            "Keep the words that say what kind of product it is.",
            list(dict.fromkeys([*suggested, *(kept or ())])),
            selection_mode="multi",
            default=suggested if kept is None else kept,
            format_func=text.markdown,
            wrap=True,
        )
        if st.form_submit_button("Use these words"):
            change_spec(study, words=tuple(chosen))


def _own_map(study: Study, number: int) -> None:
    with st.popover("Use your own map", icon=":material/map:", type="tertiary"):
        upload = st.file_uploader(
            "Outlines of your regions, as GeoJSON",
            type=["geojson", "json"],
            key=f"own-map-{number}",
            help="A property of each feature should hold a location's id or name, or a value "
            "from the location table such as its state.",
        )
        if upload is not None and st.button("Draw this map", key=f"draw-map-{number}"):
            with guarded():
                read_outlines(upload.getvalue())
                state.put(state.study().with_geojson(upload.getvalue()))
                st.rerun()
        if study.geojson and st.button("Remove the map", key=f"remove-map-{number}"):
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
