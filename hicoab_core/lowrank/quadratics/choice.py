"""The layout of the data and the forms of the loss that fit quickest, given its structure."""

from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import row_keys
from hicoab_core.lowrank.observations import Matrix, Observations, dense
from hicoab_core.lowrank.quadratics.blocks import Blocks, sparse_side
from hicoab_core.lowrank.quadratics.form import CellKernel, Quadratic
from hicoab_core.lowrank.quadratics.kronecker import Kronecker, KroneckerWithMeans, Refined
from hicoab_core.lowrank.quadratics.normal import ArmEquations, NormalEquations, are_arms
from hicoab_core.lowrank.quadratics.row_space import RowSpace

# The order of the largest matrix worth a Cholesky factorisation.
_LARGEST_FACTOR = 4000

# Costs are in floating-point operations, with overheads converted at a typical BLAS rate.
_STEP_OVERHEAD = 3e6
# An exact form that costs no more than this many steps to set up is used from the start.
_STEPS_WORTH_A_SET_UP = 25
# Up to this many unknowns, normal equations are quickest.
_SMALL_THETA = 300
# The most operations that inverting one block for each arm may take.
_MOST_ARM_WORK = 3e9
# A panel pays where each distinct action is played this many times on average.
_LEAST_REPEATS = 3
# Below this many multiplications in a step, looking for repeats costs more than it can save.
_LEAST_WORK = 1e6
_MOST_CONTEXT_ENTRIES = 5e7


@dataclass(frozen=True)
class Attempt:
    """A form, and when to give up on it.

    Attributes
    ----------
    allowance : the steps it may take if it turns out not to be exact.
    patience : the steps it may take without halving the gap.
    careful : whether to trade speed for the last digits.
    """

    form: type[Quadratic]
    allowance: int = 3000
    patience: int = 150
    careful: bool = False


def attempts(data: Observations) -> list[Attempt]:
    """The forms to try in turn, from the quickest to the surest.

    Costs are counted in solver steps. An approximate form may spend as many steps as the next form
    would cost to set up. The costs' coefficients are rough, and affect speed but never the answer.
    """
    (height, width), count = data.theta_shape, len(data.rewards)
    size, cells = height * width, data.rewards.size
    step_cost = (
        _STEP_OVERHEAD + 4 * count * size + 24 * cells * width + 4000 * min(height, width) ** 2
    )
    set_up_steps = {form: int(cost / step_cost) for form, cost in _exact_set_ups(data).items()}
    exact = min(set_up_steps, key=set_up_steps.__getitem__, default=None)
    # Normal equations keep their accuracy whatever the scales of the columns.
    surest = NormalEquations if NormalEquations in set_up_steps else exact
    last = Attempt(surest or Refined, patience=600 if surest else 100, careful=True)
    if height > 1 and height * width**3 <= _MOST_ARM_WORK and are_arms(data.actions):
        return [Attempt(ArmEquations), last]
    if size <= _SMALL_THETA:
        return [Attempt(NormalEquations), last]
    rest = [Attempt(exact), last] if exact else [last]
    allowance = set_up_steps[exact] if exact else Attempt.allowance
    if allowance <= _STEPS_WORTH_A_SET_UP:
        return rest
    if count <= min(2 * height, _LARGEST_FACTOR) and width <= max(count, 64):
        return [Attempt(RowSpace, allowance), *rest]
    with_means = (1.5 * count**3 + 4 * count**2 * (6 * height + 300) + 12 * height**3) / step_cost
    if data.is_panel and max(count, height) <= _LARGEST_FACTOR and with_means < allowance:
        rest.insert(0, Attempt(KroneckerWithMeans, allowance))
        allowance = int(with_means)
    # A Kronecker product is a poor likeness of H in a panel, or with few rows for the unknowns.
    slowdown = 5 if data.is_panel or cells < 1.3 * size else 1
    if allowance <= slowdown * _STEPS_WORTH_A_SET_UP:
        return rest
    approximate = Kronecker if data.is_panel or sparse_side(data) is None else Blocks
    return [Attempt(approximate, allowance), *rest]


def _exact_set_ups(data: Observations) -> dict[type[Quadratic], float]:
    """The cost of each exact form that fits in memory, allowing for three values of ρ."""
    (height, width), count = data.theta_shape, len(data.rewards)
    size, cells = height * width, data.rewards.size
    costs: dict[type[Quadratic], float] = {}
    if size <= _LARGEST_FACTOR:
        costs[NormalEquations] = min(cells, count * width) * size * (size + 50) + 1.5 * size**3
    if cells <= _LARGEST_FACTOR:
        costs[CellKernel] = cells**2 * (width + 200) + count**2 * height + 1.5 * cells**3
    return costs


def regrouped(data: Observations) -> Observations:
    """Observations with the same loss, as a panel where that pays. Their periods are lost."""
    count, (height, width) = len(data.rewards), data.theta_shape
    small, huge = count * height * width < _LEAST_WORK, count * width > _MOST_CONTEXT_ENTRIES
    if data.is_panel or small or huge:
        return data
    _, first, group, sizes = np.unique(row_keys(data.actions), True, True, True)
    if len(sizes) * _LEAST_REPEATS > count or len(sizes) * height > _MOST_CONTEXT_ENTRIES:
        return data
    if (data.actions != data.actions[first[group]]).sum():  # unequal rows may share a key
        return data
    order = np.argsort(group, kind="stable")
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
