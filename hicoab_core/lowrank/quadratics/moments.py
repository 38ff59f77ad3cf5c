"""Each period's contexts as a mean and a spread around it.

A period adds w·aaᵀ ⊗ (spread + mean·meanᵀ) to the Hessian. Where contexts are a location's part
plus a date's part, every period has the same spread. The Hessian is then one Kronecker product
plus one rank for each period, which Woodbury's identity inverts exactly.
"""

from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lowrank.observations import Observations, dense

# A side of Θ with more columns than this is too large to diagonalise.
LARGEST_EIGENPROBLEM = 2000
# Spreads that differ by less than this, relative to the contexts' size, are taken as equal.
_SAME = 1e-11
# Eigenvalues within this ratio of one another share one inverse.
_LEVEL_RATIO = 2.0


@dataclass(frozen=True, eq=False)
class PeriodMoments:
    """The first two moments of each period's contexts.

    Attributes
    ----------
    weights : (T,), the total of each period.
    means, targets : (T, d_x), each period's weighted means of x and of y·x.
    spread : (d_x, d_x), the covariance of contexts within a period, averaged over periods.
    steady : whether every period has that same covariance.
    """

    weights: Floats
    means: Floats
    targets: Floats
    spread: Floats
    steady: bool

    @classmethod
    def of(cls, data: Observations) -> "PeriodMoments":
        count, width = len(data.rewards), data.theta_shape[1]
        contexts = dense(data.contexts).reshape(count, -1, width)
        cells = data.weights.reshape(count, -1)
        weights = cells.sum(axis=1)
        shares = cells / np.where(weights > 0, weights, 1)[:, None]
        means = np.vecmat(shares, contexts)
        targets = np.vecmat(shares * data.rewards.reshape(count, -1), contexts)
        if cells.shape[1] == 1:
            return cls(weights, means, targets, np.zeros((width, width)), True)
        heaviest = weights.argmax()
        steady = count == 1 or _same_spread(contexts, shares, means, heaviest)
        used = slice(heaviest, heaviest + 1) if steady else slice(None)
        deviations = contexts[used] - means[used, None]
        deviations *= np.sqrt(cells[used] / weights[used].sum())[..., None]
        deviations = deviations.reshape(-1, width)
        return cls(weights, means, targets, deviations.T @ deviations, steady)


def spectrum(gram: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues of a Gram matrix, rising and never negative, and its eigenvectors."""
    values, vectors = np.linalg.eigh(gram)
    return np.maximum(values, 0), vectors


def levels(values: Floats, negligible: float) -> list[tuple[slice, float]]:
    """Rising eigenvalues in runs of like size, each with its mean. Each run costs one inverse."""
    start = int(np.searchsorted(values, max(negligible, 1e-14 * values[-1]), side="right"))
    runs = [(slice(0, start), 0.0)] if start else []
    while start < len(values):
        stop = int(np.searchsorted(values, _LEVEL_RATIO * values[start], side="right"))
        runs.append((slice(start, stop), float(values[start:stop].mean())))
        start = stop
    return runs


def _same_spread(contexts: Floats, shares: Floats, means: Floats, reference: np.intp) -> bool:
    """Whether every period has the `reference` period's spread.

    The spreads are compared by their products with one random vector, without forming them.
    """
    size = np.sqrt(np.mean(contexts[reference] ** 2, axis=0) + np.mean(means**2, axis=0))
    probe = np.random.default_rng(0).normal(size=len(size)) / np.where(size > 0, size, 1)
    images = np.vecmat(shares * (contexts @ probe - (means @ probe)[:, None]), contexts)
    differences = (images - images[reference])[shares.any(axis=1)]
    return bool(np.all(np.abs(differences) <= _SAME * size))
