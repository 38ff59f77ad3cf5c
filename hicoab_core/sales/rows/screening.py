"""Setting aside rows that are not ordinary sales."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools
from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.kits import set_aside_kit_parts
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.rows.repeats import settle_repeats
from hicoab_core.sales.rows.totals import set_aside_totals
from hicoab_core.sales.values.cells import first, group_codes, matching
from hicoab_core.sales.values.dates import iso_date
from hicoab_core.sales.values.numbers import SYMBOLS

# Dates are strays if they lie this far from the rest, and hold under this share of the rows.
_STRAY_GAP_DAYS = 400
_STRAY_SHARE = 0.01
# A figure is suspect at this multiple of a large row's, which is the row at this quantile.
_IMPOSSIBLE, _LARGE_QUANTILE = 1000, 0.95
# It must also be this many times the usual one for its own product and location.
_DWARFS = 100
_FEWEST_TO_JUDGE = 20


def screen(rows: Rows, notes: Notes) -> bool:
    """Mark every row that is no sale of a product, and say whether the rest are order lines."""
    _set_aside_incomplete(rows, notes)
    order_lines = settle_repeats(rows, notes.options.repeats, notes)
    set_aside_fees(rows, notes)
    set_aside_credited_orders(rows)
    _set_aside_impossible(rows, notes)
    rows.set_aside((rows.units < 0) | (rows.revenue < 0), Reason.RETURN)
    rows.set_aside((rows.units > 0) & (rows.revenue == 0), Reason.FREE)
    set_aside_totals(rows, order_lines, notes)
    if order_lines:
        set_aside_kit_parts(rows, notes)
    _set_aside_stray_dates(rows, notes)
    return order_lines


def _set_aside_incomplete(rows: Rows, notes: Notes) -> None:
    gaps = {
        "no date": np.isnan(rows.day),
        "no product": rows.product.blank(),
        "fewer than two of price, units and revenue": np.isnan(rows.units + rows.revenue),
    }
    for lack, lacking in gaps.items():
        if (marked := rows.set_aside(lacking, Reason.INCOMPLETE)).any():
            notes.warn(f"Rows with {lack} were set aside {rows.tally(marked)}.")


def set_aside_fees(rows: Rows, notes: Notes) -> None:
    """Set aside the products whose id, or usual name, is that of a fee or a gift card."""
    ids = rows.product
    names = rows.labels["product_name"].commonest_in(ids.codes, len(ids.values))
    fees = names.matches(vocabulary.FEE) | matching(ids.values, rf"{vocabulary.FEE}|gift_\d.*")
    if not fees.all() and rows.set_aside(ids.spread(fees), Reason.FEE).any():
        shown = [names[code] or ids.values[code] for code in np.flatnonzero(fees).tolist()]
        notes.warn(
            f"Set aside as fees and not products: {listing(shown, most=8)}. If they are products, "
            "choose to use them (--keep fees)."
        )


def credit_notes(rows: Rows) -> Bools:
    if "order" not in rows.labels:
        return np.zeros(len(rows), dtype=bool)
    return rows.labels["order"].matches(r"CN?-?\d+")


def set_aside_credited_orders(rows: Rows) -> None:
    """Set aside each credit note together with the latest earlier line that is just like it."""
    credits = rows.used & (rows.units < 0) & credit_notes(rows)
    if not credits.any():
        return
    kind = group_codes(rows.product.codes, rows.location.codes, np.abs(rows.units), rows.price)
    lines = pd.DataFrame({"day": rows.day, "kind": kind, "position": np.arange(len(rows))})
    pairs = pd.merge_asof(
        lines[credits].sort_values("day", kind="stable"),
        lines[rows.used & (rows.units > 0)].sort_values("day", kind="stable"),
        on="day",
        by="kind",
        suffixes=("", "_sold"),
    )
    matched = pairs.dropna().drop_duplicates("position_sold")[["position", "position_sold"]]
    rows.set_aside(np.isin(lines["position"], matched.to_numpy(int)), Reason.CANCELLED)


def _set_aside_impossible(rows: Rows, notes: Notes) -> None:
    """Set aside figures that dwarf their product's and the file's, such as a scanned barcode."""
    impossible = np.zeros(len(rows), dtype=bool)
    for figure in (rows.units, rows.revenue):
        sizes = np.where(rows.used, np.abs(figure), 0)
        if (sizes > 0).sum() < _FEWEST_TO_JUDGE:
            continue
        large = np.quantile(sizes[sizes > 0], _LARGE_QUANTILE, method="lower")
        suspects = sizes > min(_IMPOSSIBLE * large, max(sizes.sum() / 2, _DWARFS * large))
        if suspects.any():
            shelves = [rows.product.codes, rows.location.codes]
            own = pd.Series(np.where(sizes > 0, sizes, np.nan)).groupby(shelves)
            usual = own.transform("median").where(own.transform("count") > 2, large).to_numpy()
            impossible |= suspects & (sizes > _DWARFS * usual)
    if (marked := rows.set_aside(impossible, Reason.IMPOSSIBLE)).any():
        at = first(marked)
        notes.warn(
            f"{rows.units[at]:,.0f} units for {rows.revenue[at]:,.2f} is far beyond every other "
            f"sale, and was set aside {rows.tally(marked)}. If it is real, choose to use it "
            "(--keep outliers)."
        )
        # Like an unreadable figure, it is no part of the revenue read.
        rows.revenue = np.where(marked, np.nan, rows.revenue)


def _set_aside_stray_dates(rows: Rows, notes: Notes) -> None:
    """Set aside a few dates far from the rest, as a mistyped year would stretch the calendar."""
    days, counts = rows.days_in_use()
    stretch = np.cumsum(np.diff(days, prepend=days[:1]) > _STRAY_GAP_DAYS)
    sizes = np.bincount(stretch, counts)
    body = days[sizes[stretch] > max(1, _STRAY_SHARE * counts.sum())]
    if not len(body):
        return
    marked = rows.set_aside((rows.day < body[0]) | (rows.day > body[-1]), Reason.STRAY_DATE)
    if marked.any():
        day = rows.day[first(marked)]
        shown = int(day) if rows.date_kind == "number" else iso_date(day)
        notes.warn(
            f"Dates over a year away from all the rest were set aside ({marked.sum():,} in all; "
            f"first: {rows.cite(marked)}, {shown})."
        )


def settle_currency(rows: Rows, wanted: str, notes: Notes) -> str:
    """Keep to one currency, the wanted one or else the commonest, and return it."""
    cells = rows.labels["currency"]
    counts = pd.Series(np.bincount(cells.codes, rows.used, len(cells.values)), index=cells.values)
    commonest_first = counts.sort_values(ascending=False, kind="stable")
    present = [code for code, count in commonest_first.items() if code and count]
    if not present:
        return wanted
    main = next((code for code in present if _same_currency(code, wanted.upper())), present[0])
    others = [code for code in present if not _same_currency(code, main)]
    if not others:
        return wanted or main
    if rows.waives(Reason.CURRENCY):
        action = "They were added together without conversion."
    else:
        rows.set_aside(cells.spread(cells.values.isin(others)), Reason.CURRENCY)
        action = f"Only {main} is used, unless you choose another currency (--currency)."
    notes.warn(
        f"The sales are in more than one currency ({listing([main, *others])}), so the revenue "
        f"read mixes them. {action}"
    )
    return main


def _same_currency(one: str, other: str) -> bool:
    return one == other or SYMBOLS.get(one) == other or SYMBOLS.get(other) == one
