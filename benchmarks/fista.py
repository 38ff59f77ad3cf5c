"""The baseline for speed: FISTA with adaptive restart (O'Donoghue and Candès, 2015).

It is written to be quick. It never forms the design, shares AΘ between a period's locations,
thresholds through the smaller Gram matrix and stops on the same certificate as `fit_theta`,
which it checks on every tenth step only.
"""

from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lowrank.observations import Observations

CHECK_EVERY = 10
MAX_STEPS = 3000


@dataclass(frozen=True)
class FistaFit:
    """`steepest` is the Hessian's leading eigenvector, which a refit reuses to find its step."""

    theta: Floats
    gap: float
    steps: int
    steepest: Floats | None


def fista(data: Observations, penalty: float, tol: float, warm: FistaFit | None = None) -> FistaFit:
    """Minimise the paper's objective. A run that reaches `MAX_STEPS` is timed as if done."""
    weights = data.weights / data.weights.sum()
    curvature, steepest = _curvature(data, weights, None if warm is None else warm.steepest)
    step, momentum = 1 / curvature, 1.0
    theta = ahead = np.zeros(data.theta_shape) if warm is None else warm.theta
    for count in range(1, MAX_STEPS + 1):
        pull = data.correlate((step * weights) * (data.rewards - data.predict(ahead)))
        previous = theta
        theta, norm = _threshold(ahead + pull, step * penalty)
        move = theta - previous
        if np.vdot(ahead - theta, move) > 0:
            momentum = 1.0
        following = (1 + np.sqrt(1 + 4 * momentum**2)) / 2
        ahead, momentum = theta + (momentum - 1) / following * move, following
        if count % CHECK_EVERY == 0 and (gap := relative_gap(data, theta, penalty, norm)) <= tol:
            break
    return FistaFit(theta, gap, count, steepest)


def relative_gap(data: Observations, theta: Floats, penalty: float, norm: float) -> float:
    """The duality gap at Θ, whose nuclear norm is `norm`, as a fraction of the objective."""
    residual = data.rewards - data.predict(theta)
    weighted = data.weights * residual / data.weights.sum()
    pull = data.correlate(weighted)
    gram = pull.T @ pull if pull.shape[0] >= pull.shape[1] else pull @ pull.T
    scale = penalty / max(penalty, np.sqrt(np.linalg.eigvalsh(gram)[-1]))
    loss = np.vdot(weighted, residual) / 2
    dual = scale * np.vdot(weighted, data.rewards) - scale**2 * loss
    return float(1 - dual / (loss + penalty * norm))


def _threshold(matrix: Floats, level: float) -> tuple[Floats, float]:
    if matrix.shape[0] < matrix.shape[1]:
        shrunk, norm = _threshold(matrix.T, level)
        return shrunk.T, norm
    squares, vectors = np.linalg.eigh(matrix.T @ matrix)
    kept = squares > level**2
    values, vectors = np.sqrt(squares[kept]), vectors[:, kept]
    return (matrix @ vectors) @ (vectors * (1 - level / values)).T, float(np.sum(values - level))


def _curvature(data: Observations, weights: Floats, probe: Floats | None) -> tuple[float, Floats]:
    """The Hessian's norm by power iteration, stopped once it moves by under 1%."""
    if probe is None:
        probe = data.correlate(weights * data.rewards)
        probe /= np.linalg.norm(probe)
    estimate = 0.0
    while True:
        image = data.correlate(weights * data.predict(probe))
        previous, estimate = estimate, float(np.linalg.norm(image))
        probe = image / estimate
        if estimate - previous <= 0.01 * estimate:
            return 1.05 * estimate, probe
