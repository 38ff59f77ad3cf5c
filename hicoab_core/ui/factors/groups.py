"""Store groups: what each over- and under-buys, and the user's edits."""

import pandas as pd
import streamlit as st

from hicoab_core.factors.groups import MOST_GROUPS, LocationGroups, StoreGroup, store_groups
from hicoab_core.present import formats, text
from hicoab_core.present.figures.factors import standout_bars
from hicoab_core.present.sentences import factors as words
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets

_MOST_NAMED = 4


def show(study: Study) -> None:
    factors = study.factors
    grouping = store_groups(factors, study.recipe.factors)
    widgets.section(
        words.groups_headline(factors, grouping), words.groups_steadiness(factors, grouping)
    )
    shown = grouping.groups[: 2 * MOST_GROUPS] if len(grouping.groups) > 1 else ()
    places = widgets.grid(2)
    for at, group in enumerate(shown):
        with next(places).container(border=True, height="stretch", gap="xsmall"):
            _card(study, group, at)
    _editor(study, grouping)


def _card(study: Study, group: StoreGroup, number: int) -> None:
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


def _editor(study: Study, grouping: LocationGroups) -> None:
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
