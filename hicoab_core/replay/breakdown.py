"""Where a gain over history comes from: by period and location, and from range or from price."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints
from hicoab_core.demand.market import Market
from hicoab_core.planning.changes import sized_to
from hicoab_core.planning.margins import takings
from hicoab_core.sales.history import Reward
from hicoab_core.sales.shelves import Shelves

# `run` is the reward of the shelves that were run, and `range` and `price` add up to the gain.
COLUMNS = ("run", "range", "price", "revenue", "revenue_gain", "profit", "profit_gain")
RUN, RANGE, PRICE, REVENUE, REVENUE_GAIN, PROFIT, PROFIT_GAIN = range(len(COLUMNS))


def compare(market: Market, run: Shelves, chosen: Shelves, cost: Floats, reward: Reward) -> Floats:
    """(locations, COLUMNS) The range is changed first, at the prices and promotions of `run`."""

    def earned(shelves: Shelves) -> Floats:
        return takings(market, shelves, cost)[[0, 2]]

    before, after = earned(run), earned(chosen)
    same_range = np.array_equal(run.offered, chosen.offered)
    between = before if same_range else earned(replace(run, offered=chosen.offered))
    first, second, third = (each[int(reward == "profit")] for each in (before, between, after))
    (revenue, profit), (revenue_gain, profit_gain) = before, after - before
    columns = first, second - first, third - second, revenue, revenue_gain, profit, profit_gain
    return np.column_stack(columns)


def total_gain(grid: Floats) -> Floats:
    return grid[..., RANGE] + grid[..., PRICE]


def corrected(grid: Floats, gains: Floats, reward: Reward) -> Floats:
    """`grid` (periods, locations, COLUMNS), brought to each period's entry of `gains`.

    Revenue that is taken off takes its margin with it.
    """
    grid = grid.copy()
    parts = grid[..., [RANGE, PRICE]]
    shift = np.array([sized_to(*pair) for pair in zip(parts, gains, strict=True)]) - parts
    grid[..., [RANGE, PRICE]] += shift
    if reward == "revenue":
        margin = grid[..., PROFIT] / np.where(grid[..., REVENUE] > 0, grid[..., REVENUE], 1.0)
        grid[..., PROFIT_GAIN] += margin * shift.sum(axis=2)
    grid[..., REVENUE_GAIN if reward == "revenue" else PROFIT_GAIN] = total_gain(grid)
    return grid


def as_table(periods: Ints, grid: Floats) -> pd.DataFrame:
    """A row for each `period` and `location` that traded, with `COLUMNS`."""
    step, location = np.nonzero((grid[..., RUN] != 0) | (total_gain(grid) != 0))
    values = dict(zip(COLUMNS, grid[step, location].T, strict=True))
    return pd.DataFrame({"period": periods[step], "location": location, **values})
