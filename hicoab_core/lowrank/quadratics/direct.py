"""Forms of the loss whose gradients come straight from the observations, which may be sparse."""

from abc import abstractmethod

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lowrank.observations import Observations, dense
from hicoab_core.lowrank.quadratics.cholesky import shifted_solver
from hicoab_core.lowrank.quadratics.form import Inverse, Quadratic


class Direct(Quadratic):
    """A form whose points are Θ itself. Subclasses differ in how they invert the Hessian."""

    def __init__(self, data: Observations) -> None:
        self.rows = data.theta_shape[0]
        self.extend(data, data)

    def extend(self, data: Observations, added: Observations) -> bool:
        self._data = data
        self._prepare(data)
        return True

    @abstractmethod
    def _prepare(self, data: Observations) -> None:
        """Do the part of `inverse` that does not depend on ρ."""

    def neg_gradient(self, point: Floats) -> Floats:
        self._residuals = self._data.rewards - self._data.predict(point)
        return self._data.correlate(self._data.weights * self._residuals)

    def loss(self, point: Floats, neg_gradient: Floats) -> float:
        return float(np.vdot(self._data.weights, self._residuals**2)) / 2


class CellKernel(Direct):
    """Inverts H exactly by Woodbury's identity, through a matrix with a row for each reward."""

    def _prepare(self, data: Observations) -> None:
        count, cells = len(data.rewards), data.rewards.size
        self._roots = np.sqrt(data.weights)
        contexts = data.contexts.reshape(cells, -1) * self._roots.reshape(-1, 1)
        self._kernel = dense(contexts @ contexts.T)
        by_period = self._kernel.reshape(count, cells // count, count, cells // count)
        by_period *= dense(data.actions @ data.actions.T)[:, None, :, None]

    def inverse(self, rho: float) -> Inverse:
        data, roots, solve = self._data, self._roots, shifted_solver(self._kernel, rho)

        def apply(neg_gradient: Floats) -> Floats:
            solved = solve((roots * data.predict(neg_gradient)).ravel()).reshape(roots.shape)
            return (neg_gradient - data.correlate(roots * solved)) / rho

        return apply
