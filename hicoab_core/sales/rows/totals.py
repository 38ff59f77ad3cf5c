"""Locations and products that only add up other rows."""

import numpy as np
import pandas as pd
from scipy import sparse

from hicoab_core.arrays import Bools, Floats
from hicoab_core.parallel import one_blas_thread
from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values.cells import TABLE_PER_ROW, Cells, count_groups, group_codes, matching

_MOST_COMPARED = 500
_LARGEST_TRIED = 60
_FEWEST_CELLS = 8
_GRAND_TOTAL = r"(?:grand )?total ?(?:us|uk)?|all(?: stores| locations| regions| markets)?"
_ROUNDING = 0.003
# A total is this large beside the rest at least, and equals them in this share of cells at least.
_AS_LARGE, _USUALLY = 0.97, 0.9


@one_blas_thread()
def set_aside_totals(rows: Rows, order_lines: bool, notes: Notes) -> None:
    if rows.waives(Reason.TOTAL):
        return
    named = _named(rows.product)
    sums = _sums_of_others(rows, rows.product, rows.location, named | (not order_lines))
    totals = sums.any(axis=1)
    if named.any() or not order_lines:
        equal, _ = _against_the_rest(rows, rows.product, rows.location, totals)
        totals |= equal & (named | (not order_lines))
    _set_aside(rows, rows.product, totals, notes)
    named = _named(rows.location)
    sums = _sums_of_others(rows, rows.location, rows.product, named | (not order_lines))
    totals = sums.sum(axis=1) > 0
    if named.any() or not order_lines:
        equal, size = _against_the_rest(rows, rows.location, rows.product, totals | named)
        # A location called "Total" may cover more stores than the file lists.
        totals |= (equal & (named | (not order_lines))) | (named & (size >= _AS_LARGE))
    if levels := _levels(rows.location, sums, totals):
        _choose_level(rows, levels, notes)
    else:
        _set_aside(rows, rows.location, totals | _doubtful(rows, named & ~totals, notes), notes)


def _levels(cells: Cells, sums: Bools, totals: Bools) -> dict[str, Bools]:
    """The locations at each level, best first. Empty unless there are groups below a total."""
    if not sums.any():
        return {}
    grand = totals & (matching(cells.values, _GRAND_TOTAL) | _covers_all(sums, totals))
    members = sums[grand].sum(axis=0) > 0
    if members.any() and (inside := ~totals & ~members).sum() > 1:
        # The members make up the grand total, so whatever else is left lies inside them.
        return {"groups": members, "finest": inside, "total": grand}
    groups = np.flatnonzero(totals & ~grand & sums.any(axis=1))
    if not len(groups):
        return {}
    chosen, covered = np.zeros_like(totals), np.zeros_like(totals)
    for group in sorted(groups, key=lambda group: -sums[group].sum()):
        if not (covered & sums[group]).any():
            chosen[group], covered = True, covered | sums[group]
    levels = {"finest": ~totals, "groups": chosen | (~totals & ~covered), "total": grand}
    return {name: level for name, level in levels.items() if level.any()}


def _covers_all(sums: Bools, totals: Bools) -> Bools:
    return sums.any(axis=1) & (sums.sum(axis=1) == (~totals).sum())


def _choose_level(rows: Rows, levels: dict[str, Bools], notes: Notes) -> None:
    names = rows.location.values
    labels = {
        name: listing(list(names[level]), most=3) if name != "total" else names[level].iloc[0]
        for name, level in levels.items()
    }
    question = "Some locations are parts of others, so only one level can be used. Which?"
    level = levels[notes.choose("level", question, labels, next(iter(levels)))]
    rows.set_aside(rows.location.spread(~level), Reason.LEVEL)
    notes.warn(
        f"Set aside, because they contain or lie inside the locations used: "
        f"{listing(list(names[~level]))}."
    )


def _named(cells: Cells) -> Bools:
    return matching(cells.values, vocabulary.TOTAL)


