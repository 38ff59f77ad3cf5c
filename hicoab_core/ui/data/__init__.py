"""The Data page: upload sales, see what was read, and change how."""

from dataclasses import replace
from typing import Any

import streamlit as st

from hicoab_core.present import text
from hicoab_core.sales.options import IntakeOptions
from hicoab_core.sales.template import TEMPLATE
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.data import attempt, findings, settings

_TABLE_HINTS = {
    "product": "A row for each product, with its id and whatever describes it: brand, flavour, "
    "cost.",
    "location": "A row for each location, with its id and whatever describes it: name, size, "
    "latitude and longitude.",
    "cost": "What one unit of each product costs you. If costs change, give each its date.",
}


def show() -> None:
    if jobs.watch(attempt.JOB):
        return
    study, setback = state.study_or_none(), attempt.pending_setback()
    if setback is not None:
        _show_setback(setback, study is not None)
    elif study is None or attempt.NEW in st.query_params:
        widgets.answer(
            "Upload your sales",
            detail="Any export with a date, a product and two of price, units and revenue will do.",
        )
        _uploaders(held=None)
    else:
        upload = attempt.files_behind(study)
        findings.show_questions(study.reading, upload)
        findings.show(study)
        widgets.section("Change what is studied")
        settings.choose_aim(study)
        with st.expander("Columns, period and filters", icon=":material/tune:"):
            if upload is None:
                widgets.note(
                    "The files behind this study are not here. Upload them to change this."
                )
            else:
                settings.show(upload, study.reading.options, study.reading)
        with st.expander("Upload other sales, or add a table", icon=":material/upload:"):
            _uploaders(upload, study.reading.options)
    widgets.storage_note()


def _show_setback(setback: attempt.ReadFailure, has_study: bool) -> None:
    safe = "Your current study is as it was." if has_study else ""
    if setback.question is None:
        widgets.answer("These sales could not be read", detail=safe)
        widgets.notice(text.without_flags(setback.message), "error")
    else:
        widgets.answer("One question about these sales", detail=safe)
        widgets.notice(setback.question.cause)
        if options := settings.ask(setback.question, setback.options):
            attempt.read(setback.upload, options)
    if len(setback.first_rows):
        widgets.note("The first rows, as they were found:")
        st.dataframe(setback.first_rows, hide_index=True)
    mappable = setback.question is None and bool(setback.guessed)
    with st.expander("Columns and settings", mappable, icon=":material/tune:"):
        settings.show(setback.upload, setback.options, guessed=setback.guessed)
    unreadable = setback.question is None and not mappable
    with st.expander("Upload other files, or add a table", unreadable, icon=":material/upload:"):
        _uploaders(setback.upload, setback.options)
    way_out = "Back to the current study" if has_study else "Start again"
    if st.button(way_out, icon=":material/arrow_back:"):
        state.workspace().jobs.pop(attempt.JOB, None)
        st.rerun()


def _uploaders(held: attempt.Upload | None, options: IntakeOptions | None = None) -> None:
    """Show the uploaders. A table chosen without new sales joins the `held` files and `options`."""
    sales = st.file_uploader(
        "Sales",
        accept_multiple_files=True,
        key=state.widget_key("sales files"),
        help="CSV, text, Excel or Parquet, zipped or not. Several files are read as one.",
    )
    tables: dict[str, Any] = {}
    for place, (kind, hint) in zip(st.columns(3), _TABLE_HINTS.items(), strict=True):
        label, key = f"{kind.title()} table (optional)", state.widget_key(f"{kind} table")
        if file := place.file_uploader(label, key=key, help=hint):
            tables[f"{kind}s"] = widgets.source(file)
    with st.container(horizontal=True, vertical_alignment="center"):
        ready = bool(sales or (held and tables))
        pressed = st.button("Read the sales", type="primary", disabled=not ready)
        widgets.download("Download a template", TEMPLATE, "sales-template.csv")
    widgets.note("Shopify, Square, Etsy and Amazon order exports are read as they come.")
    if pressed and sales:
        attempt.read(attempt.Upload(tuple(map(widgets.source, sales)), **tables), IntakeOptions())
    if pressed and held:
        attempt.read(replace(held, **tables), options or IntakeOptions())
