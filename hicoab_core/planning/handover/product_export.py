"""The product exports of Shopify, Square and WooCommerce: their rows and their columns."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

import pandas as pd

from hicoab_core.errors import InputError
from hicoab_core.planning.handover.csv_cells import CsvCells
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.rows.labels import loose

Headings = tuple[str, ...]
"""The names that one column has had, in old and new versions of an export."""
_NO_VARIANT = ("", "regular", "default title", "default")
# What parts a chain's name from a branch's, as in "Tea Co - Quay" or "Tea Co (Quay)".
_NAME_BREAK = re.compile(r"\s[-–—]\s|[,:|/()]")


@dataclass(frozen=True)
class ShopSystem:
    """The columns and limits of one system's export. A new system is one more of these.

    `sign` shows, beside `price`, that a file is this system's. `item` is what variants have in
    common, and `options` tell them apart. Shoppers pay a `sale_price` in place of `price`, and see
    a `crossed_out_price` beside it. The prefixes begin the headings of prices that override `price`
    in one market or channel, and of a location's own columns. A system that `replaces_variants`
    deletes those that a file omits, lists extra images as rows, and takes a blank price as zero.
    """

    name: str
    sign: Headings
    item: Headings
    price: Headings
    codes: tuple[Headings, ...]
    title: Headings
    advice: str
    options: tuple[str, ...] = ()
    row_id: Headings = ()
    sale_price: Headings = ()
    crossed_out_price: Headings = ()
    override_prefixes: tuple[str, ...] = ()
    location_price_prefix: str | None = None
    location_enabled_prefix: str | None = None
    replaces_variants: bool = False
    most_bytes: int | None = None


SYSTEMS = (
    ShopSystem(
        "Shopify",
        sign=("Handle", "URL handle"),
        item=("Handle", "URL handle"),
        price=("Variant Price", "Price"),
        codes=(
            ("Variant SKU", "SKU"),
            ("Variant Barcode", "Variant Barcodes", "Barcode", "Barcodes"),
        ),
        title=("Title",),
        advice="In Shopify, choose Import and tick the box that overwrites products with matching "
        "handles.",
        options=("Option1 Value", "Option2 Value", "Option3 Value"),
        crossed_out_price=(
            "Variant Compare At Price",
            "Variant Compare-at Price",
            "Compare-at price",
        ),
        override_prefixes=("Price / ",),
        replaces_variants=True,
        most_bytes=15_000_000,
    ),
    ShopSystem(
        "Square",
        sign=("Token",),
        item=("Item Name",),
        price=("Price",),
        codes=(("SKU",), ("GTIN",), ("Token",)),
        title=("Item Name",),
        advice="In Square, choose Import Library, then Modify. Replace would delete your library.",
        options=("Variation Name",),
        override_prefixes=("Online Sale Price",),
        location_price_prefix="Price ",
        location_enabled_prefix="Enabled ",
    ),
    ShopSystem(
        "WooCommerce",
        sign=("ID", "SKU"),
        item=("Parent",),
        price=("Regular price",),
        codes=(("SKU",), ("GTIN, UPC, EAN, or ISBN",)),
        title=("Name",),
        advice="In WooCommerce, choose Import and tick “Update existing products”.",
        row_id=("ID",),
        sale_price=("Sale price",),
    ),
)


def recognise(file: CsvCells) -> ShopSystem:
    """Return the one system that `file` can come from, or refuse the file."""
    found = [s for s in SYSTEMS if None not in (file.find(*s.sign), file.find(*s.price))]
    if len(found) != 1:
        known = ", ".join(f"{s.name} ({s.sign[0]} and {s.price[0]})" for s in SYSTEMS)
        raise InputError(
            f"{file.name} is not clearly a product export from one of these: {known}. Export the "
            "products again, with every column and English headings."
        )
    if sum(file.find(heading) is not None for heading in found[0].price) > 1:
        raise InputError(f"{file.name} has two price columns. Export the products again.")
    return found[0]


class ProductRows(NamedTuple):
    """A product's rows. Several are `clear` only as the variants of one item, at one price."""

    rows: list[int]
    clear: bool


class LocationColumns(NamedTuple):
    """The columns of a location's own price and of its range, where the file has them."""

    price: int | None = None
    enabled: int | None = None


