"""A merchant's own product export, returned with only the planned cells changed."""

import re
from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Bools
from hicoab_core.planning.handover.csv_cells import CsvCells
from hicoab_core.planning.handover.systems import SHOPIFY, SQUARE, ProductExport
from hicoab_core.planning.prices import price_decimals
from hicoab_core.planning.rules import require
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import LEAST_CUT
from hicoab_core.sales.shelves import Shelves

SHOPIFY_MOST_BYTES = 15_000_000
_AMOUNT = re.compile(r"(\D*?)(\d(?:[\d.,]*\d)?|[.,]\d+)(\D*)")
_COMPARE_AT = ("Variant Compare At Price", "Variant Compare-at Price", "Compare-at price")
_WHY_BY_HAND = {
    "range": "Add or remove by hand, as the file has no column for it",
    "uneven": "Not repriced, as the price differs between locations and the file holds only one. "
    "Choose a location (--location)",
    "unpriced": "Not repriced, as the file gives no fixed price",
    "sale": "Not repriced, as that would contradict a running sale",
    "stale": "Repriced, but the file's price is not the one that the plan started from",
}


@dataclass(frozen=True)
class ShopImport:
    """`changed` counts cells. `unmatched` names the plan's products that the export lacks."""

    system: str
    content: bytes
    changed: int
    unmatched: tuple[str, ...]
    warnings: tuple[str, ...]
    advice: str


def shop_import(
    history: SalesHistory,
    current: Shelves,
    planned: Shelves,
    export: Source,
    location: str | None = None,
) -> ShopImport:
    """The changes at every location, or at the one with this id or name."""
    catalogue = ProductExport(CsvCells(export))
    where = _chosen(history, location)
    matches = catalogue.rows_of(history)
    require(
        any(rows for rows, _ in matches),
        f"No product in {export.name} has a code or a name from the sales. "
        "Check that it is this shop's export.",
    )
    differs = (current.offered != planned.offered) | planned.offered & (
        current.price != planned.price
    )
    editor = _Editor(catalogue, history, (current, planned), where)
    unmatched, owners = [], dict[int, str]()
    for product in np.flatnonzero(differs[where].any(axis=0)).tolist():
        name, (rows, clear) = history.product_names[product], matches[product]
        require(
            clear,
            f"{export.name} is ambiguous: “{name}” matches rows "
            f"{', '.join(str(row + 1) for row in rows[:5])}. "
            "Give each its own SKU, and export again.",
        )
        unmatched += [name] * (not rows)
        for row in rows:
            require(
                owners.setdefault(row, name) == name,
                f"{export.name} is ambiguous: row {row + 1} matches both “{owners[row]}” and "
                f"“{name}”. Give each its own SKU, and export again.",
            )
            editor.edit(product, row)

    file, system = catalogue.file, catalogue.system
    warnings = [f"{_WHY_BY_HAND[why]}: {', '.join(names)}." for why, names in editor.doubts.items()]
    content = file.content()
    if system == SHOPIFY and len(content) > SHOPIFY_MOST_BYTES:
        items = {catalogue.items[row] for row in owners}
        content = file.content([row for row, item in enumerate(catalogue.items) if item in items])
        warnings.append(
            "Shopify takes at most 15 MB, so the file holds only the products that change."
        )
    if system == SHOPIFY and file.find(system.options[0]) is None:
        warnings.append(
            "The file has no option columns, so Shopify would delete any variants it omits."
        )
    advice = (
        f"{system.advice} An import also restores the file's other cells, such as stock, so start "
        "from a fresh export. Keep that export: importing it undoes the changes."
    )
    return ShopImport(
        system.name, content, editor.changed, tuple(unmatched), tuple(warnings), advice
    )


def _chosen(history: SalesHistory, location: str | None) -> Bools:
    if location is None:
        return np.ones(len(history.locations), dtype=bool)
    where = np.asarray(history.locations.index == location)
    where = where if where.any() else np.array(history.location_names) == location
    require(True in where, f"There is no location “{location}” in the sales. Give its id or name.")
    return where


