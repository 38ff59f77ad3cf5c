"""Products that are bought with others, so that their sales follow those others' prices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints, deviations, sum_by
from hicoab_core.demand import priors
from hicoab_core.demand.shortcuts import FEW_LINES, sampled_lines
from hicoab_core.features.categories import categories, category_attribute
from hicoab_core.sales.history import Offers, SalesHistory

# More groups have too many pairs to test, and a history needs this many periods for each.
MOST_GROUPS, PERIODS_PER_GROUP = 12, 5
# Many pairs are tried, so a cross elasticity must be this many standard errors from zero.
CLEAR_CROSS_EFFECT, LEAST_CROSS_ELASTICITY = 4.0, 0.2
FEWEST_MOVES = 10  # with fewer, a clustered standard error cannot be trusted
# The last group has no products, so its price never moves. It leads those that follow no other.
NO_GROUP = MOST_GROUPS


@dataclass(frozen=True, eq=False)
class Complements:
    """The groups of products whose units fall when another group, their leader, gets dearer.

    Attributes
    ----------
    group, weight, leader
        Each product's group, its part in that group's price, and the group that it follows. One
        more entry at the end serves any new product.
    names, elasticities
        By group. An elasticity is that of its units to its leader's price, and 0 if it has none.
    """

    group: Ints
    weight: Floats
    leader: Ints
    names: tuple[str, ...]
    elasticities: Floats

    @classmethod
    def learn(cls, history: SalesHistory, offers: Offers) -> "Complements | None":
        """Search the best-selling categories, or the products if there are no categories."""
        labels = categories(history) if category_attribute(history) else history.product_names
        labels = pd.Series([label or "other products" for label in labels])
        sold = sum_by(offers.product, np.maximum(offers.units, 0), len(labels))
        names = pd.Series(sold).groupby(labels).sum().nlargest(MOST_GROUPS).index
        group = names.get_indexer(labels)
        rows = sampled_lines(offers, FEW_LINES) & (group >= 0)[offers.product]
        cross = _clear_cross_elasticities(offers.take(rows), group, len(names))
        if not cross.any():
            return None
        leader = np.append(np.where(cross.any(axis=0), cross.argmin(axis=0), NO_GROUP), NO_GROUP)
        # A product weighs by its usual part of its group's units, where it is stocked.
        on_shelf = np.maximum(np.bincount(offers.product, minlength=len(labels)), 1)
        of_group = pd.Series(sold).groupby(group).transform("sum") / len(offers.cells()[0])
        weight = (group >= 0) * sold / on_shelf / np.maximum(of_group.to_numpy(), 1e-9)
        by_product = np.append(group.clip(0), 0), np.append(weight, 0), leader[np.append(group, -1)]
        return cls(*by_product, tuple(names), cross.min(axis=0))

    def prices(self, shelf: Ints, product: Ints, move: Floats, shelves: int = 0) -> Floats:
        """Return the groups' log price moves from their lines', for at least so many `shelves`."""
        group, weight = self._membership(product)
        prices = np.zeros((max(shelves, shelf.max(initial=0) + 1), NO_GROUP + 1))
        np.add.at(prices, (shelf, group), weight * move)
        return prices

    def leaders(self, product: Ints) -> Ints:
        return self.leader.take(product, mode="clip")

    def worth_of_prices(self, worth: Floats) -> Floats:
        """Turn a grid of what each line gains from its leader's price into one by leading line."""
        product = np.arange(worth.shape[1])
        group, weight = self._membership(product)
        return (worth @ np.eye(NO_GROUP + 1)[self.leaders(product)])[:, group] * weight

    def followers(self) -> dict[int, list[int]]:
        """Return the groups that follow each leader."""
        following = self.leader != NO_GROUP
        groups = pd.Series(self.group[following]).groupby(self.leader[following])
        return {int(leader): sorted(set(members)) for leader, members in groups}

    def _membership(self, product: Ints) -> tuple[Ints, Floats]:
        return self.group.take(product, mode="clip"), self.weight.take(product, mode="clip")


def _clear_cross_elasticities(offers: Offers, group: Ints, count: int) -> Floats:
    """Return the elasticity of each column's units to each row's price, where clearly negative.

    Each group's change in log units from one period to the next is regressed on every group's
    change in log price. Effects are measured against the group that is least affected, since a
    promotion timed to a busy period seems to lift them all.
    """
    found = np.zeros((count, count))
    if count < 3:
        return found
    period, units, price = _changes(offers, group, count)
    if len(np.unique(period)) < PERIODS_PER_GROUP * count:
        return found
    solver = np.linalg.pinv(price, rcond=1e-6)
    slopes = solver @ units
    # A price must often have moved apart from the others for its own effect to be told.
    apart = np.abs(price - np.median(price, axis=1, keepdims=True)) > priors.SAME_PRICE
    moves = pd.DataFrame(apart).groupby(period).any().sum().to_numpy()
    for leader in np.flatnonzero((np.diag(slopes) < 0) & (moves >= FEWEST_MOVES)):
        scores = pd.DataFrame(solver[leader][:, None] * (units - price @ slopes))
        # Differences make neighbouring periods' errors overlap, which up to doubles the variance.
        error = np.sqrt(2 * np.square(scores.groupby(period).sum().to_numpy()).sum(axis=0))
        effect = slopes[leader] - min(slopes[leader].max(), 0)
        clear = effect < -np.maximum(CLEAR_CROSS_EFFECT * error, LEAST_CROSS_ELASTICITY)
        clear[leader] = False
        found[leader] = slopes[leader] * clear
    return found


def _changes(offers: Offers, group: Ints, count: int) -> tuple[Ints, Floats, Floats]:
    """Return the period of each cell, and its groups' changes in log units and in log price.

    Only cells that sold from every group, and did so in the period before, are kept.
    """
    pair, (period, location, cell) = offers.pairs(), offers.cells()
    usual_units = offers.units.clip(0) - deviations(pair, offers.units.clip(0))
    slot = cell * count + group[offers.product]
    dearness = usual_units * deviations(pair, np.log(offers.price))
    sold, usual, moved = (
        sum_by(slot, values, len(period) * count).reshape(-1, count)
        for values in (offers.units, usual_units, dearness)
    )
    rows = np.lexsort([period, location])
    rows = rows[(sold[rows] > 0).all(axis=1) & (usual[rows] > 0).all(axis=1)]
    follows = (np.diff(location[rows]) == 0) & (np.diff(period[rows]) == 1)
    units = np.diff(np.log(sold[rows] / usual[rows]), axis=0)[follows]
    price = np.diff(moved[rows] / usual[rows], axis=0)[follows]
    return period[rows][1:][follows], units, price
