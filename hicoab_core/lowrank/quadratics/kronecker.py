"""Forms of the loss that take its Hessian, in whole or in part, as a Kronecker product."""

import numpy as np
from scipy import sparse

from hicoab_core.arrays import Floats
from hicoab_core.lowrank.observations import Matrix, Observations, dense
from hicoab_core.lowrank.quadratics.cholesky import shifted_solver
from hicoab_core.lowrank.quadratics.form import Direct, Inverse, least_rho, scatter
from hicoab_core.lowrank.quadratics.moments import (
    LARGEST_EIGENPROBLEM,
    PeriodMoments,
    levels,
    spectrum,
)

# Conjugate gradients stop after this many steps, or at this share of the first residual.
_REFINEMENTS = 40
_REFINED_TO = 0.02


class Kronecker(Direct):
    """H ≈ AᵀA ⊗ XᵀX / n, which holds on average where actions do not depend on contexts."""

    exact = False

    def _prepare(self, data: Observations) -> None:
        """Diagonalise each side's second moments. The Hessian's eigenvalues are their products."""
        weights, width = data.weights, data.theta_shape[1]
        totals = weights.reshape(len(weights), -1).sum(axis=1)
        actions, self._left = _axes(data.actions, totals)
        contexts, self._right = _axes(data.contexts.reshape(-1, width), weights / totals.sum())
        self._curvatures = np.outer(actions, contexts)
        self.least_rho = least_rho(float(self._curvatures.min()), data)
        self.stiffness = max(1, 0.7 * (1 + scatter(data)) ** 2)

    def inverse(self, rho: float) -> Inverse:
        left, right = self._left, self._right
        shrink = 1 / (self.stiffness * self._curvatures + rho)
        return lambda neg_gradient: left @ (shrink * (left.T @ neg_gradient @ right)) @ right.T


class KroneckerWithMeans(Direct):
    """H ≈ AᵀA ⊗ spread plus one rank for each period's mean context. See `moments`."""

    def _prepare(self, data: Observations) -> None:
        moments = PeriodMoments.of(data)
        self.exact = moments.steady
        actions = dense(data.actions) * np.sqrt(moments.weights)[:, None]
        self._sizes, self._left = spectrum(actions.T @ actions)
        self._spreads, self._right = spectrum(moments.spread)
        self._actions, self._means = actions @ self._left, moments.means @ self._right

    def inverse(self, rho: float) -> Inverse:
        actions, means, left, right = self._actions, self._means, self._left, self._right
        shrink = np.empty((self.rows, len(right)))
        coupling = np.zeros((len(actions), len(actions)))
        for run, spread in levels(self.stiffness * self._spreads, 0.1 * rho / self._sizes[-1]):
            shrink[:, run] = 1 / (spread * self._sizes[:, None] + rho)
            scaled = actions * shrink[:, run.start]
            coupling += (scaled @ actions.T) * (means[:, run] @ means[:, run].T.copy())
        solve = shifted_solver(coupling, 1.0)

        def apply(neg_gradient: Floats) -> Floats:
            step = shrink * (left.T @ neg_gradient @ right)
            excess = solve(np.vecdot(actions @ step, means))
            return left @ (step - shrink * (actions.T @ (means * excess[:, None]))) @ right.T

        return apply


class Refined(Direct):
    """A Kronecker inverse made nearly exact by conjugate gradients: slow, but needs no memory."""

    def _prepare(self, data: Observations) -> None:
        by_period = data.is_panel and max(data.actions.shape) <= LARGEST_EIGENPROBLEM
        self._rough = KroneckerWithMeans(data) if by_period else Kronecker(data)

    def inverse(self, rho: float) -> Inverse:
        data, rough = self._data, self._rough.inverse(rho)

        def apply(neg_gradient: Floats) -> Floats:
            solution, direction = np.zeros_like(neg_gradient), rough(neg_gradient)
            first = size = self.inner(neg_gradient, direction)
            for _ in range(_REFINEMENTS):
                if size <= _REFINED_TO**2 * first:
                    break
                image = data.correlate(data.weights * data.predict(direction)) + rho * direction
                length = size / self.inner(direction, image)
                solution += length * direction
                neg_gradient = neg_gradient - length * image
                guess = rough(neg_gradient)
                size, before = self.inner(neg_gradient, guess), size
                direction = guess + size / before * direction
            return solution

        return apply


def _axes(matrix: Matrix, weights: Floats) -> tuple[Floats, Matrix]:
    """The spectrum of the weighted Gram matrix, or of its diagonal where it is very large."""
    scaled = matrix * np.sqrt(weights).reshape(-1, 1)
    if matrix.shape[1] > LARGEST_EIGENPROBLEM:
        return (scaled * scaled).sum(axis=0), sparse.eye_array(matrix.shape[1], format="csr")
    return spectrum(dense(scaled.T @ scaled))
