"""Reports and pivot tables, where a date or a store is written once above its group of rows."""

from dataclasses import replace

import numpy as np

from hicoab_core.arrays import Bools
from hicoab_core.errors import InputError
from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import Table, listing
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.values import dates
from hicoab_core.sales.values.cells import Cells, count_distinct
from hicoab_core.sales.values.numbers import parse_numbers

_KEY_ROLES = ("date", "location", "product", "product_name")


def flatten(table: Table, notes: Notes) -> Table:
    """The table with every label on every row."""
    return _fill_groups(_lift_headings(_split_row_labels(table), notes), notes)


def _split_row_labels(table: Table) -> Table:
    """A compact pivot table lists dates and products in one column, each group under its total."""
    column = table.find("Row Labels")
    if column is None:
        return table
    table = table.take(~table.columns[column].matches("grand total"))
    labels = table.columns[column]
    dated = labels.spread([dates.is_written_date(text) for text in labels.values]).astype(bool)
    if dated.all() or not dated.any():
        return table
    heads = dated == dated[0]
    rest = {name: cells for name, cells in table.columns.items() if name != column}
    for cells in list(rest.values())[:1]:
        figures = np.nan_to_num(parse_numbers(cells))
        if figures[heads].any() and figures[~heads].sum() > 1.5 * figures[heads].sum():
            raise InputError(
                f'{table.name} nests several kinds of label under "{column}". Show the pivot '
                "table in tabular form, or export the rows behind it."
            )
    outer, inner = ("Date", "Product") if dated[0] else ("Product", "Date")
    keys = {outer: _copied_down(labels, heads), inner: labels}
    return replace(table, columns=keys | rest).take(~heads)


def _lift_headings(table: Table, notes: Notes) -> Table:
    """A label alone on its row, such as "Store: Leeds", belongs to the rows below it."""
    first = [cells for cells in table.columns.values() if cells[0]] if len(table) else []
    if len(first) != 1 or len(table.columns) < 3:
        return table
    heads = (table.filled() == 1) & ~first[0].blank()
    if (heads[:-1] & ~heads[1:]).sum() < 2 or heads.mean() > 0.5:
        return table
    labels = _copied_down(first[0], heads).take(~heads)
    parts = labels.values.str.partition(": ")
    if parts[0].nunique() == 1 and (parts[2] != "").all():
        name, labels = parts[0].iloc[0], labels.renamed(parts[2])
    else:
        name = "Date" if all(map(dates.is_written_date, labels.values)) else "Section"
    if table.find(name):
        return table
    # No heading is quoted, because it may be a customer's name.
    notes.warn(
        f"{table.name}: headings, such as that in row {table.rows[0]}, were applied to the rows "
        f'below them, as the column "{name}".'
    )
    body = table.take(~heads)
    return replace(body, columns={name: labels} | body.columns)


def _fill_groups(table: Table, notes: Notes) -> Table:
    """Copy group labels down, but only if that is what tells the rows apart."""
    keys = {c: x for c, x in table.columns.items() if vocabulary.is_known(c, *_KEY_ROLES)}
    filled = {c: _copied_down(x, ~x.blank()) for c, x in keys.items() if _heads_groups(x)}
    if not filled:
        return table
    before, after = (
        count_distinct(*(cells.codes for cells in columns.values()))
        for columns in (keys, keys | filled)
    )
    if after == before or after < 0.98 * len(table):
        return table
    notes.warn(
        f"{table.name}: blank cells under {listing(list(filled))} were taken to repeat the cell "
        "above."
    )
    return replace(table, columns=table.columns | filled)


def _heads_groups(cells: Cells) -> bool:
    blank = cells.blank()
    if blank[0] or blank.mean() < 0.3:
        return False
    return not (~blank[1:] & (np.diff(cells.codes) == 0)).any()


def _copied_down(cells: Cells, heads: Bools) -> Cells:
    return cells.take(np.maximum.accumulate(np.where(heads, np.arange(len(cells)), 0)))
