"""The calendar's changes to review, its rules, and the draft as a grid to edit."""

from typing import Any

import streamlit as st

from hicoab_core.present import formats, text
from hicoab_core.present.sentences import promotions as words
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.present.tables.promotions import DraftGrid, order_table
from hicoab_core.promotions.calendar import PromotionCalendar
from hicoab_core.promotions.changes import CalendarChange
from hicoab_core.promotions.ledger import PromotionLedger
from hicoab_core.promotions.saved import CalendarLines
from hicoab_core.promotions.spec import CalendarChoice
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets


def changes(study: Study, ledger: PromotionLedger) -> None:
    spec = study.recipe.calendar
    planner = study.calendar_planner
    if not jobs.awaited("changes", "Valuing every change", planner, lambda _: planner.options):
        return
    calendar = state.memo("calendar", (planner, spec), study.calendar)
    draft = "your draft" if study.calendar_draft else "last year's promotions on today's range"
    widgets.section(words.calendar_headline(calendar), f"Against {draft}.")
    if figures := words.calendar_figures(calendar):
        widgets.figures(*figures)
    widgets.verdict(calendar.assessment)
    with st.container(gap="xsmall"):
        for number, change in enumerate(calendar.changes, start=1):
            _card(study, calendar, number, change)
    refused = [choice for choice in spec.choices if choice.status != "accepted"]
    with st.expander(f"Rules, and {formats.count(len(refused), 'change')} set aside"):
        st.markdown("\n".join(f"- {text.markdown(rule)}" for rule in calendar.rules))
        most = st.number_input("Most changes", 0, value=spec.changes, width=240)
        floor = st.number_input(
            "Least revenue (% of draft)", 0.0, 100.0, 100 * spec.revenue_floor, 1.0, width=240
        )
        state.change_settings("calendar", changes=most, revenue_floor=round(floor / 100, 6))
        for choice in refused:
            label = text.markdown(f"Allow again: {choice.words}")
            if st.button(label, choice.key, type="tertiary"):
                others = tuple(other for other in spec.choices if other != choice)
                state.change_settings("calendar", choices=others)
    agreed = sum(CalendarChoice(change.key) in spec.choices for change in calendar.changes)
    settled = planner.best(spec, accepted_only=True) if agreed else calendar
    which = formats.count(len(settled.changes), "accepted change" if agreed else "change")
    widgets.section(
        f"Put {which} into practice", "Plans, forecasts and tests follow a saved calendar."
    )
    if len(settled.changes) < agreed:
        widgets.notice("An accepted change needs a slot or gap that another frees.", "warning")
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Save the calendar", type="primary"):
            state.change(study.with_calendar(settled))
        if study.saved_calendar and st.button("Forget the saved calendar"):
            state.change(study.with_calendar(None))
        widgets.csv_download(
            lambda: order_table(settled.planned, study.forecaster),
            "calendar",
            "Units and stock for each promotion",
        )
        widgets.csv_download(settled.table, "calendar-lines", "Every line of every shelf")


def _card(study: Study, calendar: PromotionCalendar, number: int, change: CalendarChange) -> None:
    choices, accepted = study.recipe.calendar.choices, CalendarChoice(change.key)
    sentence, worth = words.change_words(calendar, change)
    card = st.container(border=True, horizontal=True, vertical_alignment="center", wrap=False)
    badge = ":green-badge[:material/check: Accepted] " if accepted in choices else ""
    card.container().markdown(
        f"{badge}**{text.markdown(f'{number}. {sentence}')}**  \n{text.markdown(worth)}"
    )
    buttons = {
        "Accept": [*choices, accepted],
        "Reject": [*choices, CalendarChoice(change.idea, "rejected", sentence)],
    }
    if change.old:
        buttons["Lock"] = [*choices, CalendarChoice(change.old.key, "locked", sentence)]
    if accepted in choices:
        buttons = {"Undo": [choice for choice in choices if choice != accepted]}
    for label, outcome in buttons.items():
        if card.button(
            label, f"{label}-{change.key}", type="secondary" if label == "Accept" else "tertiary"
        ):
            state.change_settings("calendar", choices=tuple(outcome))


def grid(study: Study, ledger: PromotionLedger) -> None:
    draft, currency = study.calendar_planner.draft, study.history.currency
    cells, key = DraftGrid(draft), state.widget_key(f"draft-{id(draft)}")
    edits = st.session_state.get(key, {}).get("edited_rows")
    edited = cells.edited(edits) if edits else draft
    totals = zip(("Profit", "Revenue"), edited.outlook.totals, draft.outlook.totals, strict=True)
    widgets.figures(
        *(
            Stat(
                f"{name} forecast",
                formats.money_whole(now, currency),
                f"Your edits: {formats.change(now - before, currency, now)}",
            )
            for name, now, before in totals
        )
    )
    widgets.note("Choose a promotion in any cell, or clear it. An edit runs in every location.")
    table = cells.table()
    columns: dict[str, Any] = dict.fromkeys(
        table, st.column_config.SelectboxColumn(options=list(cells.choices))
    )
    columns["Product"] = st.column_config.TextColumn(disabled=True, pinned=True)
    st.data_editor(
        table,
        key=key,
        hide_index=True,
        column_config=columns,
        placeholder="",
        height=min(35 * len(table) + 38, 738),
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Keep these edits", type="primary", disabled=not edits):
            state.change(study.with_draft(CalendarLines.of(study.history, edited.marked)))
        if study.calendar_draft and st.button("Start again from last year"):
            state.change(study.with_draft(None))
    if upload := st.file_uploader("Or upload a draft, laid out like your sales", key=f"{key}-file"):
        state.change(study.with_draft_file(widgets.source(upload)))
