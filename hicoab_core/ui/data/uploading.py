"""Choosing the files."""

from dataclasses import replace
from typing import Any

import streamlit as st

from hicoab_core.sales.options import IntakeOptions
from hicoab_core.sales.template import TEMPLATE
from hicoab_core.ui import state, widgets
from hicoab_core.ui.data.attempt import Upload, read


def show(held: Upload | None, options: IntakeOptions | None = None) -> None:
    """Show the uploaders. A table chosen without new sales joins the `held` files and `options`."""
    sales = st.file_uploader(
        "Sales",
        accept_multiple_files=True,
        key=state.widget_key("sales files"),
        help="CSV, text, Excel or Parquet, zipped or not. Several files are read as one.",
    )
    left, middle, right = st.columns(3)
    products = left.file_uploader(
        "Product table (optional)",
        key=state.widget_key("product table"),
        help="A row for each product, with its id and whatever describes it: brand, flavour, cost.",
    )
    locations = middle.file_uploader(
        "Location table (optional)",
        key=state.widget_key("location table"),
        help="A row for each location, with its id and whatever describes it: name, size, "
        "latitude and longitude.",
    )
    costs = right.file_uploader(
        "Cost table (optional)",
        key=state.widget_key("cost table"),
        help="What one unit of each product costs you. If costs change, give each its date.",
    )
    chosen = {"products": products, "locations": locations, "costs": costs}
    tables: dict[str, Any] = {kind: widgets.source(file) for kind, file in chosen.items() if file}
    with st.container(horizontal=True, vertical_alignment="center"):
        ready = bool(sales or (held and tables))
        pressed = st.button("Read the sales", type="primary", disabled=not ready)
        widgets.download("Download a template", TEMPLATE, "sales-template.csv")
    widgets.note("Shopify, Square, Etsy and Amazon order exports are read as they come.")
    if pressed and sales:
        read(Upload(tuple(map(widgets.source, sales)), **tables), IntakeOptions())
    if pressed and held:
        read(replace(held, **tables), options or IntakeOptions())
