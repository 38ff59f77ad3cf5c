"""Improve a choice against the exact reward, by changing one or two products at a time."""

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.planning.demand import Demand
from hicoab_core.planning.limits import OFF, Limits, taken
from hicoab_core.planning.optimiser import improves, linearise, score

SWEEPS = 12
STEPS_OF_A_KIND = 14
LINES_PER_SWEEP = 100_000
"""Small shops have every move tried. Large ones, where linearising errs least, the likeliest."""


def polish(market: Demand, limits: Limits, choice: Ints) -> Ints:
    """Return `choice` after each row has taken its best move until none helps.

    Every row tries one of its moves in the same evaluation of the market.
    """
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
