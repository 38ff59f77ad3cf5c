"""What the sales say about one location or a group of them: its tastes and its look-alikes."""

from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Bools, Ints, ratio
from hicoab_core.factors.finding import Factors
from hicoab_core.factors.product_sets import ProductSet

MOST_STANDOUTS, MOST_LOOK_ALIKES = 3, 5
_CLEAR, _NOTABLE = 3.0, 0.1
# The count of sales at which a multiple is half trusted.
_HALF_TRUSTED = 10.0


@dataclass(frozen=True, eq=False)
class Standout:
    """Products that sell `multiple` times their usual share, which is `money` a period."""

    products: ProductSet
    multiple: float
    money: float


def standouts(
    factors: Factors, locations: Bools, most: int = MOST_STANDOUTS
) -> tuple[tuple[Standout, ...], tuple[Standout, ...]]:
    """What some locations over-buy, and under-buy. No two on a side are mostly the same."""
    panel, sets = factors.places, factors.sets
    members = np.array([each.members for each in sets]).reshape(len(sets), len(panel.dispersion))
    sold, usual = members @ (locations @ panel.sold), members @ (locations @ panel.usual)
    variance = members @ (locations @ panel.usual * panel.dispersion)
    multiples, excess = ratio(sold, usual, np.nan), sold - usual
    clear = (np.abs(multiples - 1) >= _NOTABLE) & (excess**2 > _CLEAR**2 * variance)
    open_periods = max(int(factors.traded[:, locations].any(axis=1).sum()), 1)
    sides: tuple[list[Standout], list[Standout]] = [], []
    named = np.zeros((2, members.shape[1]), dtype=bool)
    # Chi-square, which favours what the factors name, and kinds of product over single ones.
    told = {
        each for factor in factors.steady for leaning in factor.leanings for each in leaning.sets
    }
    favour = [3 if each in told else 0.5 if each.form == "product" else 1 for each in sets]
    size = excess * (multiples - 1) * favour
    for at in np.argsort(-np.where(clear, size, 0))[: clear.sum()]:
        side = int(excess[at] < 0)
        if len(sides[side]) < most and named[side, members[at]].mean() < 0.5:
            sides[side].append(Standout(sets[at], multiples[at], excess[at] / open_periods))
            named[side] |= members[at]
    return tuple(sides[0]), tuple(sides[1])


def look_alikes(factors: Factors, location: int) -> Ints:
    """Return the locations nearest in taste to `location`, the nearest first.

    Distance is over the products that both carry, with the larger sellers weighing more. At most
    a third of the other locations count as near.
    """
    panel = factors.places
    trust = panel.counts / (panel.counts + _HALF_TRUSTED)
    weights = np.minimum(trust, trust[location]) * np.sqrt(panel.sold.sum(axis=0))
    squares = (panel.log_multiples - panel.log_multiples[location]) ** 2
    distance = ratio((weights * squares).sum(axis=1), weights.sum(axis=1), np.nan)
    distance[location] = np.nan
    comparable = int(np.isfinite(distance).sum())
    return np.argsort(distance)[: min(MOST_LOOK_ALIKES, -(-comparable // 3))]
