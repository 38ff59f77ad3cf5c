"""Ways to split and resample time. Neighbouring periods resemble each other, so all use blocks."""

import numpy as np

from hicoab_core.arrays import Floats, Ints

BLOCKS = 4
FORWARD_TRAINING_SHARE = 0.8


def time_blocks(periods: Ints, count: int) -> list[Ints]:
    """The distinct periods, cut into at most `count` runs of nearly equal length."""
    distinct = np.unique(periods)
    return np.array_split(distinct, min(count, len(distinct)))


def forward_split(periods: Ints) -> tuple[Ints, Ints]:
    """The first 80% of the distinct periods, and the rest."""
    distinct = np.unique(periods)
    cut = min(int(FORWARD_TRAINING_SHARE * len(distinct)), len(distinct) - 1)
    return distinct[:cut], distinct[cut:]


def block_bootstrap_weights(periods: Ints, rng: np.random.Generator) -> Floats:
    """A weight for each entry of `periods`, shared within blocks of time and averaging one.

    This is the Bayesian bootstrap: no block is ever left out, so no product or month disappears.
    """
    distinct, position = np.unique(periods, return_inverse=True)
    length = max(1, round(len(distinct) ** (1 / 3)))
    block = (position + rng.integers(length)) // length
    weights = rng.exponential(size=block.max() + 1)[block]
    return weights / weights.mean()
