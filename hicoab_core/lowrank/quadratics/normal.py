"""The loss as its normal equations, for a small Θ or for actions that are arms."""

import math

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lowrank.observations import Matrix, Observations, dense
from hicoab_core.lowrank.quadratics.cholesky import shifted_inverse, shifted_solver
from hicoab_core.lowrank.quadratics.form import Inverse, Quadratic, least_rho, scatter

_CHUNK_ENTRIES = 2_000_000


def are_arms(actions: Matrix) -> bool:
    """Whether no action has more than one entry, so that the rows of Θ share no observation."""
    # The first row usually settles it.
    return all((rows != 0).sum(axis=1).max() <= 1 for rows in (actions[:1], actions))


class _Sums(Quadratic):
    """A form that holds H, and so needs only two sums of the data: Σw·y·axᵀ and Σwy²."""

    def __init__(self, data: Observations) -> None:
        self.rows = data.theta_shape[0]
        self._target, self._energy = np.zeros(data.theta_shape), 0.0
        self.extend(data, data)

    def extend(self, data: Observations, added: Observations) -> bool:
        self._target += added.correlate(added.weights * added.rewards)
        self._energy += added.energy
        return True


class NormalEquations(_Sums):
    """H held whole, so that a step costs the same however many observations there are."""

    def __init__(self, data: Observations) -> None:
        size = math.prod(data.theta_shape)
        self._hessian = np.zeros((size, size))
        super().__init__(data)
        if scatter(data) < 1 and (total := self._hessian.trace()):
            by_side = self._hessian.reshape(data.theta_shape * 2)
            left, right = (np.linalg.eigvalsh(by_side.trace(0, at, at + 2))[0] for at in (1, 0))
            self.least_rho = least_rho(max(left / total * right, 0), data)

    def neg_gradient(self, point: Floats) -> Floats:
        return self._target - (self._hessian @ point.ravel()).reshape(point.shape)

    def inverse(self, rho: float) -> Inverse:
        solve = shifted_solver(self._hessian, rho)
        return lambda neg_gradient: solve(neg_gradient.ravel()).reshape(neg_gradient.shape)

    def extend(self, data: Observations, added: Observations) -> bool:
        self._hessian += _hessian(added)
        return super().extend(data, added)


class ArmEquations(_Sums):
    """One block of H for each arm. A new period changes only the block of the arm it played."""

    def __init__(self, data: Observations) -> None:
        height, width = data.theta_shape
        self._blocks = np.zeros((height, width, width))
        self._inverses = np.zeros_like(self._blocks)
        self._inverted_at = np.zeros(height)
        super().__init__(data)

    def neg_gradient(self, point: Floats) -> Floats:
        return self._target - np.matvec(self._blocks, point)

    def inverse(self, rho: float) -> Inverse:
        for arm in np.flatnonzero(self._inverted_at != rho):
            self._inverses[arm] = shifted_inverse(self._blocks[arm], rho)
        self._inverted_at[:] = rho
        return lambda neg_gradient: np.matvec(self._inverses, neg_gradient)

    def extend(self, data: Observations, added: Observations) -> bool:
        if not are_arms(added.actions):
            return False
        played, arms = added.actions.nonzero()
        amounts = added.actions.sum(axis=1)
        for arm in np.unique(arms):
            rows = played[arms == arm]
            scale = np.sqrt(added.weights[rows]).T * amounts[rows]
            design = dense(added.contexts[rows]) * scale.T[..., None]
            design = design.reshape(-1, design.shape[-1])
            self._blocks[arm] += design.T @ design
            self._inverted_at[arm] = 0
        return super().extend(data, added)


def _hessian(data: Observations) -> Floats:
    """Σ w (a ⊗ x)(a ⊗ x)ᵀ, built a chunk of rows at a time to bound the memory used."""
    height, width = data.theta_shape
    size = height * width
    hessian = np.zeros((size, size))
    count = max(1, _CHUNK_ENTRIES // (size * data.rewards[0].size))
    for start in range(0, len(data.rewards), count):
        rows = slice(start, start + count)
        actions, contexts = dense(data.actions[rows]), dense(data.contexts[rows])
        contexts = contexts * np.sqrt(data.weights[rows])[..., None]
        contexts = contexts.reshape(len(actions), -1, width)
        if contexts.shape[1] > width:  # a period's triangular factor has the same Gram matrix
            contexts = np.asarray(np.linalg.qr(contexts, mode="r"))
        design = (actions[:, None, :, None] * contexts[:, :, None]).reshape(-1, size)
        hessian += design.T @ design
    return hessian
