"""The differences between two sets of shelves, and what each is worth."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.demand.market import Market
from hicoab_core.sales.history import Shelves

NO_PARTNER = -1
# Shapley values are sampled over this many orders, or over fewer beyond a few changes.
ORDERS, FEW_CHANGES = 6, 10
# With more changes than this at one location, each is small enough to value to first order.
MOST_TAKEN_IN_TURN = 100


def changed_lines(current: Shelves, planned: Shelves) -> Bools:
    """Return the lines that are added, dropped, or kept at another price or promotion, (L, J)."""
    differs = (current.price != planned.price) | (current.levers != planned.levers).any(axis=2)
    return (current.offered != planned.offered) | (planned.offered & differs)


def list_changes(market: Market, current: Shelves, planned: Shelves, total: float) -> pd.DataFrame:
    """One row for each line that differs, with worths that add up to `total`, largest first.

    `total` is the gain after allowing for optimism.
    """
    kept = current.offered & planned.offered
    added, dropped = planned.offered & ~kept, current.offered & ~kept
    promoted = kept & (current.levers != planned.levers).any(axis=2)
    changed = changed_lines(current, planned)
    few = changed.sum(axis=1).max() <= MOST_TAKEN_IN_TURN
    worths = _shapley_worths if few else _marginal_worths
    worth = sized_to(worths(market, current, planned, changed)[changed], total)
    location, product = np.nonzero(changed)
    kinds = [added[changed], dropped[changed], promoted[changed]]
    table = pd.DataFrame(
        {
            "location": location,
            "product": product,
            "change": np.select(kinds, ["add", "drop", "promotion"], "reprice"),
            "partner": partners(market.usual_price, added, dropped)[changed],
            "old_price": np.where(current.offered, current.price, np.nan)[changed],
            "new_price": np.where(planned.offered, planned.price, np.nan)[changed],
            "worth": worth,
        }
    )
    return table.sort_values("worth", ascending=False, kind="stable", ignore_index=True)


def sized_to(worth: Floats, total: float) -> Floats:
    """Return the worths adjusted to add up to `total`, each in proportion to its size.

    The largest are the likeliest to be flattered by chance, so they give up the most.
    """
    size = np.abs(worth).sum()
    return worth + (total - worth.sum()) * np.abs(worth) / size if size > 0 else worth


def _shapley_worths(market: Market, current: Shelves, planned: Shelves, changed: Bools) -> Floats:
    """Return what each change adds, averaged over random orders of making them and their reverses.

    The shape is (locations, products).
    Changes interact, so their worths taken one at a time would not add up to the whole.
    """
    rng = np.random.default_rng(0)
    worth = np.zeros(changed.shape)
    # An order and its reverse are exact where changes interact only in pairs, as small ones do.
    orders = ORDERS if changed.sum(axis=1).max() <= FEW_CHANGES else 2
    for _ in range(orders):
        lots = rng.random(changed.shape)
        for order in (lots, -lots):
            turn = np.where(changed, order, np.inf).argsort(axis=1).argsort(axis=1)
            before = market.expected(current)
            for step in range(changed.sum(axis=1).max()):
                after = market.expected(part_way(current, planned, changed & (turn <= step)))
                worth += (changed & (turn == step)) * (after - before)[:, None]
                before = after
    return worth / (2 * orders)


def _marginal_worths(market: Market, current: Shelves, planned: Shelves, changed: Bools) -> Floats:
    """Return what each change adds to first order, averaged along the way (Aumann–Shapley).

    The shape is (locations, products).
    """
    rng = np.random.default_rng(0)
    price = np.stack([current.price, planned.price], axis=2)
    levers = np.stack([current.levers, planned.levers], axis=2)
    values = np.zeros(price.shape)
    for done in (np.arange(ORDERS) + 0.5) / ORDERS:
        shelves = part_way(current, planned, changed & (rng.random(changed.shape) < done))
        values += market.option_values(shelves, price, levers, changed) / ORDERS
    return values[..., 1] * planned.offered - values[..., 0] * current.offered


def part_way(current: Shelves, planned: Shelves, made: Bools) -> Shelves:
    """The current shelves with only the changes marked in `made`."""
    return Shelves(
        np.where(made, planned.offered, current.offered),
        np.where(made, planned.price, current.price),
        np.where(made[..., None], planned.levers, current.levers),
    )


def partners(usual_price: Floats, added: Bools, dropped: Bools) -> Ints:
    """Return the product of like price that trades slots with each added or dropped one, (L, J)."""
    partner = np.full(added.shape, NO_PARTNER)
    for location in np.flatnonzero(added.any(axis=1) & dropped.any(axis=1)):
        coming, going = np.flatnonzero(added[location]), np.flatnonzero(dropped[location])
        unlike = np.log(usual_price[coming, None] / usual_price[going]) ** 2
        rows, columns = linear_sum_assignment(unlike)
        partner[location, coming[rows]] = going[columns]
        partner[location, going[columns]] = coming[rows]
    return partner
