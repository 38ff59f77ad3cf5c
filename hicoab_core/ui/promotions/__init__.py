"""The Promotions page: which ones paid, and a better calendar."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from hicoab_core.planning.margins import ASSUMED_MARGIN
from hicoab_core.present import formats, text
from hicoab_core.present.figures import promotions as figures
from hicoab_core.present.figures.bars import ranked_bars
from hicoab_core.present.sentences import promotions as words
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.present.tables.promotions import EVENT_FORMATS, DraftGrid, event_table, order_table
from hicoab_core.promotions import comparisons
from hicoab_core.promotions.calendar import PromotionCalendar
from hicoab_core.promotions.changes import CalendarChange
from hicoab_core.promotions.events import pooled
from hicoab_core.promotions.ledger import PromotionLedger
from hicoab_core.promotions.mechanics import categories, suppliers
from hicoab_core.promotions.saved import CalendarLines
from hicoab_core.promotions.spec import CalendarChoice, PromotionTerms
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets

_MOST_LISTED, _STORE_GROUP = 5, "Store group"


def show() -> None:
    study = state.study()
    ledger = study.promotion_ledger
    notes = text.without_flags(" ".join(words.notes(ledger)))
    if ledger.empty:
        widgets.answer(words.NONE_FOUND, detail=notes)
        return
    widgets.answer(
        words.headline(ledger), *words.key_figures(ledger, ledger.last_year), detail=notes
    )
    if study.saved_calendar and len(due := study.saved_calendar.earned(ledger)):
        widgets.notice(words.earned(study.history, due))
    tabs = {"What paid": _what_paid, "Each promotion": _each, "Better calendar": _calendar_changes}
    tabs |= {"Edit the draft": _draft_grid, "Margins and funding": _terms}
    widgets.views("promotions-tab", tabs, study, ledger)


def _what_paid(study: Study, ledger: PromotionLedger) -> None:
    labels, currency = comparisons.labelled(ledger), study.history.currency
    if ledger.assessment.verdict == "unsupported":
        given = ledger.last_year.groupby("product")["discount"].sum()
        names = [study.history.product_names[product] for product in given.index]
        widgets.chart(ranked_bars(names, given.to_numpy(), "Discounts given, by product"))
    else:
        stops = [map(text.markdown, stop) for stop in words.stop_list(ledger)[:_MOST_LISTED]]
        left, right = st.columns(2, gap="large")
        with left:
            widgets.section(
                "Which to stop", "" if stops else "No product's promotions clearly lose."
            )
            st.markdown("\n".join(f"- **{what}**  \n  :gray[{why}]" for what, why in stops))
        with right:
            widgets.section(
                "What pays", state.memo("funding", (ledger,), lambda: words.funding_effect(ledger))
            )
            st.markdown("\n".join(f"- {text.markdown(line)}" for line in words.lessons(ledger)))
        headings = [*labels, *([_STORE_GROUP] if len(study.history.locations) > 1 else [])]
        heading = st.segmented_control("Compare by", headings, default=headings[0], required=True)
        if heading == _STORE_GROUP:
            kinds = comparisons.by_store_group(ledger, study.location_groups()["group"].to_numpy())
        else:
            kinds = pooled(ledger.last_year.assign(label=labels[heading]), ["label"])
        widgets.charts(
            figures.comparison(kinds, currency), figures.waterfall(ledger.last_year, currency)
        )
    widgets.verdict(ledger.assessment)


def _each(study: Study, ledger: PromotionLedger) -> None:
    table = event_table(ledger, ledger.rows).iloc[::-1]
    names = dict(zip(table["Promotion"], table["From"] + ", " + table["Products"], strict=True))
    event = st.selectbox("Promotion", list(names), format_func=names.__getitem__)
    widgets.chart(
        figures.waterfall(ledger.rows[ledger.rows["event"] == event], study.history.currency)
    )
    widgets.table(table, "promotions", EVENT_FORMATS)


def _terms(study: Study, ledger: PromotionLedger) -> None:
    """Ask for margins and funding: overall in the first row, then by category and by supplier."""
    plan, terms, history = study.recipe.plan, ledger.terms, study.history
    aisles, brands = (sorted(set(labels(history)) - {""}) for labels in (categories, suppliers))
    margins = [
        plan.margin,
        *map(plan.category_margins.get, aisles),
        *map(terms.supplier_margins.get, brands),
    ]
    funding = [terms.funding, *map(terms.funding_by.get, aisles + brands)]
    stated = 100 * pd.DataFrame({"Margin (%)": margins, "Supplier pays (%)": funding}, dtype=float)
    widgets.note(
        "A supplier's figure goes before its category's, and that before the first row. If blank, "
        f"the margin is that in the file or {ASSUMED_MARGIN:.0%}. {words.funding_effect(ledger)}"
    )
    with st.form("promotion-terms", border=False):
        stated.insert(0, "For", ["Everything", *aisles, *brands])
        locked = ["For", *(["Margin (%)"] if history.has_costs else [])]
        typed = st.data_editor(stated, hide_index=True, disabled=locked, placeholder="–", width=560)
        costs = {
            lever: st.number_input(
                text.markdown(
                    f"Cost of “{lever}” for one product, location and {history.period_length}"
                ),
                min_value=0.0,
                value=terms.lever_costs.get(lever, 0.0),
                width=560,
            )
            for lever in ledger.record.mechanics.support_names
        }
        if not st.form_submit_button("Use these figures", type="primary"):
            return
    margin, share = (
        (column / 100).round(6).dropna() for _, column in typed.set_index("For").items()
    )
    plan = replace(
        plan, margin=margin.get("Everything"), category_margins=margin.filter(aisles).to_dict()
    )
    by_name = share.filter(aisles + brands).to_dict(), margin.filter(brands).to_dict()
    terms = PromotionTerms(share.get("Everything"), *by_name, costs)
    state.change_recipe(plan=plan, promotions=terms)


def _calendar_changes(study: Study, ledger: PromotionLedger) -> None:
    spec = study.recipe.calendar
    with st.spinner("Valuing every possible change"):
        calendar = state.memo("calendar", (study.calendar_planner, spec), study.calendar)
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
    settled = study.calendar_planner.best(spec, accepted_only=True) if agreed else calendar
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


def _draft_grid(study: Study, ledger: PromotionLedger) -> None:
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
