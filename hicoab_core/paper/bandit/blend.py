"""A sparse estimate of Θ, mixed into the low-rank one as far as it has predicted better."""

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lowrank.observations import Observations

# The weight that earlier periods keep, each period, in the comparison of the two estimates.
_MEMORY = 0.99
# The lasso's penalty on a row, as a share of the penalty that would empty it.
_THRESHOLD = 0.1
# How quickly the penalty on an entry falls as the entry grows.
_RELIEF = 3.0
_STEPS_A_PERIOD = 3
_MOST_STEPS = 100
_PERIODS_BETWEEN_REFITS = 4


class SparseBlend:
    """Mixes a lasso estimate of Θ with the low-rank one.

    The mix is the one with the least squared error on recent periods, each predicted before it was
    seen.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        self._low_rank: Floats = np.zeros(shape)
        self._sparse: Floats = np.zeros(shape)
        self._fitted_periods = 0
        self._agreement = self._spread = 0.0

    @property
    def sparse_share(self) -> float:
        return float(np.clip(self._agreement / self._spread, 0, 1)) if self._spread else 0.0

    def score(self, action: Floats, contexts: Floats, rewards: Floats) -> None:
        """Compare the two estimates on a period that neither has seen."""
        low_rank, sparse = (contexts @ (action @ theta) for theta in (self._low_rank, self._sparse))
        apart = sparse - low_rank
        self._agreement = _MEMORY * self._agreement + float((rewards - low_rank) @ apart)
        self._spread = _MEMORY * self._spread + float(apart @ apart)

    def refit(self, data: Observations, low_rank: Floats) -> Floats:
        """Update the sparse estimate if that is due, and return its mix with `low_rank`."""
        self._low_rank = low_rank
        if (fresh := len(data.periods) - self._fitted_periods) >= _PERIODS_BETWEEN_REFITS:
            self._sparse = _improve_sparse(
                data, self._sparse, min(_STEPS_A_PERIOD * fresh, _MOST_STEPS)
            )
            self._fitted_periods += fresh
        return low_rank + self.sparse_share * (self._sparse - low_rank)


def _improve_sparse(data: Observations, theta: Floats, steps: int) -> Floats:
    """Accelerated proximal steps on a reweighted lasso, whatever the units of the columns."""
    units, limits = _scaled_lasso(data, theta)
    ahead, curvature = theta, 1.0
    fitted = fitted_ahead = data.predict(theta)
    for step in range(steps):
        descent = data.correlate(data.rewards - fitted_ahead) / units
        while True:
            moved = ahead * units + descent / curvature
            following = np.sign(moved) * np.maximum(np.abs(moved) - limits / curvature, 0) / units
            refitted = data.predict(following)
            change = np.linalg.norm((following - ahead) * units)
            overshot = np.linalg.norm(refitted - fitted_ahead) ** 2 > curvature * change**2
            if not (change and overshot):
                break
            curvature *= 2
        momentum = step / (step + 3)
        ahead = following + momentum * (following - theta)
        fitted_ahead = refitted + momentum * (refitted - fitted)
        theta, fitted = following, refitted
    return theta


def _scaled_lasso(data: Observations, theta: Floats) -> tuple[Floats, Floats]:
    """Each entry's unit, which brings its curvature near 1, and its penalty in that unit."""
    action_sizes = np.sqrt(data.weights.sum(axis=1) @ data.actions**2)
    context_sizes = np.sqrt(
        np.einsum("tlj,tlj->j", data.contexts, data.contexts) / data.weights.sum()
    )
    # The second term allows for rows with fewer observations than entries.
    row_sizes = action_sizes + np.abs(data.actions).max(axis=0) * np.sqrt(theta.shape[1])
    row_sizes[row_sizes == 0] = context_sizes[context_sizes == 0] = 1
    units = np.outer(row_sizes, context_sizes)
    emptying_penalty = np.abs(data.correlate(data.rewards) / units).max(axis=1, keepdims=True)
    # Entries that are already large are shrunk less, which removes most of the lasso's bias.
    explained = np.abs(theta) * np.outer(action_sizes**2 / row_sizes, context_sizes)
    return units, _THRESHOLD * emptying_penalty**2 / np.where(
        emptying_penalty, emptying_penalty + _RELIEF * explained, 1
    )
