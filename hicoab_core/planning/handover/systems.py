"""The product exports of Shopify, Square and WooCommerce, and which row holds each product."""

from collections import defaultdict
from dataclasses import dataclass

import pandas as pd

from hicoab_core.errors import InputError
from hicoab_core.planning.handover.csv_cells import CsvCells
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.rows.labels import loose

_NO_VARIANT = ("", "regular", "default title", "default")


@dataclass(frozen=True)
class ShopSystem:
    """Each tuple holds a column's headings, old and new. `item` is what variants have in common."""

    name: str
    item: tuple[str, ...]
    price: tuple[str, ...]
    codes: tuple[tuple[str, ...], ...]
    title: tuple[str, ...]
    options: tuple[str, ...]
    advice: str


SHOPIFY = ShopSystem(
    "Shopify",
    item=("Handle", "URL handle"),
    price=("Variant Price", "Price"),
    codes=(("Variant SKU", "SKU"), ("Variant Barcode", "Variant Barcodes", "Barcode", "Barcodes")),
    title=("Title",),
    options=("Option1 Value", "Option2 Value", "Option3 Value"),
    advice="In Shopify, choose Import and tick the box that overwrites products with matching "
    "handles.",
)
SQUARE = ShopSystem(
    "Square",
    item=("Item Name",),
    price=("Price",),
    codes=(("SKU",), ("GTIN",), ("Token",)),
    title=("Item Name",),
    options=("Variation Name",),
    advice="In Square, choose Import Library, then Modify. Replace would delete your library.",
)
WOOCOMMERCE = ShopSystem(
    "WooCommerce",
    item=("Parent",),
    price=("Regular price",),
    codes=(("SKU",), ("GTIN, UPC, EAN, or ISBN",)),
    title=("Name",),
    options=(),
    advice="In WooCommerce, choose Import and tick “Update existing products”.",
)


def recognise(file: CsvCells) -> ShopSystem:
    signs = {SHOPIFY: SHOPIFY.item, SQUARE: ("Token",), WOOCOMMERCE: ("ID", "SKU")}
    found = [s for s, sign in signs.items() if None not in (file.find(*sign), file.find(*s.price))]
    if len(found) != 1:
        raise InputError(
            f"{file.name} is not clearly a product export from Shopify (Handle and Variant Price), "
            "Square (Token and Price) or WooCommerce (ID or SKU, and Regular price). Export the "
            "products again, with every column and English headings."
        )
    if sum(file.find(heading) is not None for heading in found[0].price) > 1:
        raise InputError(f"{file.name} has two price columns. Export the products again.")
    return found[0]


class ProductExport:
    """An export's rows. `variants` are those that can be sold, which leaves out extra images."""

    def __init__(self, file: CsvCells) -> None:
        self.file, self.system = file, recognise(file)
        system = self.system
        self.price_column = file.find(*system.price) or 0
        self.items, prices = file.column(*system.item), file.column(*system.price)
        self._codes = [[code.removeprefix("'") for code in file.column(*h)] for h in system.codes]
        options = list(zip(*map(file.column, system.options), strict=True)) or [()] * len(prices)
        self._options = [
            " / ".join(o for o in row if o.casefold() not in _NO_VARIANT) for row in options
        ]
        titles = file.column(*system.title)
        first = dict(zip(self.items[::-1], titles[::-1], strict=True))
        self._titles = [
            title or first[item] for title, item in zip(titles, self.items, strict=True)
        ]
        self.variants = [
            row
            for row, price in enumerate(prices)
            if price
            or self._codes[0][row]
            or any(options[row])
            or (system != SHOPIFY and titles[row])
        ]
        if system == SHOPIFY:
            self._check_variants(prices, options)

    def rows_of(self, history: SalesHistory) -> list[tuple[list[int], bool]]:
        """For each product, the rows under its code or else its name, and whether that is clear.

        Several rows are clear only as the variants of one item, all at one price.
        """
        full = [f"{t} - {o}" if o else t for t, o in zip(self._titles, self._options, strict=True)]
        ids, names = history.products.index, pd.Index(history.product_names)
        exact = [self._matches(codes, ids, exact=True) for codes in self._codes]
        by_variant = [*exact, *(self._matches(codes, ids) for codes in self._codes)]
        by_variant += [self._matches(full, each) for each in (ids, names)]
        # Small numbers match by chance, so WooCommerce's own ids count only if they match best.
        by_id = self._matches(self.file.column("ID"), ids, exact=True)
        if self.system == WOOCOMMERCE and _hits(by_id) > max(map(_hits, by_variant)):
            by_variant.insert(0, by_id)
        by_item = [
            self._matches(cells, each)
            for cells in (self.items, self._titles)
            for each in (ids, names)
        ]
        found = []
        for product in range(len(ids)):
            rows = next((tier[product] for tier in by_variant if tier[product]), [])
            whole = [] if rows else next((tier[product] for tier in by_item if tier[product]), [])
            terms = {(self.items[row], self.file.text(row, self.price_column)) for row in whole}
            distinct = len({self._options[row] for row in whole}) == len(whole)
            found.append((rows or whole, len(rows) <= 1 and len(terms) <= 1 and distinct))
        return found

    def _matches(self, cells: list[str], wanted: pd.Index, exact: bool = False) -> list[list[int]]:
        keys = pd.Index([cells[row] for row in self.variants], dtype="str")
        rows = defaultdict(list)
        for key, row in zip(keys if exact else loose(keys), self.variants, strict=True):
            rows[key].append(row)
        return [rows.get(key, []) if key else [] for key in (wanted if exact else loose(wanted))]

    def _check_variants(self, prices: list[str], options: list[tuple[str, ...]]) -> None:
        seen = set()
        for row in self.variants:
            place = f"{self.file.name}, row {row + 1}"
            if not prices[row]:
                raise InputError(
                    f"{place}: the price is blank, which Shopify would import as 0.00. "
                    "Fill it in, or export the products again."
                )
            if (variant := (self.items[row], options[row])) in seen:
                raise InputError(
                    f"{place}: “{self.items[row]}” is listed twice with no option to tell the rows "
                    "apart, so importing it would delete variants. Export the products again, "
                    "with every column."
                )
            seen.add(variant)


def _hits(matches: list[list[int]]) -> int:
    return sum(map(bool, matches))
