"""Reading a table of costs by product, with or without dates and locations."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.errors import InputError
from hicoab_core.sales import vocabulary
from hicoab_core.sales.assembly.catalogue import Catalogue
from hicoab_core.sales.costs.book import CostBook
from hicoab_core.sales.files.tables import Table, listing
from hicoab_core.sales.options import IntakeOptions, QuestionError
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.roles.calendar import dated
from hicoab_core.sales.roles.guess import Guess
from hicoab_core.sales.rows.labels import locate, loose
from hicoab_core.sales.rows.parsing import unreadable_cells
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values import conventions
from hicoab_core.sales.values.cells import Cells

# Of "valid from" and "valid to", it is the start that dates a cost.
_START = re.compile(r"(?:valid|effective|date) from|^from(?: date)?$|start date|gultig (?:ab|von)")


def less_dated_costs(table: Table, options: IntakeOptions) -> Table | None:
    """What a table of dated costs says of its products besides. None for any other table."""
    guess = dated(table, {}, options)
    changing = [*guess.columns("date"), *guess.candidates("cost")]
    rest = replace(table, columns={c: x for c, x in table.columns.items() if c not in changing})
    if guess.column("date") and guess.candidates("cost") and rest.columns and rest.copies.any():
        return rest.take(~rest.copies)
    return None


def read_cost_table(
    tables: list[Table], rows: Rows, products: Catalogue, options: IntakeOptions, notes: Notes
) -> CostBook:
    """The costs in the first of a file's tables that names a cost, or else in its first."""
    table = max(tables, key=lambda t: any(vocabulary.is_known(c, "cost") for c in t.columns))
    given = {c: "date" for c in table.columns if vocabulary.says(c, _START)}
    guess = dated(table, given | {c: r for c, r in options.roles.items() if r == "cost"}, options)
    product = _key_column(guess, "product", [*products.names.index, *products.names])
    if product is None:
        raise InputError(
            f"No column of {table.name} holds the products in the sales, such as "
            f"{listing([repr(x) for x in products.names.index[:3]])}. Its columns are "
            f"{table.headers()}. Check that this is the cost table and that it uses the same ids."
        )
    location = _key_column(guess, "location", list(rows.location.values))
    cost, mark = _cost_column(guess), conventions.decimal_of(guess, options.decimal)
    entries = pd.DataFrame({"day": _days(guess, rows, options, notes)})
    entries["product"] = _as_ids(table.columns[product], products)
    entries["location"] = table.columns[location].texts() if location else ""
    entries["cost"] = conventions.read_figures(guess, cost, mark, options.decimal)
    unreadable_cells(table, cost, entries["cost"].to_numpy(), "number", notes)
    entries = entries[entries["cost"] >= 0].dropna().sort_values("day", ignore_index=True)
    return CostBook(entries, source=table.name, columns=tuple(guess.roles))


def _key_column(guess: Guess, role: str, known: list[str]) -> str | None:
    """Give `role` to the free column that holds most of the `known` ids or names, if any does."""
    scores, wanted = {}, loose(pd.Index(known).drop("", errors="ignore"))
    for column in guess.free():
        named = vocabulary.is_known(column, role, f"{role}_name")
        # Costs and quantities can equal small ids by chance.
        if named or not vocabulary.is_known(column, "cost", "price", "units"):
            held = wanted.isin(loose(guess.table.columns[column].values)).sum()
            scores[column] = held * (2 if named else 1)
    if any(scores.values()):
        guess.offer(max(scores, key=lambda column: scores[column]), role)
    return guess.column(role)


def _as_ids(cells: Cells, catalogue: Catalogue) -> list[str]:
    """Each cell as the id that the sales use. One that is not in the sales stays as written."""
    names = catalogue.names[catalogue.names != ""].drop_duplicates(keep=False)
    ids = cells.values.to_numpy(object, copy=True)
    for key, known in ((pd.Index(names), names.index), (catalogue.names.index,) * 2):
        positions = locate(cells.values, key)
        ids[positions >= 0] = known[positions[positions >= 0]]
    return list(cells.spread(ids))


def _cost_column(guess: Guess) -> str:
    """The column that is named as a cost, or else the only one of figures."""
    others = ("units", "profit", "stock", "loss_rate")
    figures = [c for c in guess.free() if guess.figures.is_numeric(c)]
    spare = [c for c in figures if not vocabulary.is_known(c, *others)]
    for column in guess.candidates("cost") or (spare if len(spare) == 1 else []):
        guess.offer(column, "cost")
    if cost := guess.column("cost"):
        return cost
    raise InputError(
        f"{guess.table.name} does not say which column is the cost. Its columns are "
        f"{guess.table.headers()}. Name it (--column cost=NAME)."
    )


def _days(guess: Guess, rows: Rows, options: IntakeOptions, notes: Notes) -> Floats:
    """The day from which each cost holds. With no date, a cost has always held."""
    table, column = guess.table, guess.column("date")
    if column is None:
        return np.full(len(table), -np.inf)
    try:
        [read] = conventions.read_dates([guess], None, Notes())
    except QuestionError:  # The table cannot show its own order, so it takes that of the sales.
        [read] = conventions.read_dates([guess], options.date_order, notes)
    if (read.kind == "number") != (rows.date_kind == "number"):
        raise InputError(
            f'The periods under "{column}" in {table.name} and those of the sales must be both '
            "dates or both numbers. Write them the same way."
        )
    unreadable_cells(table, column, read.days, "date", notes)
    return np.where(table.columns[column].blank(), -np.inf, read.days)
