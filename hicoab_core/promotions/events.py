"""Joining promoted products and periods into events, and pooling their results."""

import numpy as np
import pandas as pd
from scipy import sparse

from hicoab_core.arrays import Ints, linked_groups
from hicoab_core.evidence.checks import CLEAR
from hicoab_core.features.categories import categories
from hicoab_core.promotions.mechanics import suppliers
from hicoab_core.promotions.results import WATERFALL
from hicoab_core.sales.history import SalesHistory

# Products are promoted together if they share this much of the periods in which either is.
TOGETHER = 0.7
# A change of depth larger than this starts a new event.
SAME_DEPTH = 0.07
# Break-even funding means nothing where the discount is less than this share of revenue.
LEAST_DISCOUNT = 0.01

_ADDED_UP = (
    *("units", "baseline_units", "cannibalised_units", "borrowed_units", "revenue"),
    *("revenue_change", "discount", *WATERFALL, "profit_change", "doubt", "time_profit"),
)


def families(history: SalesHistory, rows: pd.DataFrame) -> Ints:
    """Return a number shared by products of one brand and category that are promoted together."""
    shape = len(history.products), history.period_count
    ran = sparse.csr_array((np.ones(len(rows)), (rows["product"], rows["period"])), shape=shape)
    count, both = ran.sum(axis=1), (ran @ ran.T).tocoo()
    kind = pd.factorize(suppliers(history) + "\n" + categories(history))[0]
    either = count[both.row] + count[both.col] - both.data
    # Two products that are always on promotion overlap by chance, so their rests must agree too.
    apart = (either - both.data) / np.maximum(shape[1] - both.data, 1)
    tied = (both.data >= np.maximum(TOGETHER * either, 2)) & (apart <= 1 - TOGETHER)
    tied &= kind[both.row] == kind[both.col]
    return linked_groups(both.row[tied], both.col[tied], shape[0])


def with_events(rows: pd.DataFrame, family: Ints) -> pd.DataFrame:
    """Add each row's `family` and `event`, numbered from 1 in order of their start."""
    # A product that is new has a family of its own.
    product = rows["product"].to_numpy()
    own = np.where(product < len(family), family.take(product, mode="clip"), product)
    rows = rows.assign(family=own)
    weeks = rows.groupby(["family", "mechanic", "period"], as_index=False)["depth"].mean()
    step = weeks.diff()
    continues = (step["family"] == 0) & (step["mechanic"] == 0) & (step["period"] == 1)
    run = (~(continues & (step["depth"].abs() <= SAME_DEPTH))).cumsum()
    start = weeks["period"].groupby(run).transform("min")
    weeks["event"] = weeks.groupby([start, run]).ngroup() + 1
    return rows.merge(weeks.drop(columns="depth"), on=["family", "mechanic", "period"], how="left")


def pooled(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Return the results of each group of rows, with a 90% interval from `low` to `high`.

    The interval spans the readings from neighbouring periods and from control stores.
    """
    keys = [rows[name] for name in by] or [pd.Series(0, rows.index)]
    groups = rows.groupby(keys)
    table = groups[list(_ADDED_UP)].sum()
    table["events"] = groups["event"].nunique()
    table["first"], table["last"] = groups["period"].min(), groups["period"].max()
    table["depth"] = table["discount"] / (table["discount"] + table["revenue"]).clip(lower=1e-9)
    by_control = rows["control_profit"].fillna(rows["time_profit"]).groupby(keys).sum()
    # An event's periods share one baseline, so their errors add up before they are squared.
    shared = rows["noise"].groupby([*keys, rows["event"].to_numpy()]).transform("sum")
    variance = (shared * rows["noise"]).groupby(keys).sum() + table["doubt"] ** 2
    table["low"] = np.minimum(table["time_profit"], by_control) - CLEAR * variance**0.5
    table["high"] = np.maximum(table["time_profit"], by_control) + CLEAR * variance**0.5
    discount = table["discount"].where(table["discount"] > LEAST_DISCOUNT * table["revenue"])
    table["break_even_funding"] = (table["funding"] - table["profit_change"]) / discount
    return table.reset_index(drop=not by)
