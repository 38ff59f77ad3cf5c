"""Every row of every file in one form, each marked as used or with its reason for not being."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.sales import vocabulary
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.values.cells import Cells, count_distinct, first
from hicoab_core.sales.values.dates import DateKind

NO_LOCATION = "All locations"
NO_PRODUCT = "All products"


@dataclass(eq=False)
class Rows:
    """Arrays run row for row. `file` is a position in `file_names`; `day` is as in `Dates`.

    Attributes
    ----------
    labels
        The text under product, product_name, location, location_name, order, currency and hour.
    optional
        The figures that only some files have, by role.
    extras
        Columns without a role in the sale itself, by header.
    copies
        Rows that repeat an earlier row of their file in every cell.
    timed
        Whether there are order numbers or times of day, so that rows are surely order lines.
    """

    file_names: list[str]
    file: Ints
    row: Ints
    day: Floats
    units: Floats
    revenue: Floats
    price: Floats
    cost: Floats
    optional: dict[str, Floats]
    copies: Bools
    reason: Ints
    labels: dict[str, Cells]
    extras: dict[str, Cells]
    date_kind: DateKind
    timed: bool
    keep: tuple[str, ...] = ()
    products_written: int = 0

    def __len__(self) -> int:
        return len(self.row)

    @property
    def used(self) -> Bools:
        return self.reason == Reason.USED.value

    @property
    def product(self) -> Cells:
        return self.labels["product"]

    @property
    def location(self) -> Cells:
        return self.labels["location"]

    def days_in_use(self) -> tuple[Ints, Ints]:
        """The days that rows in use fall on, in order, and how many fall on each."""
        days = self.day[self.used].astype(np.int64)
        earliest = days.min() if len(days) else 0
        counts = np.bincount(days - earliest)
        return np.flatnonzero(counts) + earliest, counts[counts > 0]

    def waives(self, reason: Reason) -> bool:
        return reason.waiver in self.keep

    def set_aside(self, which: Bools, reason: Reason) -> Bools:
        """Mark those of these rows that are still in use, unless the user keeps their kind."""
        marked = which & self.used & (not self.waives(reason))
        self.reason[marked] = reason
        return marked

    def product_names(self, which: Bools) -> list[str]:
        """What to call the products in these rows: their names, or else their ids."""
        ids = self.product.take(which)
        names = self.labels["product_name"].take(which).commonest_in(ids.codes, len(ids.values))
        return [name or code for name, code in zip(names.texts(), ids.values, strict=True)]

    def find(self, name: str) -> str | None:
        return vocabulary.find(name, self.extras)

    def cite(self, which: Bools | int) -> str:
        """The file and row number of one row, or of the first of several, for a message."""
        position = first(which)
        return f"{self.file_names[self.file[position]]}, row {self.row[position]}"

    def tally(self, which: Bools) -> str:
        """How many rows there are and where the first is, in brackets, for a message."""
        return f"({self.count(which):,} in all; first: {self.cite(which)})"

    def count(self, which: Bools) -> int:
        """How many of the files' rows these are. One row of a wide table makes several here."""
        return count_distinct(self.file[which], self.row[which])


def stack(parts: list[Rows], date_kind: DateKind) -> Rows:
    """Join files' rows. A column that a file lacks is blank there."""
    if len(parts) == 1:
        return parts[0]
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("row", "day", "units", "revenue", "price", "cost", "copies", "reason")
    }
    optional = {
        role: np.concatenate([p.optional.get(role, np.full(len(p), np.nan)) for p in parts])
        for role in dict.fromkeys(chain(*(part.optional for part in parts)))
    }
    return Rows(
        optional=optional,
        file_names=[part.file_names[0] for part in parts],
        file=np.repeat(np.arange(len(parts), dtype=np.int32), [len(part) for part in parts]),
        labels=_stack_columns(parts, [part.labels for part in parts]),
        extras=_stack_columns(parts, [part.extras for part in parts]),
        date_kind=date_kind,
        timed=any(part.timed for part in parts),
        keep=parts[0].keep,
        **arrays,
    )


def _stack_columns(parts: list[Rows], columns: list[dict[str, Cells]]) -> dict[str, Cells]:
    def held(name: str) -> list[Cells]:
        pairs = zip(parts, columns, strict=True)
        return [own[name] if name in own else Cells.filled("", len(part)) for part, own in pairs]

    return {name: Cells.stacked(held(name)) for name in dict.fromkeys(chain(*columns))}