class _Editor:
    def __init__(
        self,
        catalogue: ProductExport,
        history: SalesHistory,
        move: tuple[Shelves, Shelves],
        where: Bools,
    ) -> None:
        self._catalogue, self._file, self._history = catalogue, catalogue.file, history
        (self._current, self._planned), self._where = move, where
        self._decimals = price_decimals(move[0].price)
        self._compare_at, self._sale = (
            self._file.column(*_COMPARE_AT),
            self._file.column("Sale price"),
        )
        self._enabled, self._local_price = (
            self._by_location(word) for word in ("Enabled", "Price")
        )
        self.changed = 0
        self.doubts: dict[str, dict[str, None]] = {}

    def edit(self, product: int, row: int) -> None:
        was, stays = (s.offered[:, product] & self._where for s in (self._current, self._planned))
        for location in np.flatnonzero(was != stays):
            if (column := self._enabled[location]) is None:
                self._doubt("range", product)
            else:
                self._put(row, column, "Y" if stays[location] else "N")
        old, new = self._current.price[:, product], self._planned.price[:, product]
        repriced = np.flatnonzero(stays & (~was | (old != new))).tolist()
        local = {at: column for at in repriced if (column := self._local_price[at]) is not None}
        if not repriced:
            return
        one_price = np.ptp(new[stays].round(self._decimals)) == 0
        if one_price and (self._where.all() or not local):
            # A location's own price would override the one for all.
            cells = {column: at for at, column in local.items() if self._file.text(row, column)}
            cells[self._catalogue.price_column] = repriced[0]
        elif len(local) == len(repriced):
            cells = {column: at for at, column in local.items()}
        else:
            return self._doubt("uneven", product)
        for column, at in cells.items():
            self._reprice(product, (row, column), old[at], new[at])

    def _reprice(self, product: int, cell: tuple[int, int], old: float, new: float) -> None:
        row = cell[0]
        written = self._file.text(*cell) or self._file.text(row, self._catalogue.price_column)
        listed, crossed_out, sale = map(
            self._amount, (written, self._compare_at[row], self._sale[row])
        )
        if not listed > 0:
            return self._doubt("unpriced", product)
        drift = np.log(listed / old)
        if new <= sale or (crossed_out > listed and (new >= crossed_out or drift < LEAST_CUT)):
            return self._doubt("sale", product)
        if round(new, self._decimals) == listed:
            return
        if abs(drift) > -LEAST_CUT:
            self._doubt("stale", product)
        digits = f"{new:.{self._decimals}f}"
        digits = digits.replace(".", ",") if _has_decimal_comma(written) else digits
        self._put(*cell, _AMOUNT.sub(lambda parts: parts[1] + digits + parts[3], written))

    def _amount(self, written: str) -> float:
        if (parts := _AMOUNT.fullmatch(written)) is None:
            return np.nan
        comma = _has_decimal_comma(written)
        digits = parts[2].replace(".", "").replace(",", ".") if comma else parts[2].replace(",", "")
        return float(digits) if digits.count(".") <= 1 else np.nan

    def _by_location(self, word: str) -> list[int | None]:
        """Square's column for each location, such as “Enabled High Street”."""
        history, square = self._history, self._catalogue.system == SQUARE
        return [
            self._file.find(f"{word} {name}", f"{word} {code}") if square else None
            for name, code in zip(history.location_names, history.locations.index, strict=True)
        ]

    def _put(self, row: int, column: int, text: str) -> None:
        if self._file.text(row, column) != text:
            self._file.put(row, column, text)
            self.changed += 1

    def _doubt(self, why: str, product: int) -> None:
        self.doubts.setdefault(why, {})[self._history.product_names[product]] = None


def _has_decimal_comma(written: str) -> bool:
    return re.search(r",\d\d?\D*$", written) is not None
