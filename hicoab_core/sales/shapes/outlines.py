"""Reports and pivot tables, where a date or a store is written once above its group of rows."""

from dataclasses import replace

import numpy as np

from hicoab_core.arrays import Bools
from hicoab_core.errors import InputError
from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import Table, listing
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.values import dates
from hicoab_core.sales.values.cells import MOST, NEARLY_ALL, Cells, count_distinct
from hicoab_core.sales.values.numbers import parse_numbers

_KEY_ROLES = ("date", "location", "product", "product_name")
# Rows that come to this many times their group totals hold subtotals of their own.
_NESTED = 1.5
# A column heads groups of rows only if at least this share of it is blank.
_SHARE_BLANK = 0.3


def flatten(table: Table, notes: Notes) -> Table:
    """The table with every label on every row."""
    return _fill_groups(_headings_to_column(_split_row_labels(table), notes), notes)


def _split_row_labels(table: Table) -> Table:
    """Split a compact pivot table's one column of dates and products, and drop its subtotals."""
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
        if figures[heads].any() and figures[~heads].sum() > _NESTED * figures[heads].sum():
            raise InputError(
                f'{table.name} nests several kinds of label under "{column}". Show the pivot '
                "table in tabular form, or export the rows behind it."
            )
    outer, inner = ("Date", "Product") if dated[0] else ("Product", "Date")
    keys = {outer: _copied_down(labels, heads), inner: labels}
    return replace(table, columns=keys | rest).take(~heads)


def _headings_to_column(table: Table, notes: Notes) -> Table:
    """Turn labels that stand alone on a row, such as "Store: Leeds", into a column."""
    in_first_row = [cells for cells in table.columns.values() if cells[0]] if len(table) else []
    if len(in_first_row) != 1 or len(table.columns) < 3:
        return table
    [headed] = in_first_row
    heads = (table.filled() == 1) & ~headed.blank()
    if (heads[:-1] & ~heads[1:]).sum() < 2 or heads.mean() > MOST:
        return table
    labels = _copied_down(headed, heads).take(~heads)
    parts = labels.values.str.partition(": ").set_axis(["kind", "colon", "label"], axis=1)
    if parts["kind"].nunique() == 1 and (parts["label"] != "").all():
        name, labels = parts["kind"].iloc[0], labels.renamed(parts["label"])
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
    if after == before or after < NEARLY_ALL * len(table):
        return table
    notes.warn(
        f"{table.name}: blank cells under {listing(list(filled))} were taken to repeat the cell "
        "above."
    )
    return replace(table, columns=table.columns | filled)


def _heads_groups(cells: Cells) -> bool:
    blank = cells.blank()
    if blank[0] or blank.mean() < _SHARE_BLANK:
        return False
    return not (~blank[1:] & (np.diff(cells.codes) == 0)).any()


def _copied_down(cells: Cells, heads: Bools) -> Cells:
    return cells.take(np.maximum.accumulate(np.where(heads, np.arange(len(cells)), 0)))
