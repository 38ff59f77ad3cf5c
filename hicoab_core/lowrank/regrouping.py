"""Rows that repeat their actions, as the panel that they are. Panels are far quicker to fit."""

import numpy as np

from hicoab_core.arrays import Ints, row_keys
from hicoab_core.lowrank.observations import Matrix, Observations, dense

# A panel pays where each distinct action is played this many times on average.
_LEAST_REPEATS = 3
# Below this many multiplications in a step, looking for repeats costs more than it can save.
_LEAST_WORK = 1e6
_MOST_CONTEXT_ENTRIES = 5e7


def regrouped(data: Observations) -> Observations:
    """Observations with the same loss, as a panel where that pays. Their periods are lost."""
    count, (height, width) = len(data.rewards), data.theta_shape
    small, huge = count * height * width < _LEAST_WORK, count * width > _MOST_CONTEXT_ENTRIES
    runs = None if data.is_panel or small or huge else _repeats(data.actions)
    if runs is None:
        return data
    order, sizes = runs
    # An action played far more than the others is split, so padding at most doubles the cells.
    length = int(sizes.max() if sizes.max() * len(sizes) <= 2 * count else np.ceil(sizes.mean()))
    place = (np.arange(count) - np.repeat(np.cumsum(sizes) - sizes, sizes)) % length
    row = np.cumsum(place == 0) - 1

    def panel(values: Matrix) -> Matrix:
        grid = np.zeros((row[-1] + 1, length, *values.shape[1:]))
        grid[row, place] = dense(values[order])
        return grid

    contexts, rewards, weights = map(panel, (data.contexts, data.rewards, data.weights))
    actions = dense(data.actions[order[place == 0]])
    return Observations(actions, contexts, rewards, weights, np.arange(len(actions)))


def _repeats(actions: Matrix) -> tuple[Ints, Ints] | None:
    """An order that brings equal rows together and the sizes of their runs, if they are long."""
    keys = row_keys(actions)
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-np.inf))
    if len(starts) * _LEAST_REPEATS > len(keys):
        return None
    if len(starts) * actions.shape[1] > _MOST_CONTEXT_ENTRIES:
        return None
    sizes = np.diff(starts, append=len(keys))
    first = np.empty_like(order)
    first[order] = np.repeat(order[starts], sizes)
    return None if (actions != actions[first]).sum() else (order, sizes)
