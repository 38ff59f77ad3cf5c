"""What was read: the answer, the doubts, the charts and the account of every row."""

import pandas as pd
import streamlit as st

from hicoab_core.present import formats, text
from hicoab_core.present.figures import sales
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.sales import summary
from hicoab_core.sales.account import Account, Reading
from hicoab_core.sales.files.sources import digest
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.questions import Question
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.data.attempt import Upload, read
from hicoab_core.ui.shell import on_to_the_fit

_WARNINGS_IN_VIEW = 4
_BRIEF_ROLES = {
    "product": "Product",
    "location": "Location",
    "units": "Units",
    "price": "Price",
    "revenue": "Revenue",
    "cost": "Cost",
    "lever": "Promotions",
    "context": "Context",
}
_ABREAST = 3


def show(study: Study) -> None:
    history, account = study.history, study.reading.account
    first, last = (formats.period_phrase(history, p) for p in (0, history.period_count - 1))
    widgets.answer(
        f"{formats.count(history.period_count, history.period_length)} of sales were read",
        *_key_figures(history, account),
        detail=f"From {first} to {last}, in {listing(account.files, most=3)}.",
    )
    widgets.note(_roles_in_brief(study))
    _show_warnings(summary.warnings(study.reading))
    with st.container(horizontal=True, vertical_alignment="center"):
        on_to_the_fit(study)
        widgets.link("Home", "See what your sales show")
    widgets.charts(sales.revenue_over_time(study), sales.best_sellers(study))
    widgets.section("Every row is accounted for", "Each row read was either used or set aside.")
    _show_ledger(account)


def _key_figures(history: SalesHistory, account: Account) -> list[Stat]:
    aside = len(account.set_aside)
    pooled = f"from {account.products:,} in the files"
    return [
        Stat(
            "Revenue read",
            formats.money(account.revenue, history.currency),
            formats.money_exact(account.revenue, history.currency),
            "Net of returns, over every row, including any that were set aside.",
        ),
        Stat("Rows", f"{account.rows:,}", f"{aside:,} set aside" if aside else "all used"),
        Stat(
            "Products",
            f"{len(history.products):,}",
            pooled if account.products > len(history.products) else _described(history.products),
        ),
        Stat("Locations", f"{len(history.locations):,}", _described(history.locations)),
    ]


def _roles_in_brief(study: Study) -> str:
    """The main roles and any cost table in one line, so that a wrong guess is in plain view."""
    roles, costs = study.reading.options.roles, study.reading.costs.source
    parts = [
        f"{label}: {listing(columns)}"
        for role, label in _BRIEF_ROLES.items()
        if (columns := [column for column, held in roles.items() if held == role])
    ]
    return "  ·  ".join([*parts, f"Cost table: {costs}"] if costs else parts)


def _described(table: pd.DataFrame) -> str:
    return f"with {formats.count(table.shape[1], 'attribute')}" if table.shape[1] else ""


def _show_warnings(warnings: list[str]) -> None:
    if not warnings:
        return
    items = [f"- {text.markdown(text.without_flags(warning))}" for warning in warnings]
    with st.container(border=True, gap="xsmall"):
        st.markdown(
            ":orange[:material/warning:] **Worth checking** &nbsp;"
            ":gray[The settings are at the foot of this page.]"
        )
        st.markdown("\n".join(items[:_WARNINGS_IN_VIEW]))
        if more := items[_WARNINGS_IN_VIEW:]:
            st.expander(f"{len(more)} more", type="compact").markdown("\n".join(more))


def _show_ledger(account: Account) -> None:
    entries = [
        ("Read", account.rows, account.revenue),
        ("Used", account.rows_used, account.revenue_used),
        *(
            (f"Set aside: {row.reason.lower()}", row.rows, row.revenue)
            for row in account.reasons.itertuples()
        ),
    ]
    ledger = pd.DataFrame(entries, columns=["What", "Rows", "Revenue"])
    ledger["Revenue"] = ledger["Revenue"].round(2) + 0.0
    widgets.table(ledger, "ledger", {"Rows": "%,d", "Revenue": "money"}, download=False)
    if len(account.set_aside):
        widgets.csv_download(account.set_aside, "rows set aside", "Download the rows set aside")


def show_questions(reading: Reading, upload: Upload | None) -> None:
    if reading.questions:
        st.space("xxsmall")
    for question in reading.questions:
        with st.container(border=True, gap="xsmall"):
            colour = "orange" if question.matters else "blue"
            st.markdown(f":{colour}[:material/help:] **{text.markdown(question.text)}**")
            # The copy that outlives a restart lacks the unused columns, which an answer may need.
            by_column = any(choice.flag.startswith("--column") for choice in question.choices)
            files = upload if upload and (not by_column or _is_whole(upload, reading)) else None
            _show_choices(question, files)
            if files is None:
                widgets.note("To answer, upload the files again at the foot of this page.")
            elif question.matters:
                widgets.note("Until you choose, the verdict carries this doubt.")


def _is_whole(upload: Upload, reading: Reading) -> bool:
    """Whether these are the files as uploaded, and not the stored copy with fewer columns."""
    files = [*upload.sales, upload.products, upload.locations]
    return state.memo(
        "whole upload", (reading,), lambda: digest(files, upload.costs) == reading.digest
    )


def _show_choices(question: Question, upload: Upload | None) -> None:
    places = widgets.grid(_ABREAST)
    for position, choice in enumerate(question.choices):
        with next(places).container(gap="xxsmall"):
            pressed = st.button(
                text.markdown(choice.label),
                key=state.widget_key(f"answer {question.topic} {position}"),
                type="secondary" if position else "primary",
                disabled=upload is None,
                width="stretch",
                wrap=True,
            )
            if detail := " ".join(filter(None, ["" if position else "Assumed.", choice.totals])):
                widgets.note(detail)
        if pressed and upload is not None:
            read(upload, choice.options)
