"""The loss in the row space of the actions, for few periods and many action columns.

The solution is Θ = AᵀB for some B with one row for each period. A point is B stacked on KB, where
K = AAᵀ, so the width of the actions never enters a step. Contexts are turned to the axes of their
spread, and the actions carry the square roots of their periods' weights.
"""

import numpy as np
from scipy.linalg import cho_solve

from hicoab_core.arrays import Floats
from hicoab_core.lowrank.observations import Observations, dense
from hicoab_core.lowrank.quadratics import cholesky
from hicoab_core.lowrank.quadratics.form import Inverse, Quadratic
from hicoab_core.lowrank.quadratics.moments import PeriodMoments, levels, spectrum


class RowSpace(Quadratic):
    """H is inverted as in `moments`, with one inverse of K + shift·I for each level of spread."""

    def __init__(self, data: Observations) -> None:
        moments = PeriodMoments.of(data)
        self._spreads, self._axes = spectrum(moments.spread)
        self.rows, self.exact = len(moments.weights), moments.steady
        self._data, self._energy = data, data.energy
        self._roots = np.sqrt(moments.weights)
        self._means = moments.means @ self._axes
        self._target = self._roots[:, None] * (moments.targets @ self._axes)
        self._kernel = dense(data.actions @ data.actions.T) * np.outer(self._roots, self._roots)

    def neg_gradient(self, point: Floats) -> Floats:
        tastes = point[self.rows :]
        if self.exact:
            along = np.vecdot(tastes, self._means)[:, None]
            return self._target - tastes * self._spreads - along * self._means
        contexts, weights = self._data.contexts, self._data.weights
        fitted = np.matvec(contexts, tastes @ self._axes.T)
        shares = weights / np.where(self._roots > 0, self._roots**2, 1)[:, None]
        return self._target - np.vecmat(shares * fitted, contexts) @ self._axes

    def inverse(self, rho: float) -> Inverse:
        runs = levels(self.stiffness * self._spreads, 0.1 * rho / self._kernel.trace())
        means, spreads, reach = self._means, np.empty(len(self._spreads)), np.abs(self._means)
        coupling, maps, coupled = np.zeros_like(self._kernel), [], []
        for run, spread in runs:
            spreads[run], matrix = spread, self._tastes_map(spread, rho)
            maps.append((run, matrix))
            if reach[:, run].max() > 1e-9 * reach.max():  # the means lie on few of the axes
                coupled.append((run, matrix))
                coupling += matrix * np.dot(means[:, run], means[:, run].T.copy())
        solve = cholesky.shifted_solver(coupling, 1.0)

        def apply(neg_gradient: Floats) -> Floats:
            tastes = np.hstack([matrix @ neg_gradient[:, run] for run, matrix in maps])
            # By Woodbury's identity, the means' part of H takes this much off the gradient.
            remainder = neg_gradient - means * solve(np.vecdot(tastes, means))[:, None]
            for run, matrix in coupled:
                tastes[:, run] = matrix @ remainder[:, run]
            return np.vstack([(remainder - spreads * tastes) / rho, tastes])

        return apply

    def complete(self, neg_gradient: Floats) -> Floats:
        return np.vstack([neg_gradient, self._kernel @ neg_gradient])

    def to_point(self, theta: Floats) -> Floats:
        tastes = self._roots[:, None] * (self._data.actions @ theta @ self._axes)
        factor = cholesky.lower_factor(self._kernel, 1e-9 * self._kernel.trace())
        return self.complete(cho_solve((factor, True), tastes, check_finite=False))

    def to_theta(self, point: Floats, right: Floats) -> Floats:
        left = self._data.actions.T @ (self._roots[:, None] * (point[: self.rows] @ right))
        return left @ (self._axes @ right).T

    def _tastes_map(self, spread: float, rho: float) -> Floats:
        """K(spread·K + ρI)⁻¹, which takes a gradient to a step in KB on axes with this spread."""
        if not spread:
            return self._kernel / rho
        shift = rho / spread
        return (np.eye(self.rows) - shift * cholesky.shifted_inverse(self._kernel, shift)) / spread
