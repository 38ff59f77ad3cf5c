"""The best shelves within the limits, for demand in which products take sales from each other."""

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.planning.demand import Demand
from hicoab_core.planning.limits import OFF, Limits, taken
from hicoab_core.planning.selection import select
from hicoab_core.sales.shelves import Shelves

ROUNDS = 8
NOISE = 1e-10
"""A relative improvement no larger than this is rounding error."""
POINTLESS = 0.002
"""A relative improvement no larger than this is not worth changing a shelf for."""
SWEEPS = 12
STEPS_OF_A_KIND = 14
LINES_PER_SWEEP = 100_000
"""Small shops have every move tried. Large ones, where linearising errs least, the likeliest."""


def score(market: Demand, limits: Limits, choice: Ints) -> Floats:
    """Return the expected reward of each row, shape (rows,)."""
    return limits.by_row(market.expected(limits.shelves(choice)))


def linearise(market: Demand, limits: Limits, shelves: Shelves) -> Floats:
    """Return what each option is worth in the neighbourhood of `shelves`, shape (R, J, O)."""
    levers = limits.levers[:, :, :1] if limits.mixes == 1 else limits.levers
    values = limits.by_row(market.option_values(shelves, limits.price, levers, limits.open))
    return np.where(limits.valid, values, 0.0)


def improves(reward: Floats, best: Floats) -> np.ndarray:
    """Whether each reward beats the `best` so far by more than rounding error."""
    return reward - NOISE * np.abs(reward) > best


def best_choice(
    market: Demand, limits: Limits, near: Shelves | None = None, rounds: int = ROUNDS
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


def unless_pointless(market: Demand, limits: Limits, choice: Ints) -> Ints:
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
    market: Demand, limits: Limits, near: Shelves | None = None, rounds: int = ROUNDS
) -> Shelves:
    return limits.checked_shelves(best_choice(market, limits, near, rounds))


def polish(market: Demand, limits: Limits, choice: Ints) -> Ints:
    """Return `choice` after each row has taken its best move until none helps."""
    rows = np.arange(len(choice))[:, None]
    tries = max(LINES_PER_SWEEP // limits.shop.current.offered.size, 16)
    reward = score(market, limits, choice)
    for _ in range(SWEEPS):
        product, option, legal = _likeliest_moves(market, limits, choice, tries)
        start = choice
        for move in np.flatnonzero(legal.any(axis=0)):
            moved = start.copy()
            moved[rows, product[:, move]] = option[:, move]
            moved = np.where(legal[:, move, None], moved, start)
            earned = score(market, limits, moved)
            better = improves(earned, reward)
            choice = np.where(better[:, None], moved, choice)
            reward = np.where(better, earned, reward)
        if np.array_equal(choice, start):
            break
    return choice


def _likeliest_moves(
    market: Demand, limits: Limits, choice: Ints, count: int
) -> tuple[Ints, Ints, Bools]:
    """Products and options (R, count, 2) of the best legal steps and pairs, when linearised."""
    values = linearise(market, limits, limits.shelves(choice))
    product, option, promise = _steps(limits, values, choice)
    first, second = np.triu_indices(product.shape[1])
    paired = first != second

    def total(by_step: np.ndarray) -> np.ndarray:
        both = by_step[:, first]
        both[:, paired] += by_step[:, second[paired]]
        return both

    rows, quotas = np.arange(len(choice))[:, None], limits.quotas
    growth = (option != OFF).astype(np.int32) - (choice[rows, product] != OFF)
    counts = quotas.counts(choice != OFF)[:, None]
    counts = counts + total(quotas.members[rows, :, product] * growth[..., None])
    spent = taken(limits.spend, choice)
    extra = np.where(option == OFF, 0, limits.spend[rows, product, option]) - spent[rows, product]
    legal = (
        ((counts >= quotas.least[:, None]) & (counts <= quotas.most[:, None])).all(axis=2)
        & (spent.sum(axis=1, keepdims=True) + total(extra) <= limits.budget)
        & (~paired | (product[:, first] != product[:, second]))
    )
    promise = np.where(legal, total(promise), -np.inf)
    best = np.argsort(-promise, axis=1, kind="stable")[:, :count]
    steps = np.stack([first[best], second[best]], axis=2)
    return (
        product[rows[..., None], steps],
        option[rows[..., None], steps],
        promise[rows, best] > -np.inf,
    )


def _steps(limits: Limits, values: Floats, choice: Ints) -> tuple[Ints, Ints, Floats]:
    """Product, option and linearised gain (R, steps) of the best adds, drops and other changes."""
    options = values.shape[2]
    offered = (choice != OFF)[..., None]
    held = taken(values, choice)[..., None]
    change = np.where(limits.valid & (np.arange(options) != choice[..., None]), values, -np.inf)
    kinds = [
        (np.where(offered, -np.inf, change), np.arange(options)),
        (np.where(offered, change - held, -np.inf), np.arange(options)),
        (np.where(offered & ~limits.required[..., None], -held, -np.inf), np.array([OFF])),
    ]
    found = []
    for gains, codes in kinds:
        flat = gains.reshape(len(choice), -1)
        keep = min(STEPS_OF_A_KIND, flat.shape[1])
        best = np.argpartition(-flat, keep - 1, axis=1)[:, :keep]
        product, place = np.divmod(best, len(codes))
        found.append((product, codes[place], np.take_along_axis(flat, best, axis=1)))
    product, option, gain = (np.concatenate(part, axis=1) for part in zip(*found, strict=True))
    return product, option, gain
