"""How HiCCAB explores: Algorithm 1's schedule, and optimism."""

import math
from collections import deque

import numpy as np

from hicoab_core.arrays import Floats

# A coordinate's uncertainty has halved, in variance, after this many plays.
_PRIOR_PLAYS = 10
_RECENT_PERIODS = 30


def is_exploration_step(observed: int, exponent: float = 1.5) -> bool:
    """Whether the action chosen after `observed` periods explores.

    It does when `observed` is ⌊w^exponent⌋ for a whole number w of at least 1.
    """
    root = round(observed ** (1 / exponent))
    # The root is only accurate to rounding, so its neighbours are tried too.
    return any(math.floor(w**exponent) == observed for w in range(max(root - 1, 1), root + 2))


class Optimism:
    """Values each coordinate of an action at the hopeful end of its error.

    An untried kind of action is as uncertain as recent forecasts of a period's total were wrong,
    and grows more certain each time it is played.
    """

    def __init__(self, action_size: int) -> None:
        self._periods = 0
        self._largest, self._squares = np.zeros(action_size), np.zeros(action_size)
        self._signed = np.zeros(action_size, dtype=bool)
        self._misses: deque[float] = deque(maxlen=_RECENT_PERIODS)

    def add(self, action: Floats, miss: float | None) -> None:
        """Record a period's action, and the miss in its forecast total if there was a forecast."""
        self._periods += 1
        self._largest = np.maximum(self._largest, np.abs(action))
        self._squares += action**2
        self._signed |= action < 0
        if miss is not None:
            self._misses.append(miss)

    def bonus(self, weights: Floats) -> Floats:
        """What to add to a period's weights Θ̂ Σx."""
        if not self._misses or not self._largest.any():
            return np.zeros_like(weights)
        units = np.where(self._largest, self._largest, self._largest.max())
        plays = self._squares / units**2
        # A forecast's error is shared among the coordinates that a typical action uses.
        variance = np.mean(np.square(self._misses)) * self._periods / plays.sum()
        errors = np.sqrt(variance / (1 + plays / _PRIOR_PLAYS)) / units
        return np.where(self._signed & (weights < 0), -errors, errors)
