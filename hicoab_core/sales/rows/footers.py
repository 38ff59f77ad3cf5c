"""A report's own lines, which are no sales: totals, subtotals, headings and notes."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools
from hicoab_core.sales import vocabulary
from hicoab_core.sales.roles.guess import Layout
from hicoab_core.sales.roles.table import FIGURE_ROLES
from hicoab_core.sales.values import dates
from hicoab_core.sales.values.numbers import parse_numbers

# One row can equal a sum by chance, so this share of the unlabelled rows must.
_SHARE_THAT_ADD_UP = 0.8
# A subtotal may be off by a few pennies, where it adds up amounts before they were rounded.
_ROUNDING = 0.051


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
        adds_up = np.abs(figures - np.bincount(cell, parts)[cell]) < _ROUNDING
        running = np.cumsum(parts)
        breaks = pd.Index(np.unique([0, running[-1], *running[~sales]]))
        # A subtotal reaches back, or on, from its own row to another that is no sale.
        for reach in (running - figures, running + figures):
            ends = np.nan_to_num(reach[suspects])
            adds_up[suspects] |= breaks.get_indexer(ends, "nearest", tolerance=_ROUNDING) >= 0
        stated = suspects & np.isfinite(figures)
        if stated.any() and adds_up[stated].mean() >= _SHARE_THAT_ADD_UP:
            found |= stated & adds_up
    return found
