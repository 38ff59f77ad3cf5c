"""Rows that are no sales: a report's own lines, and locations or products that add up others."""

import numpy as np
import pandas as pd
from scipy import sparse

from hicoab_core.arrays import Bools, Floats
from hicoab_core.parallel import one_blas_thread
from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.roles.guess import Layout
from hicoab_core.sales.roles.table import FIGURE_ROLES
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values import dates
from hicoab_core.sales.values.cells import TABLE_PER_ROW, Cells, count_groups, group_codes, matching
from hicoab_core.sales.values.numbers import parse_numbers

# These bound the search for sums: how many values there may be, and how many of the largest are
# tried as totals.
_MOST_COMPARED = 500
_LARGEST_TRIED = 60
# A sum over fewer cells could match by chance.
_FEWEST_CELLS = 8
_GRAND_TOTAL = r"(?:grand )?total ?(?:us|uk)?|all(?: stores| locations| regions| markets)?"
# A total may differ from its parts by this share, through rounding.
_ROUNDING = 0.003
# Against the rest, a location called a total is at least this large, and a product this near 1.
_AS_LARGE, _SAME_SIZE = 0.97, 0.01
# This many values that lack some cells are also tried as totals of just the cells that they have.
_PARTIAL_TRIED = 4
# Parts move in lockstep if their correlation matrix has an eigenvalue below this.
_LOCKSTEP = 1e-4
# One row can equal a sum by chance, so this share of the unlabelled rows must.
_SHARE_THAT_ADD_UP = 0.8
# A subtotal may be off by a few pennies, where it adds up amounts before they were rounded.
_FOOTER_ROUNDING = 0.051


@one_blas_thread()
def set_aside_totals(rows: Rows, order_lines: bool, notes: Notes) -> None:
    if rows.waives(Reason.TOTAL):
        return
    named = matching(rows.product.values, vocabulary.TOTAL)
    sums = _sums_of_others(rows, rows.product, rows.location, named | (not order_lines))
    totals = sums.sum(axis=1) > 0
    size = _size_against_the_rest(rows, rows.product, rows.location, named, totals)
    # A product called "Total" must match the others' revenue, which a cereal of that name does not.
    _set_aside(rows, rows.product, totals | (np.abs(size - 1) < _SAME_SIZE), notes)
    named = matching(rows.location.values, vocabulary.TOTAL)
    sums = _sums_of_others(rows, rows.location, rows.product, named | (not order_lines))
    totals = sums.sum(axis=1) > 0
    # A location called "Total" may cover more stores than the file lists.
    totals |= _size_against_the_rest(rows, rows.location, rows.product, named, totals) >= _AS_LARGE
    if levels := _levels(rows.location, sums, totals):
        _choose_level(rows, levels, notes)
    else:
        totals |= _question_named_totals(rows, named & ~totals, notes)
        _set_aside(rows, rows.location, totals, notes)


def _levels(cells: Cells, sums: Bools, totals: Bools) -> dict[str, Bools]:
    """Masks of the locations at each level, best first. Empty unless some are groups of others.

    `sums[i, j]` says that location j is a part of location i, and `totals` marks all such wholes.
    """
    if not sums.any():
        return {}
    covers_all = sums.any(axis=1) & (sums.sum(axis=1) == (~totals).sum())
    grand = totals & (matching(cells.values, _GRAND_TOTAL) | covers_all)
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


def _set_aside(rows: Rows, cells: Cells, totals: Bools, notes: Notes) -> None:
    if totals.any():
        rows.set_aside(cells.spread(totals), Reason.TOTAL)
        notes.warn(
            f"Set aside, because they add up or overlap other rows and would count sales twice: "
            f"{listing(list(cells.values[totals]))}. You can choose to use them "
            "(--keep totals)."
        )


def _size_against_the_rest(
    rows: Rows, cells: Cells, across: Cells, named: Bools, totals: Bools
) -> Floats:
    """The revenue of each `named` value over that of the ordinary ones, and 0 for the others.

    A total may cover only some products or dates, so only the cells that it shares with them count.
    A cell is a date with one of `across`.
    """
    if not named.any():
        return np.zeros(len(named))
    revenue = np.where(rows.used, rows.revenue, 0)
    cell = group_codes(rows.day, across.codes)
    rest = np.bincount(cell, revenue * ~cells.spread(named | totals))[cell]
    shared = (rest > 0) & (revenue > 0)
    own, others = (np.bincount(cells.codes, x * shared, len(named)) for x in (revenue, rest))
    return np.where(named, own / others.clip(min=1e-9), 0)


