"""Putting lines into a history, and moving the start of its calendar."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, order_by
from hicoab_core.sales.history import SalesHistory

_CELL = ["period", "location"]
_KEYS = [*_CELL, "product"]


def starting_at(history: SalesHistory, first: int) -> SalesHistory:
    """Return the same sales on a calendar that starts at period `first`, which may be negative."""
    if first == 0:
        return history
    contexts, number = history.contexts, history.first_number
    if len(contexts):
        keys = contexts.index.to_frame(index=False)
        keys["period"] -= first
        contexts = contexts.set_axis(pd.MultiIndex.from_frame(keys))[keys["period"].to_numpy() >= 0]
    return replace(
        history.with_detail(lambda table: table.assign(period=table["period"] - first)),
        lines=history.lines.assign(period=history.lines["period"] - first),
        contexts=contexts,
        period_count=history.period_count - first,
        start=history.dates(np.array([first]))[0] if number is None else history.start,
        first_number=None if number is None else number + first,
    )


def merged(history: SalesHistory, dropped: Bools, later: SalesHistory) -> SalesHistory:
    """Return `history` less its `dropped` lines, with the lines of `later`, which extends it."""
    lines = pd.concat([history.lines, later.lines], ignore_index=True)
    levers = pd.concat([history.levers, later.levers], ignore_index=True).reindex(lines.index)
    if not later.lines["period"].min() > history.lines["period"].iloc[-1]:
        lines = lines.iloc[order_by(*(lines[key].to_numpy() for key in _KEYS))]
    is_new = lines.index >= len(history.lines)
    if history.has_costs and later.lines["cost"].isna().any():
        lines = lines.assign(cost=lines["cost"].mask(is_new, _nearest_costs(lines)))
    lines = lines.drop(index=np.flatnonzero(dropped))
    contexts = history.contexts
    if len(later.contexts):
        contexts = later.contexts.combine_first(contexts)[contexts.columns].astype(contexts.dtypes)
    whole = replace(
        later,
        lines=lines.reset_index(drop=True),
        levers=levers.loc[lines.index].reset_index(drop=True),
        contexts=contexts,
        period_count=int(lines["period"].iloc[-1]) + 1,
    )
    whole = _with_merged_detail(whole, history, history.lines[dropped])
    return _less_unsold_products(starting_at(whole, int(lines["period"].iloc[0])))


def _with_merged_detail(
    whole: SalesHistory, before: SalesHistory, dropped: pd.DataFrame
) -> SalesHistory:
    """Return `whole`, which has the later files' takings and baskets, with the earlier ones too.

    They are known for all of a period's sales at a location or for none. So they are lost where
    totals stand in for single sales, or where a correction names only some of the products.
    """
    kept = before.with_detail(lambda table: table[~_cells(table).isin(_cells(dropped))])
    takings, baskets = kept.takings, kept.baskets
    if baskets is not None and whole.baskets is not None:
        taken = baskets["basket"].to_numpy().max(initial=-1) + 1
        later = whole.baskets.assign(basket=whole.baskets["basket"] + taken)
        baskets = pd.concat([baskets, later], ignore_index=True)
    if takings is None:
        return replace(whole, takings=None, baskets=baskets)
    slots = pd.concat([takings, whole.takings]).groupby(["period", "date", "location", "hour"])
    takings = slots.sum().reset_index()[takings.columns]
    taken, sold = (table.groupby(_CELL)["revenue"].sum() for table in (takings, whole.lines))
    known = taken.index[np.isclose(taken, sold.reindex(taken.index))]
    whole = replace(whole, takings=takings, baskets=baskets)
    return whole.with_detail(lambda table: table[_cells(table).isin(known)])


def _cells(table: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(table[_CELL])


def only_extends(history: SalesHistory, later: SalesHistory) -> bool:
    """Return whether `later` has the same lines as `history` in every period but the last."""
    before, after = (
        each.lines.loc[each.lines["period"] < history.period_count - 1, [*_KEYS, "revenue"]]
        for each in (history, later)
    )
    return later.start == history.start and before.equals(after)


def _nearest_costs(lines: pd.DataFrame) -> pd.Series:
    """Return each line's cost, or else that of the line it replaces, or its product's latest.

    Costs may have come from a product table, which later files do not repeat.
    """
    cost, replaces = lines["cost"], (lines[_KEYS] == lines[_KEYS].shift()).all(axis=1)
    by_product = cost.groupby(lines["product"])
    replaced = cost.shift().where(replaces)
    return cost.fillna(replaced).fillna(by_product.ffill()).fillna(by_product.bfill())


def _less_unsold_products(history: SalesHistory) -> SalesHistory:
    """Return the history without products that a correction has left with no lines."""
    product = history.lines["product"].to_numpy()
    sold = np.bincount(product, minlength=len(history.products)) > 0
    if sold.all():
        return history
    products, baskets = history.products[sold], history.baskets
    position = (np.cumsum(sold) - 1).astype(np.int32)
    return replace(
        history,
        lines=history.lines.assign(product=position[product]),
        baskets=None if baskets is None else baskets.assign(product=position[baskets["product"]]),
        products=products,
        product_names=tuple(np.array(history.product_names)[sold].tolist()),
        pooled_products=tuple(pool for pool in history.pooled_products if pool in products.index),
    )
