"""Numbers as people write them: 1.234,50 €, ($2.34), 15%, yes."""

import re

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats
from hicoab_core.sales.options import DecimalMark
from hicoab_core.sales.values.cells import Cells, matching
from hicoab_core.sales.vocabulary import WORDS, cell_pattern

MISSING = r"|-+|–|—|\.|\?|n/?a|n\.a\.?|#n/a|nan|null|none|nil|missing|unknown|<na>|\\n"
DASH = r"[$£€¥]? ?[-–—] ?[$£€¥]?"
_YES, _NO = map(cell_pattern, ("yes", "no"))

# A feature is a quantity if more of its cells than this are numbers, and otherwise a category.
NUMERIC_SHARE = 0.9
SYMBOLS = {"USD": "$", "GBP": "£", "EUR": "€", "CNY": "¥", "JPY": "¥", "RMB": "¥", "INR": "₹"}
_CURRENCY = "|".join(WORDS["currencies"]["written"].split())
_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_POINT_STYLE = r"(?:[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}|\d+)(?:\.\d*)?|\.\d+"
_COMMA_STYLE = r"(?:[1-9]\d{0,2}(?:\.\d{3})+|\d+)(?:,\d*)?|,\d+"
_EXPONENT = r"(?:[eE][-+]?\d{1,2})?"
_EITHER_STYLE = r"[1-9]\d{0,2}[.,]\d{3}"


def _digits(values: pd.Series) -> pd.Series:
    """Strip everything but digits, decimal and thousands marks, and an exponent."""
    if matching(values, r"[\d.,]*").all():
        return values
    if values.str.contains("[０-９]").any():
        values = values.str.normalize("NFKC")
    bare = values.str.replace(
        rf"{_CURRENCY}|%|(?:pcs|units?|ea|each|kg|Stk\.?|件|个)$", "", regex=True
    )
    bare = bare.str.replace(r"[ '’](\d{3})\b", r"\1", regex=True)
    bare = bare.str.strip().str.replace(r"^(\D*?) +|(\d) +(\D*?) *$", r"\1\2\3", regex=True)
    bare = bare.str.replace(r"^\((.*)\)$", r"\1", regex=True)
    return bare.str.replace(r"^[-+−–]|[.,]?[-−]$", "", regex=True)


def _styles(digits: pd.Series) -> tuple[Bools, Bools]:
    point, comma = (
        matching(digits, f"(?:{style}){_EXPONENT}") for style in (_POINT_STYLE, _COMMA_STYLE)
    )
    return point, comma


def shown_marks(cells: Cells) -> set[DecimalMark]:
    """The decimal marks that some value could not be read without."""
    marked = cells.values[matching(cells.values, r"\D{0,8}\d*[.,]?\d[\d.,'’ ]*\D{0,8}|.*\de.*")]
    if matching(marked, r"\d*").all():
        return set()
    point, comma = _styles(_digits(marked))
    shown: dict[DecimalMark, Bools] = {"point": point & ~comma, "comma": comma & ~point}
    return {mark for mark, values in shown.items() if values.any()}


def ambiguous(cells: Cells) -> Bools:
    """The rows, such as 1,234, whose size depends on the decimal mark."""
    return cells.spread(matching(_digits(cells.values), _EITHER_STYLE))


def parse_numbers(cells: Cells, decimal: DecimalMark | None = None) -> Floats:
    """Each row's number, or NaN. `decimal` settles only what the column itself does not."""
    values = cells.values
    if decimal != "comma" and matching(values, f"(?:{_PLAIN})?").all():
        return cells.spread(_floats(values.mask(values == "")))
    if not matching(values, r"(?s)\D{0,12}[\d０-９].*").any():
        return np.full(len(cells), np.nan)
    digits = _digits(values)
    point, comma = _styles(digits)
    if (comma & ~point).any() != (point & ~comma).any():
        decimal = "comma" if (comma & ~point).any() else "point"
    as_comma = comma & (~point | (decimal == "comma"))
    plain = digits.str.replace(",", "").mask(
        as_comma, digits.str.replace(".", "").str.replace(",", ".")
    )
    numbers = _floats(plain.where(point | comma))
    negative = values.str.contains(r"^[^\d]*[-−–(]|\d ?[-−][^\d]*$").to_numpy(bool)
    percent = values.str.contains("%").to_numpy(bool)
    return cells.spread(np.where(negative, -numbers, numbers) / np.where(percent, 100, 1) + 0.0)


def _floats(texts: pd.Series) -> Floats:
    numbers = texts.astype("float64[pyarrow]").to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.abs(numbers) < 1e15, numbers, np.nan)


def parse_flags(cells: Cells, decimal: DecimalMark | None = None) -> Floats:
    """Each row's number, where yes is 1 and no is 0."""
    distinct = Cells(np.arange(len(cells.values)), cells.values)
    numbers = parse_numbers(distinct, decimal)
    if np.isnan(numbers).any():
        numbers = np.select([distinct.matches(_YES), distinct.matches(_NO)], [1.0, 0.0], numbers)
    return cells.spread(numbers)


def in_whole_cents(prices: Floats) -> Bools:
    """Which prices could be on a label, as opposed to being averages."""
    return np.abs(prices - np.round(prices, 2)) < 1e-6


def is_missing(cells: Cells) -> Bools:
    return cells.matches(f"{MISSING}|{DASH}")


def share_read(cells: Cells, numbers: Floats) -> float:
    """The share of filled cells that gave a number: 0 if none is filled."""
    filled = ~is_missing(cells)
    return float(np.count_nonzero(np.isfinite(numbers) & filled) / (np.count_nonzero(filled) or 1))


def currency_marks(cells: Cells) -> Cells:
    """The currency written in each cell, or blank."""
    marked = cells.values.str.contains(_CURRENCY)
    if not marked.any():
        return Cells.filled("", len(cells))
    marks = cells.values.str.replace(r"[-+−–()\d.,'’ ]", "", regex=True)
    return cells.renamed(marks.where(matching(marks, _CURRENCY), ""))


def currency_in(header: str) -> str:
    found = re.search(rf"(?<![A-Za-z])(?:{_CURRENCY})(?![A-Za-z])", header)
    return found.group() if found else ""