def _question_named_totals(rows: Rows, named: Bools, notes: Notes) -> Bools:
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
    """A square mask whose row for each suspect marks the other values that add up to it.

    They must do so in units, in every cell: a date with one of `across`.
    """
    count, used = len(cells.values), rows.used
    if not 3 <= count <= _MOST_COMPARED or not used.any() or not suspects.any():
        return np.zeros((count, 1), dtype=bool)
    sums = np.zeros((count, count), dtype=bool)
    cell = group_codes(rows.day[used], across.codes[used])
    shape = (count_groups(cell), count)
    if shape[0] < _FEWEST_CELLS:
        return sums
    units = sparse.csr_array((rows.units[used], (cell, cells.codes[used])), shape=shape)
    if shape[0] * count <= TABLE_PER_ROW * units.nnz:
        units = units.toarray()
    size, gram = units.sum(axis=0), sparse.csr_array(units.T @ units).toarray()
    by_size = np.argsort(size)
    for candidate in by_size[suspects[by_size]][-_LARGEST_TRIED:]:
        smaller = (size < size[candidate]) & (size > 0) & ~sums.any(axis=1)
        sums[candidate] = _summands(gram, candidate, smaller)
    covered = (units > 0).sum(axis=0)
    partial = suspects & ~sums.any(axis=1) & (covered < shape[0]) & (covered >= 2 * _FEWEST_CELLS)
    by_size = np.argsort(size / covered.clip(min=1))
    for candidate in by_size[partial[by_size]][-_PARTIAL_TRIED:]:
        own = units[np.flatnonzero(units @ (np.arange(count) == candidate))]
        size = own.sum(axis=0)
        smaller = (size < size[candidate]) & (size > 0) & ~sums.any(axis=1)
        sums[candidate] = _summands(sparse.csr_array(own.T @ own).toarray(), candidate, smaller)
    return sums


def _summands(gram: Floats, candidate: int, among: Bools) -> Bools:
    """Those of `among` that add up to `candidate`, or none. `gram` is the units' Gram matrix.

    The candidate is regressed on the others. Coefficients near 1 mark its parts, whose plain sum
    must then match it.
    """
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
    independent = np.linalg.eigvalsh(block / np.outer(scale, scale))[0] > _LOCKSTEP
    return members & independent


def footer_rows(layout: Layout) -> Bools:
    """Which rows lack a date or a product because they are a total, a heading or a note."""
    table = layout.table
    products = [*layout.columns("product"), *layout.columns("product_name")]
    when = table.columns[layout.columns("date")[0]]
    undated = when.matches(rf"\D*|{vocabulary.TOTAL}")
    no_product = _all_blank(layout, products) if products else undated.copy()
    no_figures = _all_blank(layout, [c for c, role in layout.roles.items() if role in FIGURE_ROLES])
    if (bare := (no_product | no_figures) & ~undated).any() and len(layout.columns("date")) == 1:
        # A heading such as "4021 Acme Ltd" has digits, and is no date for all that.
        texts = when.take(bare)
        undated[bare] = texts.spread([not dates.names_a_period(text) for text in texts.values])
        undated[bare] &= texts.matches(r".*\pL{2}.*")
    if not (undated.any() or no_product.any() or layout.was_wide):
        return undated
    labels = [c for c in table.columns if layout.roles.get(c) not in FIGURE_ROLES]
    says_total = np.logical_or.reduce([table.columns[c].matches(vocabulary.TOTAL) for c in labels])
    footer = (undated & (says_total | no_product | no_figures)) | (says_total & no_product)
    footer |= table.filled() == 1
    if layout.was_wide and products:
        footer |= table.columns[products[0]].matches("(?:grand )?totals?")
    unlabelled = undated | no_product
    return footer | _subtotals(layout, unlabelled & ~footer, ~unlabelled & ~footer)


def _all_blank(layout: Layout, columns: list[str]) -> Bools:
    blanks = [layout.table.columns[column].blank() for column in columns]
    return np.logical_and.reduce(blanks or [np.zeros(len(layout.table), dtype=bool)])


def _subtotals(layout: Layout, suspects: Bools, sales: Bools) -> Bools:
    """The suspects that add up a run of sales beside them, or those of their date and location."""
    found = np.zeros_like(suspects)
    for role in ("revenue", "units"):
        if not suspects.any() or not (column := layout.column(role)):
            continue
        figures = parse_numbers(layout.table.columns[column])
        parts = np.nan_to_num(np.where(sales, figures, 0))
        cell = layout.codes("date", "location")
        adds_up = np.abs(figures - np.bincount(cell, parts)[cell]) < _FOOTER_ROUNDING
        running = np.cumsum(parts)
        breaks = pd.Index(np.unique([0, running[-1], *running[~sales]]))
        # A subtotal reaches back, or on, from its own row to another that is no sale.
        for reach in (running - figures, running + figures):
            ends = np.nan_to_num(reach[suspects])
            adds_up[suspects] |= (
                breaks.get_indexer(ends, "nearest", tolerance=_FOOTER_ROUNDING) >= 0
            )
        stated = suspects & np.isfinite(figures)
        if stated.any() and adds_up[stated].mean() >= _SHARE_THAT_ADD_UP:
            found |= stated & adds_up
    return found
