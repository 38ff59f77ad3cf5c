"""Where later files cover sales that a study already has: what differs, and which version stays."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Ints
from hicoab_core.errors import InputError
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.later.joining import JoinedRows
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.summary import counted

ALREADY_HAS = "The study already has"
"""How every sentence about an overlap begins."""

# Files that repeat less than this share of the study's lines, on the days and at the locations
# that they cover, are not a full export. They restate the lines that they name, and no others.
_FULL_EXPORT_SHARE = 0.5
_HALF_A_CENT = 0.005
_KEYS = ["period", "location", "product"]
_TOTALS = ["units", "revenue"]
_SHOWN = ["Old units", "New units", "Old revenue", "New revenue", "Also differs"]


class Overlap:
    """What the later rows and the study both cover.

    They are matched by day and location in an open cell, and by the whole cell in a closed one.
    `differences` has a row for each line that differs, under headings for a reader.
    """

    def __init__(self, joined: JoinedRows) -> None:
        self._joined, self._files = joined, listing(joined.files)
        self._new, self._kept, self._lines = _shared(joined)
        # Rows that were only waiting are in no line yet, so they give way without a question.
        self._outdated = self._kept & joined.waiting
        self._new &= ~np.isin(joined.cell, joined.cell[self._outdated])
        self._kept &= ~self._outdated

        found = self._differing_lines()
        cell = joined.cell_of(found["period"], found["location"])
        closed = np.isin(cell, joined.line_cell[joined.line_closed])
        # Part of a period cannot be held against the total for all of it.
        in_part = closed & found["period"].isin(_partly_covered(joined)).to_numpy()
        self._cells_in_part, self._cells_differing = cell[in_part], cell[~in_part]
        self.differences = _for_a_reader(found[~in_part], joined.reading.history)

    def settle(self, replace: bool) -> Bools:
        """Set aside the version that gives way, and mark the study's closed lines that go."""
        joined, reason = self._joined, self._joined.rows.reason
        cells = self._cells_differing if replace else []
        restated = np.isin(joined.cell, cells)
        if restated.any() and _mostly_unknown(joined, self._new & restated):
            raise InputError(
                f"Most of the products in {self._files} are not in the study, so they cannot "
                "correct its sales. Check their codes, or read all the files afresh."
            )
        reason[self._outdated] = Reason.OVERLAP
        reason[self._new & ~restated] = Reason.ALREADY_HELD
        reason[self._kept & restated] = Reason.REPLACED
        return self._lines & np.isin(joined.line_cell, cells)

    def sentences(self, replace: bool) -> list[str]:
        joined, table, told = self._joined, self.differences, []
        in_part = self._new & np.isin(joined.cell, self._cells_in_part)
        compared = self._new & ~in_part
        if len(table):
            fate = (
                "The study's figures were replaced."
                if replace
                else f"The study's figures were kept, and {compared.sum():,} rows were set aside. "
                "If the new figures are corrections, replace the old ones (--replace)."
            )
            told.append(f"{self.summary()} {fate}")
        elif compared.any():
            told.append(
                f"{ALREADY_HAS} the sales in {self._files} for {self._periods(compared)}. They "
                f"are identical, so those {compared.sum():,} rows were counted once."
            )
        if in_part.any():
            told.append(
                f"{ALREADY_HAS} totals for {self._periods(in_part)} but not the days in them, and "
                f"only some of those days are in {self._files}. So {in_part.sum():,} rows could "
                "not be compared, and were set aside. If the totals lack them or are wrong, "
                "export dates that reach past both ends, and replace the totals (--replace)."
            )
        if self._outdated.any():
            told.append(
                f"{ALREADY_HAS} {self._outdated.sum():,} rows of unfinished sales for "
                f"{self._periods(self._outdated)}. Those in {self._files} took their place."
            )
        return told

    def summary(self) -> str:
        """Return a sentence on where and how much the two versions differ."""
        table, length = self.differences, self._joined.calendar.length
        old, new = table["Old revenue"].sum(), table["New revenue"].sum()
        how = f"{table['New units'].sum():,.10g} units for {new:,.2f}, where the study has "
        how += f"{table['Old units'].sum():,.10g} for {old:,.2f}"
        if others := sorted(set(", ".join(table["Also differs"]).split(", ")) - {""}):
            how += f", and a different {listing(others)}"
        return (
            f"{ALREADY_HAS} sales for the {length} of {listing(list(table['Period'].unique()))}, "
            f"and those in {self._files} differ on {counted(len(table), 'line')}: {how}."
        )

    def _periods(self, which: Bools) -> str:
        history = self._joined.reading.history
        labels = history.period_labels(np.unique(self._joined.period[which]))
        if len(labels) == 1:
            return f"the {history.period_length} of {labels[0]}"
        return f"{len(labels):,} {history.period_length}s from {labels[0]} to {labels[-1]}"

    def _differing_lines(self) -> pd.DataFrame:
        """Return the keys of the lines that differ, both versions' totals, and what else does."""
        joined = self._joined
        if not (self._kept.any() or self._lines.any()):
            return pd.DataFrame(columns=[*_KEYS, *_SHOWN], dtype=int)
        lines = _figures(joined.reading.history, self._lines)
        kept, new = (
            _figures(joined.rolled_up(which)) if which.any() else lines.iloc[:0]
            for which in (self._kept, self._new)
        )
        old, new = pd.concat([lines, kept]).align(new)
        totals = [version[_TOTALS].fillna(0) for version in (old, new)]
        moved = ((totals[0] - totals[1]).abs() > _HALF_A_CENT).any(axis=1)
        # A figure that one version lacks, such as a cost from a table, is no difference.
        others = pd.Series("", index=old.index, dtype="str")
        for name in old.columns.difference(_TOTALS):
            numeric = old[name].dtype.kind == new[name].dtype.kind == "f"
            same = np.isclose(old[name], new[name]) if numeric else old[name] == new[name]
            others[old[name].notna() & new[name].notna() & ~same] += f", {name}"
        table = totals[0].add_prefix("Old ").join(totals[1].add_prefix("New "))
        table["Also differs"] = others.str.removeprefix(", ")
        return table[moved | (others != "")].sort_index().reset_index()


