"""The user's own columns (attributes and contexts) as numbers."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.features.columns import Column, ColumnKind
from hicoab_core.sales.history import LIST_SEPARATOR

MOST_LEVELS = 40
# Text with more distinct values than this share of its rows is a name, and not a category.
MOST_DISTINCT_SHARE = 0.6
_CODE_WORDS = frozenset(
    {"id", "code", "key", "zip", "zipcode", "postcode", "postal", "phone", "sku", "upc", "ean"}
    | {"barcode", "gtin", "lat", "latitude", "lon", "lng", "longitude", "no", "nbr", "number"}
)


@dataclass(frozen=True)
class Field:
    """How one column of the user's table becomes numbers.

    A numeric column has no `levels`, and stays as it is. Text has an indicator for each level, or a
    count if its cells are `listed`, such as several flavours in a pack. A field is `measured` if it
    can take values other than 0 and 1.
    """

    name: str
    levels: tuple[str, ...] | None
    listed: bool
    measured: bool

    @classmethod
    def of(cls, values: pd.Series, listed: bool = False) -> "Field":
        """The field for a column. Text keeps its commonest levels, and the rest are all zeros."""
        name, known = str(values.name), values.dropna()
        if pd.api.types.is_numeric_dtype(values):
            return cls(name, None, False, not known.isin((0, 1)).all())
        cells = [_entries(cell, listed) for cell in known]
        counts = Counter(entry for cell in cells for entry in cell)
        levels = sorted(sorted(counts, key=lambda level: (-counts[level], level))[:MOST_LEVELS])
        return cls(name, tuple(levels), listed, any(len(set(cell)) < len(cell) for cell in cells))

    @property
    def width(self) -> int:
        return 1 if self.levels is None else len(self.levels)

    def columns(self, kind: ColumnKind) -> tuple[Column, ...]:
        labels = (self.name,) if self.levels is None else self.levels
        return tuple(Column(label, self.name, kind) for label in labels)

    def values(self, table: pd.DataFrame) -> Floats:
        """The field's numbers for each row of `table`: (rows, width), NaN where unknown."""
        if self.name not in table:
            return np.full((len(table), self.width), np.nan)
        if self.levels is None:
            numbers = pd.to_numeric(table[self.name], errors="coerce")
            values = numbers.to_numpy(dtype=float, na_value=np.nan)[:, None]
            return np.where(np.isfinite(values), values, np.nan)
        codes, cells = pd.factorize(table[self.name])
        counted = [Counter(_entries(cell, self.listed)) for cell in cells]
        rows = [[counts[level] for level in self.levels] for counts in counted]
        return np.array([*rows, [np.nan] * self.width], dtype=float)[codes]


def informative(table: pd.DataFrame, listed: tuple[str, ...] = ()) -> tuple[str, ...]:
    """The columns worth using unasked: they vary, are mostly filled in and are not identifiers."""
    return tuple(
        str(name) for name in table if _is_informative(table[name].dropna(), table, name in listed)
    )


def known_means(values: Floats) -> Floats:
    """Column means that ignore NaN, and are zero where nothing is known."""
    known = ~np.isnan(values)
    return np.where(known, values, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)


def _is_informative(known: pd.Series, table: pd.DataFrame, listed: bool) -> bool:
    distinct = known.nunique()
    if distinct < 2 or len(known) < len(table) / 2:
        return False
    numeric = pd.api.types.is_numeric_dtype(known)
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", str(known.name))
    coded = bool(words) and words[-1].lower() in _CODE_WORDS
    if numeric or (coded and known.astype(str).str.isdigit().all()):
        return not coded
    return listed or distinct <= min(MOST_LEVELS, max(2, MOST_DISTINCT_SHARE * len(known)))


def _entries(cell: object, listed: bool) -> list[str]:
    return [entry for entry in str(cell).split(LIST_SEPARATOR) if entry] if listed else [str(cell)]
