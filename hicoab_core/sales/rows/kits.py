"""Kits that an export lists beside their parts, so that one sale would count twice."""

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values.cells import group_codes
from hicoab_core.sales.values.numbers import in_whole_cents

_MOST_PARTS = 12
# Shoppers' own habits are never so regular, over so many sales, as an export's.
_ALWAYS, _FEWEST_SALES = 0.95, 8
# A kit may be this much cheaper than its parts are alone.
_DEEPEST_DISCOUNT = 0.4
# The search for parts among the units is bounded by these.
_MOST_PRODUCTS, _MOST_CELLS, _MOST_KITS_PER_PART = 300, 400, 3
# Kits are looked for where more than this share of a product's prices are not whole cents.
_RAGGED = 0.15
# A kit is worth the same as its parts if within this share.
_SAME_WORTH = 0.005


def set_aside_kit_parts(rows: Rows, notes: Notes) -> None:
    """Set aside the order lines that are parts of the kit on the line beside them."""
    sales = np.flatnonzero(rows.used & (rows.revenue > 0) & (rows.units > 0))
    parts, kits = np.zeros(len(rows), dtype=bool), np.zeros(len(rows), dtype=bool)
    for in_order in (sales, sales[::-1]):  # The parts may come after their kit, or before it.
        for kit_rows, part_rows in _kits_and_parts(rows, in_order):
            if not parts[kit_rows].any():
                kits[kit_rows], parts[part_rows] = True, True
    if rows.set_aside(parts, Reason.KIT_PART).any():
        notes.ask(
            "kits",
            f"Each sale of {listing(rows.product_names(kits))} is listed with lines that are worth "
            f"as much again {rows.tally(parts)}. Are those its parts?",
            "Yes, count only the kit",
            {"No, count them all": f"keep {Reason.KIT_PART.waiver}"},
            matters=False,
        )


def _kits_and_parts(rows: Rows, sales: Ints) -> list[tuple[Ints, Ints]]:
    """The rows of each kit and of its parts, where those follow it in the order of `sales`."""
    numbered = "order" in rows.labels
    order = (rows.labels["order"].codes if numbered else rows.day)[sales]
    product, revenue = rows.product.codes[sales], rows.revenue[sales]
    # Nearly every product is ruled out by its very next line.
    could_lead = (order[1:] == order[:-1]) & (product[1:] != product[:-1])
    could_lead &= revenue[1:] * (1 - _DEEPEST_DISCOUNT) <= revenue[:-1]
    counts = np.bincount(product)
    leading = np.bincount(product[:-1], could_lead, len(counts)) >= _ALWAYS * counts
    found = []
    for code in np.flatnonzero(leading & (counts >= _FEWEST_SALES)):
        own = np.flatnonzero(product == code)[:, None]
        # Arrays from here on have shape (the product's sales, the lines after each).
        after = own + np.arange(1, _MOST_PARTS + 1)
        inside, after = after < len(sales), after.clip(max=len(sales) - 1)
        inside = np.logical_and.accumulate(inside & (order[after] == order[own]), axis=1)
        worth = np.where(inside, revenue[after], np.nan).cumsum(axis=1) / revenue[own]
        is_last = np.abs(worth - 1) < _SAME_WORTH
        if is_last.any(axis=1).mean() < _ALWAYS:
            # A discounted kit shows itself by always having the same numbers of the same parts.
            per_kit = rows.units[sales[after]] / rows.units[sales[own]]
            same = inside & _is_usual(product[after]) & _is_usual(per_kit)
            size = int(np.logical_and.accumulate(same.mean(axis=0) >= _ALWAYS).sum())
            is_last = same & (np.arange(_MOST_PARTS) == size - 1) & (size > 1) & (worth > 1)
            is_last &= worth * (1 - _DEEPEST_DISCOUNT) <= 1
        # One line of equal worth is likely to be another sale at the same price, unless it is in
        # the same order, and is either several units to the kit or is never sold without it.
        beside = product[after[:, 0]]
        several = rows.units[sales[after[:, 0]]] > rows.units[sales[own[:, 0]]]
        never_apart = np.bincount(beside)[beside] >= _ALWAYS * counts[beside]
        is_last[:, 0] &= numbered & (several | never_apart)
        if (whole := is_last.any(axis=1)).mean() >= _ALWAYS:
            is_part = whole[:, None] & (np.arange(_MOST_PARTS) <= is_last.argmax(axis=1)[:, None])
            found.append((sales[own[whole, 0]], sales[after[is_part]]))
    return found


def _is_usual(values: np.ndarray) -> Bools:
    return values == np.median(values, axis=0)


def question_kit_units(rows: Rows, notes: Notes) -> None:
    """Ask about products whose units include those sold inside kits, while their revenue does not.

    Revenue over units is then a ragged price, which is whole cents once the kits are taken off.
    """
    sold = rows.used & (rows.units > 0)
    ragged = sold & ~in_whole_cents(rows.price)
    ids, codes = rows.product.values, rows.product.codes
    suspects = np.bincount(codes, ragged) > np.maximum(_RAGGED * np.bincount(codes), _FEWEST_SALES)
    if not suspects.any() or len(ids) > _MOST_PRODUCTS or (rows.units[sold] % 1).any():
        return
    cell = group_codes(rows.day[sold], rows.location.codes[sold])
    shape = (cell.max() + 1, len(ids))
    units, revenue = np.zeros(shape), np.zeros(shape)
    units[cell, codes[sold]], revenue[cell, codes[sold]] = rows.units[sold], rows.revenue[sold]
    parts = np.zeros(len(ids), dtype=bool)
    for part in np.flatnonzero(suspects).tolist():
        cells = np.flatnonzero(revenue[:, part] > 0)[-_MOST_CELLS:]
        parts[part] = _is_inside_kits(units[cells], revenue[cells, part], part)
    if parts.any():
        notes.ask(
            "kit-units",
            f"The units of {listing(rows.product_names(rows.product.spread(parts)))} seem to "
            "include those sold inside kits, while their revenue does not, so their prices only "
            "seem to move. It is best to export them without the kits' parts. Go on?",
            "Use the units as written",
            {},
        )


def _is_inside_kits(units: Floats, revenue: Floats, part: int) -> bool:
    """Whether forward selection finds kits that hold `part`. `units` is (cells, products)."""
    kits: list[int] = []
    for _ in range(_MOST_KITS_PER_PART):
        known = np.column_stack([revenue, units[:, kits]])
        left = units - known @ np.linalg.lstsq(known, units)[0]
        fit = left.T @ left[:, part] / (np.linalg.norm(left, axis=0) + 1e-6)
        fit[[part, *kits]] = -np.inf
        kits.append(int(fit.argmax()))
        slopes = np.linalg.lstsq(np.column_stack([units[:, kits], revenue]), units[:, part])[0]
        counts = slopes[:-1].round().clip(min=0)
        alone = units[:, part] - units[:, kits] @ counts
        if (alone > 0).all() and in_whole_cents(revenue / alone).mean() >= _ALWAYS:
            return True
    return False