def _shared(joined: JoinedRows) -> tuple[Bools, Bools, Bools]:
    """Mark the later rows, the kept rows and the closed lines that cover the same sales."""
    rows, lines = joined.rows, joined.reading.history.lines
    new = joined.is_new & rows.used
    kept = ~joined.is_new & (rows.used | joined.waiting) & ~joined.closed
    # A slot is a day at a location or, as a negative number, a whole closed cell.
    days = np.nan_to_num(rows.day) - joined.calendar.origin
    slot = np.where(joined.closed, -1 - joined.cell, joined.cell_of(days, joined.location))
    line_slot = -1 - joined.line_cell
    # A day whose every order has since been cancelled is restated too.
    covered = slot[new | joined.is_new & (rows.reason == Reason.CANCELLED)]
    kept &= np.isin(slot, covered)
    closed = joined.line_closed & np.isin(line_slot, covered)
    new &= np.isin(slot, np.concatenate([slot[kept], line_slot[closed]]))

    width = max(joined.product.max(), lines["product"].max()) + 1
    key, line_key = slot * width + joined.product, line_slot * width + lines["product"].to_numpy()
    held = np.unique(np.concatenate([key[kept], line_key[closed]]))
    named = key[new]
    is_full = not new.any() or np.isin(held, named).mean() >= _FULL_EXPORT_SHARE
    if is_full or _mostly_unknown(joined, new):  # The same sales may have other codes.
        return new, kept, closed
    return new & np.isin(key, held), kept & np.isin(key, named), closed & np.isin(line_key, named)


def _mostly_unknown(joined: JoinedRows, which: Bools) -> bool:
    unknown = joined.product[which] >= len(joined.reading.history.products)
    return bool(unknown.sum() > (~unknown).sum())


def _partly_covered(joined: JoinedRows) -> Ints:
    """Return the periods that hold trading days before the later rows begin or after they end."""
    days = joined.rows.day[joined.is_new & joined.rows.used]
    if not joined.by_day or joined.calendar.length == "day":
        return np.zeros(0, dtype=int)
    week = np.arange(1, 8)
    outside = np.concatenate([days.min() - week, days.max() + week])
    return joined.calendar.positions(outside[np.isin(outside % 7, joined.trading_days())])


def _figures(history: SalesHistory, which: Bools | slice = slice(None)) -> pd.DataFrame:
    """Return all that is known of some lines, by period, location and the product's name."""
    quoted = '"{}"'.format  # The user's own columns may be named like ours.
    lines = history.lines[which].join(history.levers[which].rename(columns=quoted))
    if len(history.contexts.columns):
        lines = lines.join(history.contexts.rename(columns=quoted), on=["period", "location"])
    lines["product"] = pd.Index(history.product_names, dtype="str")[lines["product"]]
    # The revenue speaks for the price of whatever was sold.
    lines["price"] = lines["price"].where(lines["units"] == 0)
    return lines.set_index(_KEYS)


def _for_a_reader(found: pd.DataFrame, history: SalesHistory) -> pd.DataFrame:
    names = {
        "Period": history.period_labels(found["period"].to_numpy()),
        "Location": pd.Index(history.location_names)[found["location"]],
        "Product": found["product"],
    }
    return found.assign(**names)[[*names, *_SHOWN]].reset_index(drop=True)