class ProductExport:
    """A product export, with what its system's columns mean.

    `variants` are the rows that can be sold, which leaves out extra images. `places` holds the
    columns of each location that the file names, under the file's own name for it.
    """

    def __init__(self, file: CsvCells) -> None:
        self.file, self.system = file, recognise(file)
        system = self.system
        self.price_column = file.find(*system.price) or 0
        self.items, prices = file.column(*system.item), file.column(*system.price)
        self.sale_prices = file.column(*system.sale_price)
        self.crossed_out_prices = file.column(*system.crossed_out_price)
        self.override_columns = [
            column for prefix in system.override_prefixes for column in file.after(prefix).values()
        ]
        priced, enabled = (
            file.after(prefix) if prefix else {}
            for prefix in (system.location_price_prefix, system.location_enabled_prefix)
        )
        self.places = {
            place: LocationColumns(priced.get(place), enabled.get(place))
            for place in priced | enabled
        }
        self._codes = [[code.removeprefix("'") for code in file.column(*h)] for h in system.codes]
        options = list(zip(*map(file.column, system.options), strict=True)) or [()] * len(prices)
        self._options = [
            " / ".join(o for o in row if o.casefold() not in _NO_VARIANT) for row in options
        ]
        titles = file.column(*system.title)
        first_title = dict(zip(self.items[::-1], titles[::-1], strict=True))
        self._titles = [
            title or first_title[item] for title, item in zip(titles, self.items, strict=True)
        ]
        self.variants = [
            row
            for row, price in enumerate(prices)
            if price
            or self._codes[0][row]
            or any(options[row])
            or (titles[row] and not system.replaces_variants)
        ]
        if system.replaces_variants:
            self._check_variants(prices, options)

    def rows_of(self, history: SalesHistory) -> list[ProductRows]:
        """Return each product's rows, found by its code or else by its name."""
        full = [f"{t} - {o}" if o else t for t, o in zip(self._titles, self._options, strict=True)]
        ids, names = history.products.index, pd.Index(history.product_names)
        exact = [self._matches(codes, ids, exact=True) for codes in self._codes]
        by_variant = [*exact, *(self._matches(codes, ids) for codes in self._codes)]
        by_variant += [self._matches(full, each) for each in (ids, names)]
        # Small numbers match by chance, so the system's own ids count only if they match best.
        by_id = self._matches(self.file.column(*self.system.row_id), ids, exact=True)
        if _count_matched(by_id) > max(map(_count_matched, by_variant)):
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
            found.append(
                ProductRows(rows or whole, len(rows) <= 1 and len(terms) <= 1 and distinct)
            )
        return found

    def columns_of(self, history: SalesHistory) -> list[LocationColumns]:
        """Return each location's columns, found by its id or name, with or without the chain's.

        A location that could be either of two places, or shares one with another, gets none.
        """
        # The words that begin every place's name are the chain's.
        words = zip(*(place.split() for place in self.places), strict=False)
        chain = list(takewhile(lambda alike: len(set(alike)) == 1, words))
        whole, partial = defaultdict(set), defaultdict(set)
        for place in self.places:
            whole[loose(pd.Index([place]))[0]].add(place)
            parts = [" ".join(place.split()[len(chain) :]), *_NAME_BREAK.split(place)]
            for key in filter(None, loose(pd.Index(parts))):
                partial[key].add(place)
        spellings = loose(history.locations.index), loose(pd.Index(history.location_names))
        candidates = [
            whole[name] or whole[code] or partial[name] or partial[code]
            for code, name in zip(*spellings, strict=True)
        ]
        return [
            self.places[min(found)]
            if len(found) == 1 and candidates.count(found) == 1
            else LocationColumns()
            for found in candidates
        ]

    def _matches(self, cells: list[str], wanted: pd.Index, exact: bool = False) -> list[list[int]]:
        """Return, for each of `wanted`, the variants whose cell in `cells` holds it."""
        keys = pd.Index([cells[row] for row in self.variants], dtype="str")
        rows = defaultdict(list)
        for key, row in zip(keys if exact else loose(keys), self.variants, strict=True):
            rows[key].append(row)
        return [rows.get(key, []) if key else [] for key in (wanted if exact else loose(wanted))]

    def _check_variants(self, prices: list[str], options: list[tuple[str, ...]]) -> None:
        """Refuse a file whose import would make a product free, or delete its variants."""
        seen = set()
        for row in self.variants:
            place = f"{self.file.name}, row {row + 1}"
            if not prices[row]:
                raise InputError(
                    f"{place}: the price is blank, which {self.system.name} would import as 0.00. "
                    "Fill it in, or export the products again."
                )
            if (variant := (self.items[row], options[row])) in seen:
                raise InputError(
                    f"{place}: “{self.items[row]}” is listed twice with no option to tell the rows "
                    "apart, so importing it would delete variants. Export the products again, "
                    "with every column."
                )
            seen.add(variant)


def _count_matched(matches: list[list[int]]) -> int:
    return sum(map(bool, matches))
