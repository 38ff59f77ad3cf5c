"""A table and the roles of its columns, as they are worked out."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints
from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import Table
from hicoab_core.sales.options import IntakeOptions
from hicoab_core.sales.questions import Notes, Question
from hicoab_core.sales.roles.table import MEASURES, ROLES
from hicoab_core.sales.values.cells import ALMOST_ALWAYS, MOST, USUALLY, count_distinct, group_codes
from hicoab_core.sales.values.numbers import parse_numbers, share_read

KEY_ROLES = ("date", "location", "product", "variant")
# Two amounts that differ by less than this share are the same but for rounding.
TO_THE_PENNY = 0.005
# Amounts agree if they are within this share of each other, give or take half a penny.
_CLOSE, _ROUNDING = 0.02, 0.006
# Two amounts rise together at this rank correlation, which takes this many rows to see.
_LEAST_CORRELATION, _FEWEST_TO_CORRELATE = 0.3, 30


@dataclass(eq=False)
class Layout:
    """A table and the roles of those columns that have one so far.

    `questions` arose in guessing them, and are asked only if the table is used.
    """

    table: Table
    roles: dict[str, str]
    is_export: bool = False
    was_wide: bool = False
    questions: dict[str, Question] = field(default_factory=dict)

    @cached_property
    def sample(self) -> Table:
        return self.table.sample()

    @cached_property
    def figures(self) -> "Figures":
        return Figures(self)

    def columns(self, role: str) -> list[str]:
        return [column for column, held in self.roles.items() if held == role]

    def column(self, role: str) -> str | None:
        return next(iter(self.columns(role)), None)

    @property
    def has_product(self) -> bool:
        return bool(self.column("product") or self.column("product_name"))

    @property
    def measures(self) -> list[str]:
        return [role for role in MEASURES if self.column(role)]

    @property
    def lacks_figures(self) -> bool:
        return len(self.measures) < 2

    def codes(self, *roles: str) -> Ints:
        """A number for each distinct combination of the cells under these roles."""
        return group_codes(*self._keys(roles))

    def repeats(self, *roles: str) -> bool:
        """Whether any two rows have the same cells under these roles."""
        return count_distinct(*self._keys(roles)) < len(self.table)

    def _keys(self, roles: tuple[str, ...]) -> list[Ints]:
        keys = [self.table.columns[c].codes for role in roles for c in self.columns(role)]
        return keys or [np.zeros(len(self.table), dtype=np.int32)]


class Guess(Layout):
    """A layout being worked out. It starts from the `given` roles, which it never overrides."""

    def __init__(self, table: Table, given: dict[str, str], options: IntakeOptions) -> None:
        self.notes = Notes(options)
        self.given = {found: role for name, role in given.items() if (found := table.find(name))}
        super().__init__(table, dict(self.given))
        for role in {role for role in self.given.values() if not ROLES[role].several}:
            self._keep_best_holder(role)
        parts = {vocabulary.calendar_part(c) for c, role in self.given.items() if role == "date"}
        if "year" not in parts:
            self._keep_best_holder("date")

    def guessed(self, role: str) -> str | None:
        """The column that holds this role, unless it was given it."""
        column = self.column(role)
        return None if column in self.given else column

    def free(self) -> list[str]:
        """The columns that have no role yet."""
        return [column for column in self.table.columns if column not in self.roles]

    def find(self, name: str) -> str | None:
        """The column of this name, if it has no role yet."""
        column = self.table.find(name)
        return None if column in self.roles else column

    def candidates(self, role: str) -> list[str]:
        """Free columns whose names suggest `role`, best first."""
        ranks = {c: rank for c in self.free() if (rank := vocabulary.rank(c, role)) is not None}
        return sorted(ranks, key=lambda column: ranks[column])

    def offer(self, column: str, role: str) -> None:
        """Give the column this role, unless it has one or the role is taken."""
        vacant = self.column(role) is None or (ROLES[role].several and role != "date")
        if vacant and column not in self.roles:
            self.roles[column] = role

    def report(self, column: str, role: str, why: str = "") -> None:
        """Tell the user of a guess that may be wrong, and how to change it."""
        self.notes.warn(
            f'"{column}" was taken as the {role}{why and ", "}{why}. If it is not, name the right '
            f"column (--column {role}=NAME)."
        )

    def _keep_best_holder(self, role: str) -> None:
        """Of several columns given one role, as differing files can cause, keep the best named."""
        if len(holders := self.columns(role)) < 2:
            return
        ranks = {c: vocabulary.rank(c, role) for c in holders}
        best = min(holders, key=lambda c: 1e9 if (rank := ranks[c]) is None else rank)
        self.roles.update({column: "ignore" for column in holders if column != best})
        self.notes.warn(f'{self.table.name} has several {role} columns; "{best}" was used.')


class Figures:
    """A sample of the numbers, for checking guesses. A column that is absent is all NaN."""

    def __init__(self, layout: Layout, whole_table: bool = False) -> None:
        self._layout, self._table = layout, layout.table if whole_table else layout.sample
        self._parsed: dict[str | None, Floats] = {None: np.full(len(self._table), np.nan)}

    def __getitem__(self, column: str | None) -> Floats:
        if column is not None and column not in self._parsed:
            numbers = parse_numbers(self._table.columns[column])
            self._parsed[column] = numbers * vocabulary.scale_of(column)
        return self._parsed[column]

    def of(self, role: str) -> Floats:
        return self[self._layout.column(role)]

    def paid(self) -> Floats:
        """The price paid for one unit: as stated, or else revenue over units."""
        units = self.of("units")
        average = self.of("revenue") / np.where(units != 0, units, np.nan)
        return np.where(self.of("price") > 0, self.of("price"), average)

    def is_numeric(self, column: str) -> bool:
        return share_read(self._table.columns[column], self[column]) > MOST


def whole(numbers: Floats) -> bool:
    known = numbers[np.isfinite(numbers) & (numbers != 0)]
    return len(known) > 0 and bool((np.abs(known - known.round()) < 1e-6).mean() > ALMOST_ALWAYS)


def related(one: Floats, other: Floats) -> bool:
    """Whether two amounts rise together, or there are too few to say that they do not."""
    known = np.isfinite(one + other)
    ranks = [pd.Series(amounts[known]).rank().to_numpy() for amounts in (one, other)]
    if known.sum() < _FEWEST_TO_CORRELATE or not all(map(np.ptp, ranks)):
        return True
    return bool(np.corrcoef(*ranks)[0, 1] > _LEAST_CORRELATION)


def agree(worked_out: Floats, stated: Floats, within: float = _CLOSE) -> bool:
    """Whether nine stated amounts in ten are matched, give or take rounding."""
    known = np.abs(stated) > 0
    close = np.isclose(worked_out[known], stated[known], rtol=within, atol=_ROUNDING)
    return bool(known.any() and close.mean() > USUALLY)
