"""The loss for many periods that share one spread of contexts, in time linear in their number."""

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lowrank.observations import Observations, dense
from hicoab_core.lowrank.quadratics.form import Inverse, Quadratic
from hicoab_core.lowrank.quadratics.moments import PeriodMoments, spectrum


class LongPanel(Quadratic):
    """A point is Θ with its rows turned to the axes of AᵀA. See `moments` for the Hessian.

    The spread's part is then inverted exactly, and only the means' part is taken as a Kronecker
    product. Only that part needs a pass over the periods, and only on the axes that means span.
    """

    exact = False
    stiffness = 4.0
    rho_bias = 8.0

    def __init__(self, data: Observations) -> None:
        moments = PeriodMoments.of(data)
        roots = np.sqrt(moments.weights)[:, None]
        actions = dense(data.actions) * roots
        self._sizes, self._left = spectrum(actions.T @ actions)
        self._target = self._left.T @ (actions.T @ (roots * moments.targets))
        self._spread, self._energy, self.rows = moments.spread, data.energy, len(self._sizes)

        weighted = moments.means * roots / np.linalg.norm(roots)
        self._mean_gram = weighted.T @ weighted
        _, values, axes = np.linalg.svd(weighted, full_matrices=False)
        self._mean_axes = axes[values > 1e-13 * values[0]].T
        self._means, self._actions = moments.means @ self._mean_axes, actions @ self._left

    def neg_gradient(self, point: Floats) -> Floats:
        along = np.vecdot(self._actions @ (point @ self._mean_axes), self._means)
        of_means = ((self._means.T * along) @ self._actions).T @ self._mean_axes.T
        return self._target - self._sizes[:, None] * (point @ self._spread) - of_means

    def inverse(self, rho: float) -> Inverse:
        curvatures, right = spectrum(self._spread + self.stiffness * self._mean_gram)
        shrink = 1 / (np.outer(self._sizes, curvatures) + rho)
        return lambda neg_gradient: (shrink * (neg_gradient @ right)) @ right.T

    def to_point(self, theta: Floats) -> Floats:
        return self._left.T @ theta

    def to_theta(self, point: Floats, right: Floats) -> Floats:
        return self._left @ point
