"""A table of sales whose columns have been given their roles."""

from dataclasses import dataclass

from hicoab_core.arrays import Ints
from hicoab_core.sales.files.tables import Table
from hicoab_core.sales.roles.measures import MEASURES
from hicoab_core.sales.values.cells import group_codes


@dataclass(frozen=True, eq=False)
class Layout:
    """A table and the roles of those columns that have one so far."""

    table: Table
    roles: dict[str, str]
    export: str = ""
    was_wide: bool = False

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

    def codes(self, *roles: str) -> Ints:
        """A number for each distinct combination of the cells under these roles."""
        return group_codes(*(self.table.columns[c].codes for r in roles for c in self.columns(r)))
