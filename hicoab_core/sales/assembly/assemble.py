"""Building the history from the rows in use, with any long tail of products pooled."""

import re
from itertools import takewhile

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints
from hicoab_core.sales import limits, vocabulary
from hicoab_core.sales.assembly.catalogue import Catalogue
from hicoab_core.sales.assembly.periods import Calendar
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values.cells import group_codes

# The best sellers that stay apart. Order lines are sparser, so fewer can be learnt about.
KEPT_FROM_TOTALS = limits.PRODUCTS.most
KEPT_FROM_ORDERS = 200
_MOST_POOLS = 30


def in_use(rows: Rows, catalogue: Catalogue, pools: dict[str, str]) -> tuple[Catalogue, Ints]:
    """The entries with rows in use, pools last, and where each old entry went (-1 if nowhere)."""
    ids = catalogue.names.index
    present = rows.labels[catalogue.kind].held_in(rows.used)
    own = sorted((x for x in ids[present] if x not in pools), key=_natural_order)
    limit = limits.PRODUCTS if catalogue.kind == "product" else limits.LOCATIONS
    limit.check(len(own), "The history")
    index = pd.Index([*own, *sorted(set(pools.values()))], dtype="str", name=catalogue.kind)
    kept = catalogue.at(index)
    if pools and len(kept.attributes.columns):
        # A pool has those attributes that all its members share.
        members = catalogue.attributes.loc[list(pools)].groupby(list(pools.values()))
        kept.attributes.update(members.first().where(members.nunique() == 1, ""))
    return kept, index.get_indexer([pools.get(x, x) for x in ids])


def _natural_order(text: str) -> tuple[str, str]:
    """A sort key under which Store 2 comes before Store 10."""
    return re.sub(r"\d+", lambda digits: digits.group().zfill(20), text.casefold()), text


def left_out(rows: Rows) -> dict[str, tuple[str, ...]]:
    """The products and locations that were wholly left out, and so are in a later file too."""
    excluded = np.isin(rows.reason, (Reason.FEE, Reason.TOTAL, Reason.LEVEL, Reason.FILTERED))
    return {
        kind: tuple(cells.values[cells.held_in(excluded) & ~cells.held_in(rows.used)])
        for kind, cells in (("product", rows.product), ("location", rows.location))
    }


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


def choose_pools(rows: Rows, products: Catalogue, most: int, notes: Notes) -> dict[str, str]:
    """The pool of each product outside the `most` best sellers."""
    used = rows.used
    codes, ids = rows.product.codes[used], products.names.index
    revenue = pd.Series(np.bincount(codes, rows.revenue[used], len(ids)), index=ids)
    sold = revenue[rows.product.held_in(used)]
    tail = sold.sort_index().sort_values(ascending=False, kind="stable").index[most:]
    if len(tail) < 2:
        return {}
    category = _finest_category(products.attributes.loc[tail])
    kinds = products.attributes.loc[tail, category] if category else pd.Series("", index=tail)
    pools = "Other " + kinds.where(kinds != "", "products")
    while pools.isin(ids).any():
        pools = pools.mask(pools.isin(ids), pools + " (pooled)")
    grouping = f'by "{category}"' if category else f'as "{pools.iloc[0]}"'
    notes.warn(
        f"The {most:,} best sellers are studied one by one. The other {len(tail):,} products, "
        f"{sold[tail].sum() / max(sold.sum(), 1e-9):.0%} of revenue, are pooled {grouping} "
        "(--max-products changes how many)."
    )
    return pools.to_dict()


def _finest_category(attributes: pd.DataFrame) -> str | None:
    categories = [c for c in attributes.columns if vocabulary.says(c, vocabulary.CATEGORY)]
    sizes = attributes[categories].nunique()
    few = sizes[sizes.between(2, _MOST_POOLS)]
    return str(few.idxmax()) if len(few) else None
