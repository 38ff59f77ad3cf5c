"""The files that carry out a change of shelves: sheets for staff, and a shop system's import."""

from collections.abc import Callable
from functools import partial

import numpy as np
import streamlit as st

from hicoab_core.errors import InputError
from hicoab_core.planning.handover.imports import shop_import
from hicoab_core.planning.handover.sheets import move_to_make
from hicoab_core.planning.results import Plan
from hicoab_core.present import formats, text
from hicoab_core.present.tables.handover import XLSX, location_sheets
from hicoab_core.sales.history import SalesHistory, Shelves
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets


def downloads(study: Study, plan: Plan, accepted: bool) -> None:
    """Show the sheets beside the import file, for the whole plan or for what is `accepted`."""
    history = study.history
    move = partial(move_to_make, history, study.offers, plan, accepted)
    before, after = state.memo("move", (plan, accepted), move)
    sheets, system = st.columns(2, border=True)
    with sheets:
        _sheets(history, before, after, plan.period)
    with system:
        import_file(history, before, after, "plan")


def _sheets(history: SalesHistory, before: Shelves, after: Shelves, period: int) -> None:
    st.markdown("**For the people in each location**")
    widgets.note("A workbook with a sheet of steps for each location, and one that undoes them.")
    first = history.dates(np.array([period]))[0].date() if history.first_number is None else "today"
    key = state.widget_key(f"plan-start-{period}")
    day = st.date_input("Start date", first, max_value="2200-01-01", key=key, width=200)
    start = f"{day:%A} {day.day} {day:%B %Y}"
    files = {
        "Download the sheets": ("changes", before, after, f"Start on {start}"),
        "Download the undo file": ("undo", after, before, f"To undo the changes of {start}"),
    }
    with st.container(horizontal=True):
        for label, (name, old, new, when) in files.items():
            sheets = partial(location_sheets, history, old, new, when)
            sheets_download(label, sheets, f"{name}-{day:%Y-%m-%d}")


def sheets_download(label: str, sheets: Callable[[], bytes], name: str) -> None:
    file_name = widgets.marked(f"{name}.xlsx")
    widgets.download(label, sheets, file_name, name, mime=XLSX, type="secondary")


def import_file(history: SalesHistory, before: Shelves, after: Shelves, key: str) -> None:
    """Take a product export, show what would change in it, and offer the changed file."""
    st.markdown("**For Shopify, Square or WooCommerce**")
    widgets.note("Your product export comes back with only the planned cells changed.")
    upload = st.file_uploader("Product export (CSV)", key=state.widget_key(f"{key}-catalogue"))
    if upload is None:
        return
    location = ""
    if len(history.locations) > 1 and not history.buyer_regions:
        names = dict(zip(history.locations.index, history.location_names, strict=True))
        location = widgets.choice("Whose changes", {"": "All locations"} | names, "", key=key)
    make = partial(shop_import, history, before, after, widgets.source(upload), location or None)
    try:
        made = make()
    except InputError as error:
        widgets.notice(text.without_flags(str(error)), "error")
        return
    doubts = list(made.warnings)
    if made.suspected_tax_factor:
        question, *doubts = doubts
        widgets.notice(text.without_flags(question))
        if st.checkbox("Yes, the difference is tax", key=f"{key}-tax-{upload.file_id}"):
            made = make(made.suspected_tax_factor)
            doubts = list(made.warnings)
    if made.prices:
        money = dict.fromkeys(("Old price", "New price"), "money")
        widgets.table(made.price_table(), f"{key}-prices", money, download=False)
    if made.unmatched:
        doubts.append(f"Not found in the export, so not changed: {', '.join(made.unmatched)}.")
    # While the question of tax is open, it accounts for most of what was left.
    folded = made.suspected_tax_factor and not made.prices
    with st.expander("What was left as it is") if folded else st.container():
        for doubt in doubts:
            widgets.notice(text.without_flags(doubt), "warning")
    widgets.download(
        f"Download for {made.system}: {formats.count(made.changed, 'cell')} changed",
        made.content,
        f"{made.system.lower()}-import.csv",
        f"{key}-import",
        type="secondary",
        disabled=not made.changed,
    )
    widgets.note(made.advice)
