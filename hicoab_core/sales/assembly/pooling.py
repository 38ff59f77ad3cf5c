"""Grouping a long tail of products."""

import numpy as np
import pandas as pd

from hicoab_core.sales import limits, vocabulary
from hicoab_core.sales.assembly.catalogue import Catalogue
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.records import Rows

# The best sellers that stay apart. Order lines are sparser, so fewer can be learnt about.
KEPT_FROM_TOTALS = limits.PRODUCTS.most
KEPT_FROM_ORDERS = 200
_MOST_POOLS = 30


def choose_pools(rows: Rows, products: Catalogue, most: int, notes: Notes) -> dict[str, str]:
    """The pool of each product outside the `most` best sellers."""
    used = rows.used
    codes, ids = rows.product.codes[used], products.names.index
    revenue = pd.Series(np.bincount(codes, rows.revenue[used], len(ids)), index=ids)
    sold = revenue[np.bincount(codes, minlength=len(ids)) > 0]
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
    sizes = {
        str(column): attributes[column].nunique()
        for column in attributes
        if vocabulary.says(str(column), vocabulary.CATEGORY)
    }
    few = [column for column, size in sizes.items() if 1 < size <= _MOST_POOLS]
    return max(few, key=lambda column: sizes[column], default=None)


def pooled_attributes(attributes: pd.DataFrame, pools: dict[str, str]) -> pd.DataFrame:
    """A pool has those attributes that all its members share."""
    members = attributes.loc[list(pools)].groupby(list(pools.values()))
    return members.first().where(members.nunique() == 1, "")
