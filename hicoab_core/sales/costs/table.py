"""Reading a table of costs by product, with or without dates and locations."""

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
from hicoab_core.sales.roles.calendar import dated, written_dates
from hicoab_core.sales.roles.guess import Guess
from hicoab_core.sales.rows.labels import locate, loose
from hicoab_core.sales.rows.parsing import unreadable_cells
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.shapes.wide import lengthen
from hicoab_core.sales.values import conventions
from hicoab_core.sales.values.cells import Cells


def less_dated_costs(table: Table, options: IntakeOptions) -> Table | None:
    """What a table of dated costs says of its products besides. None for any other table."""
    guess = dated(table, {}, options)
    changing = [*guess.columns("date"), *guess.candidates("cost")]
    rest = replace(table, columns={c: x for c, x in table.columns.items() if c not in changing})
    if guess.column("date") and guess.candidates("cost") and rest.columns and rest.copies.any():
        return rest.take(~rest.copies)
    return None


def read_cost_table(
    tables: list[Table],
    rows: Rows,
    catalogues: list[Catalogue],
    options: IntakeOptions,
    notes: Notes,
) -> tuple[CostBook, list[pd.Series]]:
    """The costs in the likeliest of a file's tables, and its loss rates if it has any.

    `catalogues` are the sales' products and locations, which the table may name by id or by name.
    """
    products, locations = catalogues
    written = max(tables, key=lambda table: _likeness_to_costs(table, products))
    guess = _with_keys(written, products, locations, options)
    _guess_figures(guess)
    table, mark = guess.table, conventions.decimal_of(guess, options.decimal)

    def figures(role: str) -> Floats:
        column = guess.columns(role)[0]
        numbers = conventions.read_figures(guess, column, mark, options.decimal)
        unreadable_cells(table, column, numbers, "number", notes)
        return numbers

    entries = pd.DataFrame({"day": _days(guess, rows, options, notes), "cost": figures("cost")})
    if guess.column("units"):
        entries["cost"] /= pd.Series(figures("units")).replace(0, np.nan)
    for catalogue in catalogues:
        column = guess.column(catalogue.kind)
        entries[catalogue.kind] = _as_ids(table.columns[column], catalogue) if column else ""
    rates = (
        [pd.Series(figures("loss_rate"), entries["product"])] if guess.column("loss_rate") else []
    )
    entries = entries[(entries["cost"] >= 0) & (entries["product"] != "")].dropna()
    if entries.empty:
        raise InputError(f'{table.name} has no costs under "{guess.column("cost")}".')
    used = [c for c in written.columns if c in guess.roles or c not in table.columns]
    in_order = entries.sort_values("day", kind="stable", ignore_index=True)
    return CostBook(in_order, source=written.name, columns=tuple(used)), rates


def _likeness_to_costs(table: Table, products: Catalogue) -> tuple[bool, bool, float]:
    """A sort key for sheets: naming a cost, then not being sales, then holding the products."""
    named, sales = (
        any(vocabulary.is_known(column, *roles) for column in table.columns)
        for roles in (["cost"], ["units", "revenue"])
    )
    return named, not sales, max(_share_held(x, products) for x in table.columns.values())


def _with_keys(
    table: Table, products: Catalogue, locations: Catalogue, options: IntakeOptions
) -> Guess:
    """The table with a row for each cost, and its date, product and location columns found."""
    given = {c: role for c, role in options.roles.items() if role in ("cost", "loss_rate")}
    guess = dated(table, given, options)
    if not guess.column("date") or not _key_column(guess, products):
        # It may have a column for each period or product. The caption says what those hold.
        guess.table = replace(table, caption="costs")
        guess = dated(lengthen(guess, options, Notes())[0], given, options)
    if len(middles := written_dates(guess)) > 1:
        # Of "valid from" and "valid to", it is the start that dates a cost.
        guess.roles = guess.given | {min(middles, key=lambda column: middles[column]): "date"}
    if not (product := _key_column(guess, products)):
        raise InputError(
            f"No column of {table.name} holds the products in the sales, such as "
            f"{listing([repr(x) for x in products.names.index[:3]])}. Its columns are "
            f"{table.headers()}. Check that this is the cost table and that it uses the same ids."
        )
    guess.roles[product] = "product"
    if len(locations.names) > 1 and (location := _key_column(guess, locations)):
        guess.roles[location] = "location"
    return guess


def _key_column(guess: Guess, catalogue: Catalogue) -> str | None:
    """The free column that holds most of the catalogue's ids or names."""
    scores = {}
    for column in guess.free():
        cells = guess.table.columns[column]
        named = vocabulary.is_known(column, catalogue.kind, f"{catalogue.kind}_name")
        # Costs and quantities can equal small ids by chance.
        if named or not vocabulary.is_known(column, "cost", "price", "units"):
            scores[column] = _share_held(cells, catalogue) * (2 if named else 1)
    best = max(scores, key=lambda column: scores[column], default=None)
    return best if best and scores[best] else None


def _share_held(cells: Cells, catalogue: Catalogue) -> float:
    held = loose(cells.values[cells.values != ""])
    keys = (catalogue.names.index, catalogue.names)
    return max(float(loose(key).isin(held).mean()) for key in keys)


def _as_ids(cells: Cells, catalogue: Catalogue) -> list[str]:
    """Each cell as the id that the sales use. One that is not in the sales stays as written."""
    names = catalogue.names[catalogue.names != ""].drop_duplicates(keep=False)
    ids = cells.values.to_numpy(object, copy=True)
    for key, known in ((pd.Index(names), names.index), (catalogue.names.index,) * 2):
        positions = locate(cells.values, key)
        ids[positions >= 0] = known[positions[positions >= 0]]
    return list(cells.spread(ids))


def _guess_figures(guess: Guess) -> None:
    """Find the cost, which may be the only column of figures, and any loss rate and quantity."""
    for role in ("loss_rate", "cost"):
        for column in guess.candidates(role):
            guess.offer(column, role)
    spare = [
        column
        for column in filter(guess.figures.is_numeric, guess.free())
        if not vocabulary.says(column, vocabulary.CODE)
        and not vocabulary.is_known(column, "units", "profit", "stock")
    ]
    if len(spare) == 1:
        guess.offer(spare[0], "cost")
    if not (cost := guess.column("cost")):
        raise InputError(
            f"{guess.table.name} does not say which column is the cost. Its columns are "
            f"{guess.table.headers()}. Name it (--column cost=NAME)."
        )
    # A list of purchases gives what each delivery cost in all.
    if vocabulary.says(cost, vocabulary.WHOLE_ROW):
        for column in guess.candidates("units"):
            guess.offer(column, "units")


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
