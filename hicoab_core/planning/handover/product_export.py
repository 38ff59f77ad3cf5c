"""Finding the row of each product, and the columns of each location, in a product export."""

import re
from collections import defaultdict
from itertools import takewhile
from typing import NamedTuple

import pandas as pd

from hicoab_core.errors import InputError
from hicoab_core.planning.handover.csv_cells import CsvCells
from hicoab_core.planning.handover.systems import recognise
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.rows.labels import loose

_NO_VARIANT = ("", "regular", "default title", "default")
# What parts a chain's name from a branch's, as in "Tea Co - Quay" or "Tea Co (Quay)".
_NAME_BREAK = re.compile(r"\s[-–—]\s|[,:|/()]")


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
