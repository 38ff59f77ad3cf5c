"""The best shelves within the limits, for demand in which products take sales from each other."""

import numpy as np

from hicoab_core.arrays import Floats, Ints
from hicoab_core.demand.market import Market
from hicoab_core.planning.limits import OFF, Limits
from hicoab_core.planning.selection import select
from hicoab_core.sales.history import Shelves

ROUNDS = 8
NOISE = 1e-10
"""A relative improvement no larger than this is rounding error."""
POINTLESS = 0.002
"""A relative improvement no larger than this is not worth changing a shelf for."""


def score(market: Market, limits: Limits, choice: Ints) -> Floats:
    """Return the expected reward of each row, shape (rows,)."""
    return limits.by_row(market.expected(limits.shelves(choice)))


def linearise(market: Market, limits: Limits, shelves: Shelves) -> Floats:
    """Return what each option is worth in the neighbourhood of `shelves`, shape (R, J, O)."""
    levers = limits.levers[:, :, :1] if limits.mixes == 1 else limits.levers
    values = limits.by_row(market.option_values(shelves, limits.price, levers, limits.open))
    return np.where(limits.valid, values, 0.0)


def improves(reward: Floats, best: Floats) -> np.ndarray:
    """Whether each reward beats the `best` so far by more than rounding error."""
    return reward - NOISE * np.abs(reward) > best


def best_choice(
    market: Market, limits: Limits, near: Shelves | None = None, rounds: int = ROUNDS
) -> Ints:
    """Return the best choice found by linearising, selecting and repeating.

    Each row keeps its best by the exact reward. The search starts at `near`, or at the current
    shelves. These stay wherever they obey the limits and nothing better is found.
    """
    best = limits.unchanged()
    reward = np.where(limits.admit(best), score(market, limits, best), -np.inf)
    values = linearise(market, limits, near or limits.shop.current)
    previous = None
    for remaining in reversed(range(rounds)):
        choice = select(limits, values)
        if previous is not None and np.array_equal(choice, previous):
            break
        earned = score(market, limits, choice)
        better = improves(earned, reward) | np.isneginf(reward)
        best = np.where(better[:, None], choice, best)
        reward = np.where(better, earned, reward)
        if remaining:
            # A step that did not help overshot: go halfway between the two linearisations.
            step = np.where(better, 1.0, 0.5)[:, None, None]
            values += step * (linearise(market, limits, limits.shelves(choice)) - values)
        previous = choice
    return best


def unless_pointless(market: Market, limits: Limits, choice: Ints) -> Ints:
    """Return `choice`, with the fewest lawful changes in rows where it adds next to nothing."""
    unchanged = limits.unchanged()
    distance = np.abs(np.log(limits.price / limits.price[..., :1]))
    other_mix = np.arange(distance.shape[2]) >= distance.shape[2] // limits.mixes
    kept = np.where(unchanged == OFF, 0.0, 2.0)[..., None]
    # Keeping a product is worth most at today's price, and adding one always costs something.
    closeness = 1 + kept - np.tanh(distance[: len(choice)] + other_mix) / 2
    least = select(limits, np.where(kept > 0, closeness, -1 / closeness))
    chosen, nearest = score(market, limits, choice), score(market, limits, least)
    return np.where((chosen - nearest <= POINTLESS * np.abs(nearest))[:, None], least, choice)


def best_shelves(
    market: Market, limits: Limits, near: Shelves | None = None, rounds: int = ROUNDS
) -> Shelves:
    return limits.checked_shelves(best_choice(market, limits, near, rounds))