def _set_aside(rows: Rows, cells: Cells, totals: Bools, notes: Notes) -> None:
    if totals.any():
        rows.set_aside(cells.spread(totals), Reason.TOTAL)
        notes.warn(
            f"Set aside, because they add up or overlap other rows and would count sales twice: "
            f"{listing(list(cells.values[totals]))}. You can choose to use them "
            "(--keep totals)."
        )


def _against_the_rest(
    rows: Rows, cells: Cells, across: Cells, apart: Bools
) -> tuple[Bools, Floats]:
    """Compare each value's revenue with that of all the others, except those set `apart`.

    A total may cover only some products or dates, so only the cells (a date with one of `across`)
    that it shares with others count. Returns whether it equals their sum, and its size against it.
    """
    sold = rows.used & (rows.revenue > 0)
    value, revenue = cells.codes[sold], rows.revenue[sold]
    cell = group_codes(rows.day[sold], across.codes[sold])
    counted = ~apart[value]
    rest = np.bincount(cell, revenue * counted)[cell] - revenue * counted
    others = np.bincount(cell, counted)[cell] - counted

    def by_value(amounts: np.ndarray) -> Floats:
        return np.bincount(value, amounts, len(cells.values))

    # Two that are alike are not a total and its part, unless a name says so.
    compared = others >= np.where(_named(cells), 1, 2)[value]
    matches = by_value(compared & (np.abs(revenue - rest) <= _ROUNDING * rest))
    equal = (matches > _USUALLY * by_value(compared)) & (_named(cells) | (matches >= _FEWEST_CELLS))
    if equal.any():
        # Among values that move in lockstep, one can be the sum of the others by coincidence.
        shares = pd.Series(revenue / np.bincount(cell, revenue)[cell]).groupby(value)
        equal &= _named(cells) | bool((shares.std() > _ROUNDING).any())
    return equal, by_value(revenue * compared) / by_value(rest * compared).clip(min=1e-9)


def _doubtful(rows: Rows, named: Bools, notes: Notes) -> Bools:
    """Of locations that are called a total and are no sum of the rest, those taken to be one."""
    revenue = np.bincount(rows.location.codes, np.where(rows.used, rows.revenue, 0))
    if named.all() or not named.any():
        return np.zeros_like(named)
    answer = notes.choose(
        "named-total",
        f"{listing(list(rows.location.values[named]))} is called a total, but is not the sum of "
        "the other locations. Does it include any of their sales?",
        {"overlap": "Yes, leave it out", "separate": "No, it is a location of its own"},
        "overlap" if revenue[named].max() > revenue[~named].max() else "separate",
    )
    return named & (answer == "overlap")


def _sums_of_others(rows: Rows, cells: Cells, across: Cells, suspects: Bools) -> Bools:
    """For each suspect, the others that add up to it for each date and each of `across`."""
    count, used = len(cells.values), rows.used
    if not 3 <= count <= _MOST_COMPARED or not used.any() or not suspects.any():
        return np.zeros((count, 1), dtype=bool)
    sums = np.zeros((count, count), dtype=bool)
    cell = group_codes(rows.day[used], across.codes[used])
    shape = (count_groups(cell), count)
    if shape[0] < _FEWEST_CELLS:
        return sums
    units = sparse.csr_array((rows.units[used], (cell, cells.codes[used])), shape=shape)
    size = units.sum(axis=0)
    if shape[0] * count <= TABLE_PER_ROW * units.nnz:
        dense = units.toarray()
        gram = dense.T @ dense
    else:
        gram = (units.T @ units).toarray()
    by_size = np.argsort(size)
    for candidate in by_size[suspects[by_size]][-_LARGEST_TRIED:]:
        smaller = (size < size[candidate]) & (size > 0) & ~sums.any(axis=1)
        sums[candidate] = _summands(gram, candidate, smaller)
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
