"""Reading a later file in a study's own terms, whether it holds actions or more sales."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.errors import InputError
from hicoab_core.sales import vocabulary
from hicoab_core.sales.account import Reading
from hicoab_core.sales.assembly.periods import Calendar
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.files.typed_files import NoSuchSheetError
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.roles.guess import Layout
from hicoab_core.sales.roles.table import FEATURE_ROLES
from hicoab_core.sales.rows import filters
from hicoab_core.sales.rows.labels import rename_products, territories
from hicoab_core.sales.rows.parsing import parse_rows
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import NO_LOCATION, NO_PRODUCT, Rows
from hicoab_core.sales.shapes.layouts import find_layouts
from hicoab_core.sales.values.cells import Cells


def lay_out_later(files: Sequence[Source], reading: Reading, notes: Notes) -> list[Layout]:
    # A history that came from no file has no roles, but its columns say what they would be.
    history = reading.history
    held = (history.levers, history.products, history.contexts, history.locations)
    roles = {str(c): role for role, table in zip(FEATURE_ROLES, held, strict=True) for c in table}
    discount = {reading.discount_lever: "lever"} if reading.discount_lever else {}
    options = replace(reading.options, roles=roles | reading.options.roles | discount)
    try:
        return find_layouts(files, options, notes)
    except NoSuchSheetError:  # The study's sheet need not be in a later workbook.
        return find_layouts(files, replace(options, sheet=None), notes)


def parse_later(layouts: list[Layout], reading: Reading, notes: Notes) -> Rows:
    rows, _ = parse_rows(layouts, notes)
    if NO_PRODUCT in rows.product.values.array and len(reading.history.products) > 1:
        raise InputError(f"{rows.file_names[0]} has no product column. Add one.")
    known = reading.history.locations.index
    if list(rows.location.values) == [NO_LOCATION]:
        if len(known) > 1:
            roles = reading.options.roles
            column = next((c for c in roles if roles[c] == "location"), "location")
            raise InputError(
                f'{rows.file_names[0]} has no "{column}" column, and the study has '
                f"{len(known):,} locations. Add the column."
            )
        rows.labels["location"] = Cells.filled(known[0], len(rows))
    elif list(known) == [NO_LOCATION]:
        rows.labels["location"] = Cells.filled(NO_LOCATION, len(rows))
    elif vocabulary.says(heading := layouts[0].column("location") or "", vocabulary.TERRITORY):
        names = pd.Series([*known, *rows.location.values])
        spelt = names.groupby(territories(names, heading)).transform("first")
        spelt = spelt.where(~names.isin(known), names)
        rows.labels["location"] = rows.location.renamed(spelt[len(known) :])
    rename_products(rows, reading.renamed)
    if (unsold := reading.unsold.get("product")) and "cost" in unsold.figures:
        listed = rows.product.spread(unsold.at(rows.product.values).figures["cost"])
        rows.cost = np.where(np.isnan(rows.cost), listed, rows.cost)
    reading.costs.apply(rows, notes)
    return rows


def leave_out(rows: Rows, reading: Reading) -> None:
    for kind, ids in reading.left_out.items():
        cells = rows.labels[kind]
        rows.set_aside(cells.spread(cells.values.isin(ids)), Reason.FILTERED)
    for name, wanted in reading.options.only.items():
        if column := rows.find(name):
            rows.set_aside(~filters.holds(rows.extras[column], wanted), Reason.FILTERED)


def study_calendar(rows: Rows, history: SalesHistory) -> Calendar:
    calendar = Calendar.of(history)
    name = rows.file_names[0]
    if calendar.numbered != (rows.date_kind == "number"):
        raise InputError(
            f"{name} must give its periods as the study does, such as "
            f"{history.period_labels(np.array([history.period_count]))[0]}."
        )
    if rows.date_kind in ("week", "month") and rows.date_kind != calendar.length:
        raise InputError(f"{name} goes by {rows.date_kind} and the study by {calendar.length}.")
    early = rows.used & (calendar.positions(rows.day) < 0)
    if early.any():
        raise InputError(
            f"{rows.cite(early)} is dated before the study's first period, "
            f"{history.period_labels(np.array([0]))[0]}. Remove such rows, or check the dates."
        )
    return calendar
