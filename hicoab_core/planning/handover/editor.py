"""Deciding which cells of a product export may change, and changing them."""

from typing import NamedTuple

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.planning.handover.listed_prices import agrees, amount, rewritten
from hicoab_core.planning.handover.product_export import ProductExport
from hicoab_core.planning.prices import price_decimals
from hicoab_core.sales.history import SalesHistory, Shelves

_WARNINGS = {
    "range": "Add or remove by hand, as the file has no column for it",
    "added": "To be added at a price that is not the file's. Adding changes no price",
    "uneven": "Not repriced, as the price differs between locations and the file holds only one. "
    "If a location has a shop system of its own, use its export and choose it (--location)",
    "unpriced": "Not repriced, as the file gives no fixed price",
    "sale": "Not repriced, as that would contradict a running sale",
    "done": "Already at the planned price",
    "stale": "Not repriced, as the file's price is not the one that the plan started from",
    "overridden": "Repriced, but another price in the file overrides it. Change that by hand",
}


class PriceChange(NamedTuple):
    product: str
    column: str
    old_price: float
    new_price: float


class Editor:
    """Changes an export's cells in place, and keeps a list of what it changed and what it left.

    A price cell changes only if the plan wants the new price at every location that the cell
    applies to, and the cell holds the price that the plan started from. `chosen` marks the
    locations whose changes are wanted. The file's prices may be `tax_factor` times the plan's.
    """

    def __init__(
        self,
        export: ProductExport,
        history: SalesHistory,
        current: Shelves,
        planned: Shelves,
        chosen: Bools,
        tax_factor: float,
    ) -> None:
        self._export, self._file, self._history = export, export.file, history
        self._current, self._planned = current, planned
        self._chosen, self._tax_factor = chosen, tax_factor
        self.decimals = price_decimals(current.price)
        self.columns = export.columns_of(history)
        # The price columns of the file's locations that are not in the sales.
        others = (place for place in export.places.values() if place not in self.columns)
        self._other_prices = [place.price for place in others if place.price is not None]
        self.changed = 0
        self.prices: list[PriceChange] = []
        self._named: dict[str, dict[str, None]] = {}

    @property
    def warnings(self) -> list[str]:
        return [f"{_WARNINGS[why]}: {', '.join(names)}." for why, names in self._named.items()]

    def edit(self, product: int, row: int) -> None:
        was, stays = self._current.offered[:, product], self._planned.offered[:, product]
        for location in np.flatnonzero(self._chosen & (was != stays)):
            column, flag = self.columns[location].enabled, "Y" if stays[location] else "N"
            if column is None:
                self._name("range", product)
            elif self._file.text(row, column) != flag:
                self._put(row, column, flag)
        for column, locations in self._price_cells(product, row).items():
            self._reprice(product, row, column, locations)
        for location in np.flatnonzero(self._chosen & stays & ~was):
            column = self.columns[location].price
            written = self._export.sale_prices[row] or self._written(row, column)
            planned = self._planned.price[[location], product]
            if self._factor(amount(written), planned) is None:
                self._name("added", product, self._contrast(written, planned))

    def _price_cells(self, product: int, row: int) -> dict[int, list[int]]:
        """Return the columns to reprice, each with the locations whose decision it carries out."""
        was, stays = self._current.offered[:, product], self._planned.offered[:, product]
        old, new = self._current.price[:, product], self._planned.price[:, product]
        # A location that is given the product joins a change of price that is made elsewhere.
        moved = stays & (old != new)
        repriced = self._chosen & moved & np.isin(new, new[moved & was])
        own = [columns.price for columns in self.columns]
        has_column = np.array([column is not None for column in own])
        has_price = np.array([c is not None and bool(self._file.text(row, c)) for c in own])

        # The main price applies wherever a location has no price of its own. A file that names no
        # locations is taken to be the export of the chosen one.
        served = stays & ~has_price & (self._chosen | bool(self._export.places))
        sharing = repriced & served
        all_agree = (
            sharing.any()
            and self._chosen[served].all()
            and np.ptp(new[served].round(self.decimals)) == 0
        )
        # Locations' own columns are safer where the file serves more than the chosen locations.
        reaches_further = bool(self._other_prices) or not self._chosen.all()
        cells = {}
        if all_agree and not (reaches_further and has_column[sharing].all()):
            cells[self._export.price_column] = np.flatnonzero(sharing).tolist()
            repriced &= ~sharing
        for location in np.flatnonzero(repriced).tolist():
            if (column := own[location]) is None:
                self._name("uneven", product)
            else:
                cells[column] = [location]
        return cells

    def _reprice(self, product: int, row: int, column: int, locations: list[int]) -> None:
        """Write the planned price in a cell, or name the product with the reason for leaving it."""
        export, written = self._export, self._written(row, column)
        listed = amount(written)
        if not listed > 0:
            return self._name("unpriced", product)
        old, new = self._current.price[locations, product], self._planned.price[locations, product]
        factor = self._factor(listed, old)
        price = round(float(new[0]) * (factor or self._tax_factor), self.decimals)
        if price == listed:
            return self._name("done", product)
        crossed_out = amount(export.crossed_out_prices[row])
        blocked_by_markdown = crossed_out > listed and (factor is None or price >= crossed_out)
        if amount(export.sale_prices[row]) > 0 or blocked_by_markdown:
            return self._name("sale", product)
        if factor is None or np.any((price > listed) != (new > old)):
            return self._name("stale", product, self._contrast(written, old))
        self._put(row, column, rewritten(written, price, self.decimals))
        name = self._history.product_names[product]
        self.prices.append(PriceChange(name, self._file.text(0, column), listed, price))
        others = self._other_prices if column == export.price_column else []
        overriding = [c for c in (*export.override_columns, *others) if self._file.text(row, c)]
        if overriding:
            self._name("overridden", product, "; ".join(self._file.text(0, c) for c in overriding))

    def _factor(self, listed: float, prices: Floats) -> float | None:
        """Return what turns all of `prices` into the listed one: the tax factor, 1, or nothing."""
        factors = (self._tax_factor, 1)
        return next((f for f in factors if agrees(listed, prices, f, self.decimals).all()), None)

    def _contrast(self, written: str, prices: Floats) -> str:
        """Return a cell's text beside the furthest from it of the plan's `prices`."""
        expected = prices * self._tax_factor
        furthest = expected[np.argmax(np.abs(expected - amount(written)))]
        return f"{written or 'none'} in the file, {furthest:.{self.decimals}f} in the plan"

    def _written(self, row: int, column: int | None) -> str:
        """Return the text of the price in force: the column's, or else the main one."""
        own = "" if column is None else self._file.text(row, column)
        return own or self._file.text(row, self._export.price_column)

    def _put(self, row: int, column: int, text: str) -> None:
        self._file.put(row, column, text)
        self.changed += 1

    def _name(self, why: str, product: int, detail: str = "") -> None:
        name = self._history.product_names[product]
        self._named.setdefault(why, {})[f"{name} ({detail})" if detail else name] = None
