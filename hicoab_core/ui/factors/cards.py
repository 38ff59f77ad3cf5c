"""Each factor in words beside its loadings, with its details a click away."""

from collections.abc import Sequence

import plotly.graph_objects as go
import streamlit as st

from hicoab_core.factors import listing, wording
from hicoab_core.factors.factor import Factor, Untold
from hicoab_core.factors.product_sets import name_words
from hicoab_core.factors.store_responses import StoreResponse
from hicoab_core.present import formats, text, theme
from hicoab_core.present.boundaries import match_locations, read_outlines
from hicoab_core.present.figures import factors as figures
from hicoab_core.present.figures.regions import factor_map
from hicoab_core.present.sentences import factors as words
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.shell import guarded

_MOST_UNTOLD = 4
_SECTIONS = {
    ("taste", "theta"): ("Tastes", "What sells more where, or when."),
    ("response", "theta"): ("Responses", "Where shoppers answer more to a cut or a promotion."),
    ("taste", "history"): ("Found only in the sales", words.HISTORY_ONLY),
    ("raw", "theta"): ("Other factors that you named", ""),
}


def show(study: Study) -> None:
    factors = study.factors
    if factors.theta_misses_all:
        widgets.notice(words.missed_by_the_model(study))
        _untold(study, factors.unconfirmed, expanded=True)
    for (kind, source), heading in _SECTIONS.items():
        listed = [e for e in study.factor_entries if (e.kind, e.source) == (kind, source)]
        if listed:
            widgets.section(*heading)
        for entry in listed:
            with st.container(border=True):
                if isinstance(entry.subject, Factor | StoreResponse):
                    _card(study, entry.subject, study.factor_entries.index(entry))
                else:
                    widgets.card(entry.name, entry.sentence)
    if not factors.theta_misses_all:
        _untold(study, factors.untold[:_MOST_UNTOLD], expanded=False)
    if study.factor_entries:
        widgets.note(f"{words.LOADINGS} {words.USUAL_SHARE}")
        with st.container(horizontal=True):
            widgets.csv_download(lambda: words.factor_sheet(study), "factors", "Download factors")
            widgets.csv_download(study.factor_loadings, "factor loadings", "Download loadings")


def _card(study: Study, factor: Factor | StoreResponse, number: int) -> None:
    st.markdown(f"#### {text.markdown(words.name(study, factor, words.TWO_LINES))}", anchors=False)
    money = text.markdown(words.money_moved(study.factors, factor))
    steady = ":green-badge[Steady]" if factor.steady else ":gray-badge[Unsteady: do not rely on it]"
    st.markdown(f":{'blue' if factor.steady else 'gray'}-badge[{money}] {steady}")
    st.markdown(text.markdown(wording.sentence(study.factors, factor)))
    _charts(figures.loading_charts(study.factors, factor), f"factor-{number}")
    with st.container(horizontal=True, vertical_alignment="center"):
        detail = st.toggle("Show detail", key=state.widget_key(f"factor-detail-{number}"))
        with st.popover("Rename", icon=":material/edit:", type="tertiary"):
            _rename(study, factor, number)
    if detail:
        _detail(study, factor, number)


def _charts(charts: Sequence[go.Figure], key: str) -> None:
    """Draw charts in pairs, with titles smaller than the factor's own."""
    for at, (chart, place) in enumerate(zip(charts, widgets.grid(2, "large"), strict=False)):
        with place.container(gap=None):
            st.markdown(f"**{text.markdown(theme.titles(chart)[0])}**")
            widgets.chart(chart.update_layout(title_text=""), f"{key}-{at}")


def _untold(study: Study, listed: Sequence[Untold], expanded: bool) -> None:
    """Show what else Θ̂ holds, so that a change of penalty or encoding can always be seen."""
    if not listed:
        return
    factors, title = study.factors, "Factors of the model that the sales do not clearly bear out"
    panel = st.expander(title, expanded, on_change="rerun")
    for number, untold in enumerate(listed if panel.open else ()):
        with panel:
            widgets.card(*wording.untold_words(factors, untold))
            widgets.note(words.origin(untold.loadings))
            _charts(figures.loading_charts(factors, untold), f"untold-{number}")


def _detail(study: Study, factor: Factor | StoreResponse, number: int) -> None:
    factors, loadings = study.factors, factor.loadings
    fit = words.fit(factors, factor) if isinstance(factor, Factor) else ""
    widgets.note(f"{fit} {words.evidence(factors, factor)} {words.origin(loadings)}")
    tables = {"The products that carry it": listing.by_product(factors, loadings.products)}
    if factor.panel is factors.places:
        by_place = listing.by_level(factors, factors.places, loadings.levels)
        tables[f"The {factors.noun}s that carry it"] = by_place
    charts = [figures.loading_bars(*each, most=figures.MOST_BARS) for each in tables.items()]
    mapped = isinstance(factor, Factor) and factor.panel is factors.places
    drawn = factor_map(study, factor) if isinstance(factor, Factor) and mapped else None
    _charts([*charts, drawn] if drawn else charts, f"factor-{number}-detail")
    if mapped:
        _own_map(study, number)


def _rename(study: Study, factor: Factor | StoreResponse, number: int) -> None:
    keys, suggested = wording.name_keys(factor), wording.suggested_name(study.factors, factor)
    current = words.name(study, factor)
    given = "" if current == suggested else current
    name = naming_form(f"factor-{keys[0]}-{number}", given, suggested)
    if name is not None:
        kept = {key: old for key, old in study.recipe.factors.names.items() if key not in keys}
        state.change_settings("factors", names=kept | {keys[0]: name})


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


def confirm_words(study: Study) -> None:
    """Ask which words in product names should stand in for attributes, where there are none."""
    suggested, kept = name_words(study.history), study.recipe.factors.words
    if not (suggested or kept):
        return
    title = "Words taken from product names" + (": please confirm" if kept is None else "")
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
            state.change_settings("factors", words=tuple(chosen))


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
                state.change(state.study().with_geojson(upload.getvalue()))
        if study.geojson and st.button("Remove the map", key=f"remove-map-{number}"):
            state.change(state.study().with_geojson(b""))
    if study.geojson:
        members = match_locations(read_outlines(study.geojson), study.history)
        placed, total = len(set().union(*members)), len(study.history.locations)
        if placed < total:
            widgets.notice(
                f"Your map has outlines for {placed:,} of {formats.count(total, 'location')}. "
                "Give each feature a property holding a location's id or name.",
                "warning",
            )
