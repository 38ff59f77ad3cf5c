"""The Factors page: what sells where and when."""

import pandas as pd
import streamlit as st

from hicoab_core.factors import wording
from hicoab_core.factors.groups import MOST_GROUPS, LocationGroups, StoreGroup, store_groups
from hicoab_core.factors.loadings import LoadingSet
from hicoab_core.factors.openings import COVERAGE, LISTING_SHARE, openings
from hicoab_core.factors.spec import Side
from hicoab_core.present import formats, text
from hicoab_core.present.figures.factors import MOST_BARS, loading_bars, standout_bars
from hicoab_core.present.sentences import factors as words
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.factors import cards, profiles
from hicoab_core.ui.factors.cards import naming_form

_MOST_NAMED = 4
_SIDES: dict[Side, str] = {"actions": "What is offered", "contexts": "Where and when"}


def show() -> None:
    study = state.study()
    widgets.answer(words.headline(study, words.TWO_LINES), detail=words.scope(study.factors))
    cards.confirm_words(study)
    views = {"Factors": cards.show} if study.factor_entries else {}
    views["Explore"] = profiles.show
    if len(study.history.locations) > 1:
        views["Where else would this sell?"] = _openings
        views["Store groups"] = _store_groups
    if study.factors.untold:
        views.setdefault("Factors", cards.show)
    views["Raw loadings"] = _raw_loadings
    widgets.views("factors-tab", views, study)
    widgets.next_step("Replay", "Replay history with HiCCAB in charge")


def _openings(study: Study) -> None:
    fit, factors, history = study.fits.get("lines"), study.searched_factors, study.history
    if fit is None:
        widgets.notice("This comes from the default method. Making a plan fits that.")
        return
    noun, names, places = factors.noun, history.product_names, history.location_names
    rows = state.memo("openings", (fit,), lambda: openings(factors, study.offers, fit.model))
    if rows.empty:
        widgets.section(f"No {noun} lacks a product that its look-alikes sell well")
        return
    totals = rows.groupby("product")["sales"].sum()
    widgets.section(
        f"{names[int(totals.idxmax())]} could sell about "
        f"{wording.money_rate(factors, totals.max())} in the {noun}s that lack it",
        f"Each figure is the product's sales elsewhere in the last quarter, scaled to the {noun}'s "
        f"size and tastes, less {1 - LISTING_SHARE:.0%} because new listings can disappoint. The "
        f"range from low to high is an {COVERAGE:.0%} interval. Some of these sales would come "
        f"from the {noun}'s other products, which the Plan page allows for.",
    )
    money = {"sales": f"Sales a {history.period_length}", "low": "Low", "high": "High"}
    sheet = {
        "Product": [names[at] for at in rows["product"]],
        noun.capitalize(): [places[at] for at in rows["location"]],
        **{heading: rows[column].round(2) for column, heading in money.items()},
        "Look-alikes with it": rows["stocking"],
        "Sold there before": rows["before"].map({True: "Yes", False: "No"}),
    }
    forms = dict.fromkeys(money.values(), "%,.0f" if rows["sales"].median() >= 10 else "money")
    widgets.table(pd.DataFrame(sheet), "where else it would sell", forms, True, history.currency)


def _store_groups(study: Study) -> None:
    factors = study.factors
    grouping = store_groups(factors, study.recipe.factors)
    widgets.section(
        words.groups_headline(factors, grouping), words.groups_steadiness(factors, grouping)
    )
    shown = grouping.groups[: 2 * MOST_GROUPS] if len(grouping.groups) > 1 else ()
    places = widgets.grid(2)
    for at, group in enumerate(shown):
        with next(places).container(border=True, height="stretch", gap="xsmall"):
            _group_card(study, group, at)
    _group_editor(study, grouping)


def _group_card(study: Study, group: StoreGroup, number: int) -> None:
    sales = study.factors.places.sold.sum(axis=1)
    largest = [at for at in (-sales).argsort() if group.members[at]]
    names = [study.history.location_names[at] for at in largest[:_MOST_NAMED]]
    more = "…" if len(largest) > _MOST_NAMED else "."
    size = formats.count(len(largest), study.factors.noun)
    st.markdown(f"#### {text.markdown(group.name)}", anchors=False)
    widgets.note(
        f"{size}, {sales[largest].sum() / sales.sum():.0%} of sales: {', '.join(names)}{more}"
    )
    if group.over or group.under:
        widgets.chart(standout_bars("", group.over + group.under), f"group-{number}")
    else:
        st.markdown(words.group_sentence(group))


def _group_editor(study: Study, grouping: LocationGroups) -> None:
    table, noun = words.group_sheet(study, grouping), study.factors.noun
    with st.expander("Edit the groups", icon=":material/edit:"):
        widgets.note(
            f"Type a group's name beside a {noun} to move it, or a new name to start a group."
        )
        with st.form("store-groups", border=False):
            edited = st.data_editor(
                table,
                key=state.widget_key(f"store-groups-{hash(grouping.labels)}"),
                hide_index=True,
                height=widgets.table_height(len(table)),
                disabled=table.columns[:-1],
                column_config={"Group": st.column_config.TextColumn(max_chars=60)},
            )
            if st.form_submit_button("Save the groups"):
                state.change_settings("factors", groups=_members(edited))
        if study.recipe.factors.groups and st.button("Go back to the suggested groups"):
            state.change_settings("factors", groups={})
    widgets.csv_download(table, "store groups", "Download the groups")


def _members(table: pd.DataFrame) -> dict[str, tuple[str, ...]]:
    """Every location is kept, so that later sales cannot move it. A blank takes the suggestion."""
    names = table["Group"].fillna("").str.strip()
    return {str(name): tuple(ids) for name, ids in table["Location"].groupby(names) if name}


def _raw_loadings(study: Study) -> None:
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
    _loading_settings(study)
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


def _loading_settings(study: Study) -> None:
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
