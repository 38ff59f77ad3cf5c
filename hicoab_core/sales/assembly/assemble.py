"""Building the history from the rows in use."""

import re
from itertools import takewhile

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints
from hicoab_core.sales import limits
from hicoab_core.sales.assembly.catalogue import Catalogue
from hicoab_core.sales.assembly.periods import Calendar
from hicoab_core.sales.assembly.pooling import pooled_attributes
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values.cells import group_codes


def in_use(rows: Rows, catalogue: Catalogue, pools: dict[str, str]) -> tuple[Catalogue, Ints]:
    """The entries with rows in use, pools last, and where each old entry went (-1 if nowhere)."""
    ids = catalogue.names.index
    present = np.bincount(rows.labels[catalogue.kind].codes[rows.used], minlength=len(ids)) > 0
    own = sorted((x for x in ids[present] if x not in pools), key=_natural_order)
    limit = limits.PRODUCTS if catalogue.kind == "product" else limits.LOCATIONS
    limit.check(len(own), "The history")
    index = pd.Index([*own, *sorted(set(pools.values()))], dtype="str", name=catalogue.kind)
    attributes = catalogue.attributes.reindex(index, fill_value="")
    if pools and len(attributes.columns):
        attributes.update(pooled_attributes(catalogue.attributes, pools))
    figures = {
        name: pd.Series(values, index=ids).reindex(index).to_numpy()
        for name, values in catalogue.figures.items()
    }
    kept = Catalogue(catalogue.names.reindex(index, fill_value=""), attributes, figures)
    return kept, index.get_indexer([pools.get(x, x) for x in ids])


def _natural_order(text: str) -> tuple[str, str]:
    """A sort key under which Store 2 comes before Store 10."""
    return re.sub(r"\d+", lambda digits: digits.group().zfill(20), text.casefold()), text


def left_out(rows: Rows) -> dict[str, tuple[str, ...]]:
    """The products and locations that were wholly left out, and so are in a later file too."""
    excluded = np.isin(rows.reason, (Reason.FEE, Reason.TOTAL, Reason.LEVEL, Reason.FILTERED))
    found = {}
    for kind in ("product", "location"):
        cells = rows.labels[kind]
        lost, kept = (
            np.bincount(cells.codes[which], minlength=len(cells.values)) > 0
            for which in (excluded, rows.used)
        )
        found[kind] = tuple(cells.values[lost & ~kept])
    return found


def set_aside_excess_returns(rows: Rows, calendar: Calendar) -> None:
    """Set aside returns that the user nets off, where they would make a line negative."""
    negative = rows.used & ((rows.units < 0) | (rows.revenue < 0))
    if negative.any():
        line = group_codes(calendar.positions(rows.day), rows.location.codes, rows.product.codes)
        net = [np.bincount(line, np.where(rows.used, x, 0)) for x in (rows.units, rows.revenue)]
        rows.reason[negative & (np.minimum(*net) < -1e-9)[line]] = Reason.RETURN


def title(file_names: list[str]) -> str:
    """What to call the history: "weekly_sales.csv.gz" gives "Weekly sales"."""
    stems = [re.sub(r"(?:\.[a-z]\w{1,6})+(?:/.*| \(.*\))?$", "", n, flags=re.I) for n in file_names]
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*stems, strict=False))
    shared = "".join(letters[0] for letters in alike)
    shared = shared if len(set(stems)) == 1 else re.sub(r"[\W\d_]+$", "", shared)
    words = shared.replace("_", " ").strip() if len(shared) > 2 or len(stems) == 1 else ""
    return words[:1].upper() + words[1:] or "Sales"
