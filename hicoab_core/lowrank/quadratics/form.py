"""What the solver asks of a form of the loss ½ Σ w (aᵀΘx − y)², whose Hessian is H."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lowrank.observations import Observations, dense
from hicoab_core.lowrank.quadratics.cholesky import shifted_solver

Inverse = Callable[[Floats], Floats]


def scatter(data: Observations) -> float:
    """√(unknowns / observations), at most 1: how far sampling spreads H's eigenvalues.

    By the Marchenko–Pastur law, they lie between (1 − scatter)² and (1 + scatter)² times their
    expected values.
    """
    return min(math.sqrt(math.prod(data.theta_shape) / np.count_nonzero(data.weights)), 1.0)


def least_rho(curvature: float, data: Observations) -> float:
    """The smallest ρ worth using, which is more than zero where H is well conditioned.

    `curvature` is the least eigenvalue of the Kronecker product that H resembles.
    """
    return 2 * curvature * (1 - scatter(data))


class Quadratic(ABC):
    """The loss in coordinates of its own choosing. By default a point is Θ itself.

    A point may instead be two blocks of `rows` rows, stacked so that ΘᵀΘ is the first block
    transposed times the last. A gradient is a first block alone.

    Attributes
    ----------
    exact : whether `inverse` inverts the true Hessian. If not, the solver may raise `stiffness`.
    stiffness : the factor by which `inverse` overstates the part of H that it approximates.
    rho_bias : how far to raise ρ if `inverse` is approximate, as that brings it nearer the truth.
    least_rho : a floor on ρ. Where H is well conditioned, a smaller one only slows the solver.
    """

    rows: int
    _target: Floats  # Σw·y·axᵀ as a gradient, for a form that keeps the default `loss`
    _energy: float  # Σwy², likewise
    exact = True
    stiffness = 1.0
    least_rho = 0.0
    rho_bias = 2.5

    @abstractmethod
    def __init__(self, data: Observations) -> None: ...

    @abstractmethod
    def neg_gradient(self, point: Floats) -> Floats:
        """The negative gradient of the loss at a point."""

    def loss(self, point: Floats, neg_gradient: Floats) -> float:
        """The loss at a point whose negative gradient is known."""
        return (self._energy - self.inner(self._target + neg_gradient, point)) / 2

    @abstractmethod
    def inverse(self, rho: float) -> Inverse:
        """A function from a gradient g to the point (H + ρI)⁻¹ g, or near it."""

    def extend(self, data: Observations, added: Observations) -> bool:
        """Take in `added`, the last periods of `data`. False if the form must be built anew."""
        return False

    def complete(self, neg_gradient: Floats) -> Floats:
        """A gradient as a whole point, with its second block where the form has one."""
        return neg_gradient

    def to_point(self, theta: Floats) -> Floats:
        return theta

    def to_theta(self, point: Floats, right: Floats) -> Floats:
        """Θ (d_a, d_x) for a point. `right` is an orthonormal basis of its rows."""
        return point

    def inner(self, one: Floats, other: Floats) -> float:
        """The Frobenius inner product of the two matrices that these points stand for."""
        return float(np.vdot(one[: self.rows], other[-self.rows :]))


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
