"""Locations and products that only add up other rows."""

import re

import numpy as np
from scipy import sparse

from hicoab_core.arrays import Bools, Floats
from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values.cells import Cells, count_groups, group_codes, matching

_MOST_COMPARED = 500
_LARGEST_TRIED = 60
_FEWEST_CELLS = 8
_GRAND_TOTAL = r"(?:grand )?total ?(?:us|uk)?|all(?: stores| locations| regions| markets)?"
_ROUNDING = 0.003


def set_aside_totals(rows: Rows, order_lines: bool, warnings: list[str]) -> None:
    if rows.waives(Reason.TOTAL):
        return
    named = _named(rows.product)
    sums = _sums_of_others(rows, rows.product, rows.location, named | (not order_lines))
    _set_aside(rows, rows.product, sums | _equal_to_rest(rows, named), warnings)
    named = _named(rows.location)
    suspects = named | (not order_lines)
    totals = _sums_of_others(rows, rows.location, rows.product, suspects)
    _set_aside(rows, rows.location, totals | _as_large_as_rest(rows, named, totals), warnings)


def _named(cells: Cells) -> Bools:
    return matching(cells.values, vocabulary.TOTAL)


def _set_aside(rows: Rows, cells: Cells, totals: Bools, warnings: list[str]) -> None:
    if totals.any():
        rows.set_aside(cells.spread(totals), Reason.TOTAL)
        warnings.append(
            f"Set aside, because they add up or overlap other rows and would count sales twice: "
            f"{listing(list(cells.values[totals]))}. You can choose to use them "
            "(--keep totals)."
        )


def _equal_to_rest(rows: Rows, named: Bools) -> Bools:
    """Products called "Total" that match the others' revenue. A cereal of that name does not."""
    if not named.any():
        return named
    revenue = np.where(rows.used, rows.revenue, 0)
    cell = group_codes(rows.day, rows.location.codes)
    rest = np.bincount(cell, revenue * ~rows.product.spread(named))[cell]
    matches = np.bincount(rows.product.codes, np.isclose(revenue, rest, rtol=0.01))
    return named & (matches > 0.9 * rows.product.counts())


def _as_large_as_rest(rows: Rows, named: Bools, totals: Bools) -> Bools:
    """A location called "Total" may cover more stores than the file lists."""
    revenue = np.bincount(rows.location.codes, np.where(rows.used, rows.revenue, 0))
    rest = revenue[~named & ~totals].sum()
    return named & (revenue >= 0.97 * rest) & (rest > 0)


def _sums_of_others(rows: Rows, cells: Cells, across: Cells, suspects: Bools) -> Bools:
    """The suspects whose units are a sum of others', for each date and each of `across`."""
    count, used = len(cells.values), rows.used
    sums = np.zeros(count, dtype=bool)
    if not 3 <= count <= _MOST_COMPARED or not used.any() or not suspects.any():
        return sums
    cell = group_codes(rows.day[used], across.codes[used])
    shape = (count_groups(cell), count)
    if shape[0] < _FEWEST_CELLS:
        return sums
    units = sparse.csr_array((rows.units[used], (cell, cells.codes[used])), shape=shape)
    gram, size = (units.T @ units).toarray(), units.sum(axis=0)
    by_size = np.argsort(size)
    for candidate in by_size[suspects[by_size]][-_LARGEST_TRIED:]:
        smaller = (size < size[candidate]) & (size > 0) & ~sums
        members = _summands(gram, candidate, smaller)
        sums[candidate] = members.any()
        if members.any() and re.fullmatch(_GRAND_TOTAL, cells.values[candidate], re.IGNORECASE):
            # The members make up the grand total, so whatever else is left lies inside them.
            sums |= smaller & ~members & (candidate == by_size[-1]) & (cells is rows.location)
    return sums


def _summands(gram: Floats, candidate: int, among: Bools) -> Bools:
    members = np.zeros(len(among), dtype=bool)
    if among.sum() < 2:
        return members
    inner = gram[np.ix_(among, among)]
    ridge = 1e-10 * np.diag(np.diag(inner))
    members[among] = np.linalg.solve(inner + ridge, gram[among, candidate]) > 0.5
    signs = members.astype(float)
    signs[candidate] = -1
    exact = signs @ gram @ signs <= _ROUNDING**2 * gram[candidate, candidate]
    if not exact or members.sum() < 2:
        return np.zeros_like(members)
    # Among locations that move in lockstep, a sum can match by coincidence.
    block = gram[np.ix_(members, members)]
    scale = np.sqrt(np.diag(block))
    independent = np.linalg.eigvalsh(block / np.outer(scale, scale))[0] > 1e-4
    return members & independent
