"""Choosing the files."""

from dataclasses import replace
from typing import Any

import streamlit as st

from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.options import IntakeOptions
from hicoab_core.sales.template import TEMPLATE
from hicoab_core.ui import state, widgets
from hicoab_core.ui.data.attempt import Upload, read


def show(held: Upload | None, options: IntakeOptions | None = None) -> None:
    """A table that is chosen without new sales joins the `held` ones, read by `options`."""
    sales = st.file_uploader(
        "Sales",
        accept_multiple_files=True,
        key=state.widget_key("sales files"),
        help="CSV, text, Excel or Parquet, zipped or not. Several files are read as one.",
    )
    left, right = st.columns(2)
    products = left.file_uploader(
        "Product table (optional)",
        key=state.widget_key("product table"),
        help="A row for each product, with its id and whatever describes it: brand, flavour, cost.",
    )
    locations = right.file_uploader(
        "Location table (optional)",
        key=state.widget_key("location table"),
        help="A row for each location, with its id and whatever describes it: name, size, "
        "latitude and longitude.",
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        ready = bool(sales or (held and (products or locations)))
        pressed = st.button("Read the sales", type="primary", disabled=not ready)
        st.download_button(
            "Download a template",
            TEMPLATE,
            "sales-template.csv",
            "text/csv",
            on_click="ignore",
            type="tertiary",
            icon=":material/download:",
        )
    widgets.note("Shopify, Square, Etsy and Amazon order exports are read as they come.")
    if pressed and sales:
        files = tuple(Source(file.name, file.getvalue()) for file in sales)
        read(Upload(files, _source(products), _source(locations)), IntakeOptions())
    if pressed and held:
        joined = replace(
            held,
            products=_source(products) or held.products,
            locations=_source(locations) or held.locations,
        )
        read(joined, options or IntakeOptions())


def _source(file: Any) -> Source | None:
    return None if file is None else Source(file.name, file.getvalue())
