"""The roles of one table's columns while they are being worked out."""

from functools import cached_property

from hicoab_core.arrays import Ints
from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import Table
from hicoab_core.sales.options import REPEATABLE_ROLES
from hicoab_core.sales.values.cells import group_codes

_KEY_ROLES = ("date", "location", "product", "variant")


class Guess:
    """Starts from the roles that were given, which a guess never overrides."""

    def __init__(self, table: Table, given: dict[str, str], warnings: list[str]) -> None:
        self.table = table
        self.warnings = warnings
        self.given = {found: role for name, role in given.items() if (found := table.find(name))}
        self.roles = dict(self.given)
        for role in set(self.given.values()) - set(REPEATABLE_ROLES):
            self._keep_best_holder(role)
        parts = {vocabulary.calendar_part(c) for c, role in self.given.items() if role == "date"}
        if "year" not in parts:
            self._keep_best_holder("date")

    @cached_property
    def sample(self) -> Table:
        return self.table.sample()

    def column(self, role: str) -> str | None:
        return next((column for column, held in self.roles.items() if held == role), None)

    def guessed(self, role: str) -> str | None:
        """The column that holds this role, unless it was given it."""
        column = self.column(role)
        return None if column in self.given else column

    def free(self) -> list[str]:
        return [column for column in self.table.columns if column not in self.roles]

    def find(self, name: str) -> str | None:
        """The column of this name, if it has no role yet."""
        column = self.table.find(name)
        return None if column in self.roles else column

    def candidates(self, role: str) -> list[str]:
        """Free columns whose names suggest `role`, best first."""
        ranks = {c: rank for c in self.free() if (rank := vocabulary.rank(c, role)) is not None}
        return sorted(ranks, key=lambda column: ranks[column])

    def keys(self) -> Ints:
        """A number for each distinct date, location and product, row for row."""
        held = [c for c, role in self.roles.items() if role in _KEY_ROLES]
        return group_codes(*(self.table.columns[column].codes for column in held))

    def offer(self, column: str, role: str) -> None:
        """Give the column this role, unless it has one or the role is taken."""
        vacant = self.column(role) is None or (role in REPEATABLE_ROLES and role != "date")
        if vacant and column not in self.roles:
            self.roles[column] = role

    def _keep_best_holder(self, role: str) -> None:
        """Files may name one role differently, and a table may then have both names."""
        holders = [column for column, held in self.roles.items() if held == role]
        if len(holders) < 2:
            return
        ranks = {c: vocabulary.rank(c, role) if role in vocabulary.NAMES else None for c in holders}
        best = min(holders, key=lambda c: 1e9 if (rank := ranks[c]) is None else rank)
        self.roles.update({column: "ignore" for column in holders if column != best})
        self.warnings.append(f'{self.table.name} has several {role} columns; "{best}" was used.')
