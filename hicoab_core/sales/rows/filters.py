"""Keeping to one category, brand or region."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools
from hicoab_core.errors import InputError
from hicoab_core.sales import vocabulary
from hicoab_core.sales.assembly.catalogue import Catalogue
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values.cells import Cells

_MOST_CHOICES = 200


def filter_choices(catalogues: list[Catalogue]) -> dict[str, tuple[str, ...]]:
    """The attributes worth filtering by, each with its values."""
    choices = {}
    for catalogue in catalogues:
        for name, texts in catalogue.attributes.items():
            values = sorted(set(texts.groupby(texts.str.casefold()).first()) - {""})
            worded = pd.to_numeric(pd.Series(values), errors="coerce").isna().any()
            if worded and 1 < len(values) <= min(_MOST_CHOICES, len(texts) - 1):
                choices[str(name)] = tuple(values)
        if catalogue.kind == "location" and 1 < len(catalogue.names) <= _MOST_CHOICES:
            choices["Location"] = tuple(sorted(catalogue.names.index))
    return choices


def apply_filter(rows: Rows, catalogues: list[Catalogue], only: dict[str, tuple[str, ...]]) -> None:
    if not only:
        return
    columns = {"product": rows.product, "location": rows.location} | rows.extras
    for catalogue in catalogues:
        codes = rows.labels[catalogue.kind].codes
        columns |= {str(c): Cells.coded(codes, texts) for c, texts in catalogue.attributes.items()}
    by_key = {vocabulary.key(name): cells for name, cells in columns.items()}
    for name, wanted in only.items():
        cells = by_key.get(vocabulary.key(name))
        if cells is None:
            raise InputError(
                f'There is no column "{name}" to filter by. Choose from: '
                f"{listing(list(columns), most=20)}."
            )
        for value in wanted:
            if not holds(cells, (value,)).any():
                raise InputError(
                    f'No row has "{value}" under "{name}". Choose from: '
                    f"{listing(sorted(cells.values[cells.values != '']), most=20)}."
                )
        rows.set_aside(~holds(cells, wanted), Reason.FILTERED)


def excluded(catalogue: Catalogue, only: dict[str, tuple[str, ...]]) -> tuple[str, ...]:
    """The ids that their attributes put outside the filter."""
    outside = np.zeros(len(catalogue.names), dtype=bool)
    for name, wanted in only.items():
        if column := vocabulary.find(name, catalogue.attributes.columns):
            cells = Cells.of(list(catalogue.attributes[column]))
            outside |= ~cells.blank() & ~holds(cells, wanted)
    return tuple(catalogue.names.index[outside])


def holds(cells: Cells, wanted: tuple[str, ...]) -> Bools:
    """Rows whose value, or any item of whose list, is wanted."""
    folded = {value.casefold() for value in wanted}
    values = cells.values.str.casefold()
    return cells.spread([bool(folded & {x, *map(str.strip, x.split(";"))}) for x in values])
