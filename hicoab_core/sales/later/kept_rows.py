"""The rows that a study keeps beside its lines, so that a later file can finish or correct a week.

A line is a total for a period, and cannot say which days it holds. So where the files go by day,
the study also keeps their rows: those in use, and those waiting for the rest of their period.
Only the sale and the columns with a role are kept. Orders are numbered afresh within each day.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Ints
from hicoab_core.sales.account import Reading
from hicoab_core.sales.assembly.periods import Calendar
from hicoab_core.sales.roles.table import FEATURE_ROLES
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values.cells import Cells, group_codes

# About 10 MB in memory. Older periods of a longer history are held as lines alone.
MOST_KEPT = 200_000
# An unfinished period waits only if this many whole ones are left without it.
FEWEST_WHOLE_PERIODS = 3

_FIGURES = ("row", "day", "units", "revenue", "price", "cost")
_LABELS = ("product", "product_name", "location", "location_name")


def rows_to_keep(
    rows: Rows, calendar: Calendar, roles: Mapping[str, str], among: Bools | bool = True
) -> pd.DataFrame:
    """Return the rows as a table for `Reading.kept_rows`.

    Its columns are `file`, `waiting`, the figures, and each optional figure, label and extra
    column of `Rows` under a name such as "label:product". `among` marks the rows that may be kept.
    """
    waiting = rows.reason == Reason.PART_PERIOD
    kept = np.flatnonzero((rows.used | waiting) & among)
    if len(kept) > MOST_KEPT:
        period = calendar.positions(rows.day[kept])
        kept = kept[waiting[kept] | _latest_or_at_an_end(period, rows.location.codes[kept])]
    extras = filter(None, (rows.find(c) for c, role in roles.items() if role in FEATURE_ROLES))
    texts = {f"label:{name}": rows.labels[name] for name in _LABELS}
    texts |= {f"extra:{name}": rows.extras[name] for name in extras}
    texts["label:hour"] = rows.labels["hour"]
    if "order" in rows.labels:
        texts["label:order"] = _renumbered_orders(rows)
    texts["file"] = Cells.coded(rows.file, rows.file_names)
    table = {name: getattr(rows, name)[kept] for name in _FIGURES} | {"waiting": waiting[kept]}
    table |= {f"optional:{role}": values[kept] for role, values in rows.optional.items()}
    for name, column in texts.items():
        cells = column.take(kept)
        table[name] = pd.Categorical.from_codes(cells.codes, pd.Index(cells.values))
    return pd.DataFrame(table)


def kept_rows(reading: Reading, like: Rows) -> Rows:
    """Return the study's kept rows, under the headings that the later rows `like` have."""
    table = _from_the_account(reading) if reading.kept_rows is None else reading.kept_rows

    def group(prefix: str) -> dict[str, pd.Series]:
        names = (name for name in table if name.startswith(prefix))
        return {name.removeprefix(prefix): table[name] for name in names}

    files = _cells(table["file"])
    reason = np.where(table["waiting"], Reason.PART_PERIOD, Reason.USED)
    return Rows(
        file_names=list(files.values),
        file=files.codes,
        optional={role: column.to_numpy() for role, column in group("optional:").items()},
        copies=np.zeros(len(table), dtype=bool),
        reason=np.where(table.get("repeated", False), Reason.OVERLAP, reason),
        labels={name: _cells(column) for name, column in group("label:").items()},
        extras={like.find(n) or n: _cells(column) for n, column in group("extra:").items()},
        date_kind=like.date_kind,
        timed=like.timed,
        keep=like.keep,
        **{name: table[name].to_numpy() for name in _FIGURES},
    )


def _renumbered_orders(rows: Rows) -> Cells:
    """Return labels that tell each day's orders apart, and cannot be traced to the real ones."""
    orders = rows.labels["order"]
    appearance = pd.Series(group_codes(rows.day, orders.codes))
    numbers = appearance.groupby(rows.day, dropna=False).rank(method="dense").to_numpy(int)
    labels = ["", *(f"basket {number}" for number in range(numbers.max()))]
    return Cells.coded(np.where(orders.blank(), 0, numbers), labels)


def _latest_or_at_an_end(period: Ints, location: Ints) -> Bools:
    """Mark the latest whole periods that fit in `MOST_KEPT`, and each location's first and last."""
    too_old = np.partition(period, -MOST_KEPT - 1)[-MOST_KEPT - 1]
    by_location = pd.Series(period).groupby(location)
    first, last = (by_location.transform(end).to_numpy() for end in ("min", "max"))
    return (period > too_old) | (period == first) | (period == last)


def _from_the_account(reading: Reading) -> pd.DataFrame:
    """Return the waiting rows of a study from before rows were kept, without costs or levers.

    Such a study lists them among its rows set aside, once for each file that brought them. All
    but the last file's are marked as `repeated`.
    """
    aside = reading.account.set_aside
    columns = ["file", "row", "date", "location", "product", "units", "price", "revenue"]
    table = aside[aside["reason"] == Reason.PART_PERIOD.label].reindex(columns=columns)
    table = table.astype({"file": "str", "row": int, "date": "str"})
    # Files may share a name, but each one's row numbers start again.
    export = ((table["file"] != table["file"].shift()) | (table["row"].diff() < 0)).cumsum()
    latest = export.groupby([table["date"], table["location"]], observed=True).transform("max")
    return table.rename(columns={kind: f"label:{kind}" for kind in _LABELS}).assign(
        day=table["date"].to_numpy("M8[D]").astype(float),
        cost=np.nan,
        waiting=True,
        repeated=export < latest,
    )


def _cells(column: pd.Series) -> Cells:
    codes, values = pd.factorize(column)
    return Cells.coded(codes, values.astype("str"))
