"""The loss for many periods that share one spread of contexts, in time linear in their number."""

import numpy as np

from hicoab_core.arrays import Floats, Ints, row_keys
from hicoab_core.lowrank.observations import Observations, dense
from hicoab_core.lowrank.quadratics.form import Inverse, Quadratic
from hicoab_core.lowrank.quadratics.moments import PeriodMoments, spectrum

_STEPS_BETWEEN_ANCHORS = 20
_LEAST_RUN = 12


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
        order, self._runs = _runs_of_equal_rows(moments.means)
        firsts = order if self._runs is None else order[[run.start for run in self._runs]]
        self._means = moments.means[firsts] @ self._mean_axes
        self._actions = actions = actions if self._runs is None else actions[order]

        self._scale = np.sqrt(self._sizes[-1])
        unit = np.divide(actions, self._scale, out=np.empty(actions.shape, np.float32))
        self._rough = unit @ self._left.astype(np.float32)
        self._anchor = self._anchor_image = np.zeros((self.rows, self._means.shape[1]))
        self._calls = 0

    def neg_gradient(self, point: Floats) -> Floats:
        spread = self._sizes[:, None] * (point @ self._spread)
        return self._target - spread - self._mean_part(point @ self._mean_axes) @ self._mean_axes.T

    def inverse(self, rho: float) -> Inverse:
        curvatures, right = spectrum(self._spread + self.stiffness * self._mean_gram)
        shrink = 1 / (np.outer(self._sizes, curvatures) + rho)
        return lambda neg_gradient: (shrink * (neg_gradient @ right)) @ right.T

    def to_point(self, theta: Floats) -> Floats:
        return self._left.T @ theta

    def to_theta(self, point: Floats, right: Floats | None) -> Floats:
        return self._left @ point

    def _mean_part(self, point: Floats) -> Floats:
        """The means' part of the Hessian times `point`.

        Single precision is twice as quick, so it is used for the move since a recent anchor, whose
        own product is worked out in double precision.
        """
        self._calls += 1
        if self._calls % _STEPS_BETWEEN_ANCHORS == 0:
            image = self._left.T @ self._image(self._actions, self._left @ point)
            self._anchor, self._anchor_image = point, image
            return image
        return self._anchor_image + self._scale**2 * self._image(self._rough, point - self._anchor)

    def _image(self, actions: Floats, point: Floats) -> Floats:
        """Σ aaᵀ · point · mmᵀ over periods with mean context m, in the precision of `actions`.

        The numbers are scaled on the way, so that single precision cannot overflow.
        """
        size = np.abs(point).max(initial=0) or 1.0
        if self._runs is not None:
            tastes = self._means @ point.T / size
            reach = np.abs(tastes).max(initial=0) or 1.0
            runs = zip(self._runs, (tastes / reach).astype(actions.dtype), strict=True)
            pulls = np.array([(actions[run] @ taste) @ actions[run] for run, taste in runs])
            return pulls.T @ self._means * (size * reach)
        tastes = (point.T / size).astype(actions.dtype) @ actions.T
        pulls = np.vecdot(tastes.T, self._means)[:, None] * self._means
        reach = np.abs(pulls).max(initial=0) or 1.0
        return ((pulls / reach).astype(actions.dtype).T @ actions).T.astype(float) * (size * reach)


def _runs_of_equal_rows(means: Floats) -> tuple[Ints, list[slice] | None]:
    """An order that puts equal rows together, and their runs if these are long enough to help.

    Calendars repeat, and periods that share a mean need one product with Θ between them.
    """
    _, first, group, counts = np.unique(row_keys(means), True, True, True)
    if len(counts) * _LEAST_RUN > len(means) or not np.array_equal(means[first][group], means):
        return np.arange(len(means)), None
    ends = np.cumsum(counts)
    return np.argsort(group, kind="stable"), list(map(slice, ends - counts, ends))
