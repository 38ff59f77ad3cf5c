"""Rows that say the same thing twice, within a file or across overlapping exports."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Ints
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values.cells import count_distinct, group_codes

# A file with more repeated keys than this lists single sales, not totals.
_TIDY_REPEATS = 0.05
# Order lines were pasted twice if this share are copies, and this share of those orders doubled.
_PASTED_SHARE, _WHOLLY_DOUBLED = 0.1, 0.8
# A single sale is typically of no more units than this. A period's total is of more.
_SMALL_BASKET = 3
# Fewer copies than this are never a second pasting.
_FEWEST_PASTED = 10
# With no order numbers, two files overlap only if this share of their clashing rows are alike.
_OVERLAPPING = 0.6


def settle_repeats(rows: Rows, rule: str, notes: Notes) -> bool:
    """Set repeats aside by `rule`, and say whether the rows are order lines."""
    columns = rows.day, rows.location.codes, rows.product.codes
    if not rows.timed and count_distinct(*columns) == len(rows):
        return False
    keys = group_codes(*columns)
    if rule == "last":
        later = pd.Series(np.where(rows.used, keys, -1)).duplicated(keep="last").to_numpy()
        rows.set_aside(later, Reason.DUPLICATE)
        return rows.timed
    order_lines = rows.timed or _look_like_orders(rows, keys)
    if rule == "auto":
        accidental = not order_lines or _pasted_twice(rows)
        if accidental and (dropped := rows.set_aside(rows.copies, Reason.DUPLICATE)).any():
            notes.warn(
                f"Exact copies of earlier rows were set aside {rows.tally(dropped)}. If they are "
                "real, add them (--repeats sum)."
            )
        for file in range(1, len(rows.file_names)):
            _drop_overlap(rows, keys, file, order_lines, notes)
    repeated = _repeated(keys, rows.used & (rows.units >= 0))
    if repeated.any() and not order_lines:
        notes.warn(
            f"Rows that share a date, location and product were added together "
            f"{rows.tally(repeated)}. If later rows correct earlier ones, keep only the last "
            "(--repeats last)."
        )
    return order_lines


def _repeated(keys: Ints, among: Bools) -> Bools:
    return among & pd.Series(np.where(among, keys, -1)).duplicated().to_numpy()


def _look_like_orders(rows: Rows, keys: Ints) -> bool:
    """Whether untimed rows are single sales. Totals repeat a key only by accident."""
    sales = rows.used & (rows.units >= 0)
    if not sales.any():
        return False
    repeated = _repeated(group_codes(keys, rows.file), sales)
    differing = (repeated & ~rows.copies).sum()
    small_baskets = np.median(rows.units[sales]) <= _SMALL_BASKET and rows.units[sales].all()
    return bool(
        differing > max(2, _TIDY_REPEATS * sales.sum()) or (small_baskets and repeated.any())
    )


def _pasted_twice(rows: Rows) -> bool:
    """Whether many orders are there twice over. Two of one item only double a line or two."""
    many_copies = rows.copies.sum() > max(_FEWEST_PASTED, _PASTED_SHARE * len(rows))
    if not many_copies or "order" not in rows.labels:
        return False
    orders = rows.labels["order"]
    copies = np.bincount(orders.codes, rows.copies)
    return bool((2 * copies >= orders.counts())[copies > 0].mean() > _WHOLLY_DOUBLED)


def _drop_overlap(rows: Rows, keys: Ints, file: int, order_lines: bool, notes: Notes) -> None:
    """Set aside the earlier files' version of the sales that `file` repeats."""
    live = np.isfinite(rows.day) & ~np.isin(rows.reason, (Reason.OVERLAP, Reason.DUPLICATE))
    old, new = live & (rows.file < file), live & (rows.file == file)
    shared = np.intersect1d(keys[old], keys[new])
    if not len(shared):
        return
    clash = np.isin(keys, shared) & (old | new)
    twins = _twins(rows, keys, np.flatnonzero(clash), new)
    by_order = "order" in rows.labels and not rows.labels["order"].blank()[clash].any()
    name = rows.file_names[file]
    if not twins.any() or (
        not by_order and twins.sum() < _OVERLAPPING * min((clash & old).sum(), (clash & new).sum())
    ):
        if order_lines and not by_order:
            notes.warn(
                f"{name} covers some of the same days as an earlier file, with different sales. "
                "They were added together."
            )
        return
    # The later export is the fresher, so its version stands: it may show a cancellation.
    stale = _twins(rows, keys, np.flatnonzero(clash), old) if order_lines else clash & old
    rows.reason[stale] = Reason.OVERLAP
    notes.warn(f"{name} overlaps an earlier file: {stale.sum():,} rows were counted once.")


def _twins(rows: Rows, keys: Ints, positions: Ints, side: Bools) -> Bools:
    """The rows on one `side` that have a match on the other, paired off one for one."""
    mark = rows.labels["order"].codes if "order" in rows.labels else rows.revenue.round(2)
    sale = pd.Series(group_codes(keys[positions], rows.units[positions], mark[positions]))
    turn = sale.groupby([sale, side[positions]]).cumcount()
    pair = group_codes(sale.to_numpy(), turn.to_numpy())
    twins = np.zeros(len(rows), dtype=bool)
    twins[positions] = (np.bincount(pair)[pair] == 2) & side[positions]
    return twins
