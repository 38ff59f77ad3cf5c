"""Which of a table's first rows name its columns."""

import re
from collections import Counter

import numpy as np

from hicoab_core.sales import vocabulary

Row = tuple[str, ...]

_FIGURE = re.compile(r"\W{0,3}\d[\d\s.,:/T+-]*\W{0,3}")
_NUMBER = re.compile(r"\W{0,3}[\d.,]*\W{0,3}")
# A header fills at least this share of the usual row's cells, and no name in it is this long.
_FULL_ENOUGH, _LONGEST_NAME = 0.6, 60
# A title is among this many first rows, and fills fewer than this many cells.
_TITLE_SIZE = 5


def find_header(rows: list[Row]) -> tuple[Row, int, int]:
    """The columns' names, and the positions of the first and last rows that they come from."""
    first = last = _header_position(rows)
    headers = rows[first]
    if len(set(filter(None, headers))) <= sum(map(bool, headers)) - 2:
        if first + 1 < len(rows) and _divides(headers, rows[first + 1]):
            last += 1
            headers = tuple(
                " ".join(pair).strip() for pair in zip(*rows[first : last + 1], strict=True)
            )
        elif first:
            headers = _under_groups(rows[first - 1], headers)
    if last + 1 < len(rows) and _names_the_keys(headers, rows[last + 1]):
        last += 1
        headers = tuple(key or header for key, header in zip(rows[last], headers, strict=True))
    return headers, first, last


def _divides(headers: Row, below: Row) -> bool:
    """Whether labels tell repeated headings apart: "Units" over "Tea" and over "Coffee"."""
    repeats = Counter(headers)
    pairs = [pair for pair in zip(headers, below, strict=True) if pair[0] and repeats[pair[0]] > 1]
    return len(set(pairs)) == len(pairs) and not any(_NUMBER.fullmatch(label) for _, label in pairs)


def _names_the_keys(headers: Row, below: Row) -> bool:
    """Whether the row `below` names the leading columns, as a pivot table's does."""
    count = sum(map(bool, below))
    leading = 0 < count < len(below) / 2 and all(below[:count])
    listed = {name for names in vocabulary.NAMES.values() for name in names}
    return leading and not all(headers[:count]) and vocabulary.key(below[0]) in listed


def _header_position(rows: list[Row]) -> int:
    """The row with most familiar names among the full rows down to where the figures begin."""
    widths = [sum(map(bool, row)) for row in rows]
    usual = np.median(widths[len(widths) // 2 :])
    best, best_score = None, -1
    for position, row in enumerate(rows):
        if widths[position] < max(min(2, usual), _FULL_ENOUGH * usual):
            continue
        has_figures = any(_FIGURE.fullmatch(cell) for cell in row)
        names = _unlike_data(row, rows) if has_figures and best is not None else row
        known = sum(vocabulary.is_known(cell) for cell in names if 0 < len(cell) < _LONGEST_NAME)
        if has_figures and known < 2 and best is not None and best_score >= 2:
            break
        after_title = best is not None and max(position, widths[best]) < _TITLE_SIZE
        if best is None or (known > best_score and (known >= 2 or after_title)):
            best, best_score = position, known
    return best or 0


def _unlike_data(row: Row, rows: list[Row]) -> Row:
    """The row less cells such as "Shop 3" and "Value", which hold a digit or recur below."""
    others = {pair for other in rows if other != row for pair in enumerate(other)}
    return tuple(
        cell
        for at, cell in enumerate(row)
        if (at, cell) not in others and not any(map(str.isdigit, cell))
    )


def _under_groups(groups: Row, headers: Row) -> Row:
    """Tell repeated headings apart by the merged cells above them: "Tea" over "Units"."""
    if sum(map(bool, groups)) < 2:
        return headers
    repeats = Counter(headers)
    carried = list(groups)
    for position in range(1, len(carried)):
        carried[position] = carried[position] or carried[position - 1]
    return tuple(
        f"{group} {header}".strip() if header and repeats[header] > 1 else header or own
        for group, own, header in zip(carried, groups, headers, strict=True)
    )
