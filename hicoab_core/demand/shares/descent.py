"""Proximal descent with Anderson mixing on the slopes and Θ together, to minimise equation (4)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.demand.shares.design import LineDesign, Scaling
from hicoab_core.demand.shares.likelihood import ShareLikelihood, half_deviance
from hicoab_core.demand.shares.slopes import SlopeCurvature
from hicoab_core.lowrank.anderson import Anderson
from hicoab_core.lowrank.nuclear import shrink

# The curvature assumed for Θ, per unit sold in the scaled units. Mixing makes up for the few
# directions that are stiffer, and a step that fails raises the slack.
THETA_CURVATURE = 2.0
# A step may lose ground, but not back to the worst of this many points before it.
FORGIVEN_STEPS = 3
# What single precision may add to the loss, for each unit sold.
ROUNDING = 1e-6
STEPS_BETWEEN_CERTIFICATES = 2
# A step that promised and gained less than this share of the descent's gain so far ends it.
LEAST_RELATIVE_GAIN = 0.005


@dataclass(frozen=True, eq=False)
class ShareIterate:
    """Slopes (rows, all terms), scaled Θ (rows, its terms, contexts) and their utilities."""

    slopes: Floats
    theta: Floats
    utility: Floats

    @classmethod
    def at(
        cls, design: LineDesign, scaling: Scaling, slopes: Floats, theta: Floats
    ) -> "ShareIterate":
        inside, side = np.split(slopes, [theta.shape[1]], axis=1)
        natural = np.concatenate([inside[..., None], scaling.to_natural(theta)], axis=2)
        utility = design.utility(natural)
        utility += design.side_utility(side)
        return cls(slopes, theta, utility)


@dataclass(frozen=True, eq=False)
class ShareObjective:
    """Half the deviance + a ridge on the slopes + `penalty` × units sold × ‖Θ‖*."""

    design: LineDesign
    scaling: Scaling
    likelihood: ShareLikelihood
    curvature: SlopeCurvature
    penalty: float

    @property
    def volume(self) -> float:
        return float(self.likelihood.cell_units.sum())


class _Visit:
    """The objective at a point. The gradients of its smooth part are worked out when asked for."""

    def __init__(self, objective: ShareObjective, point: ShareIterate, nuclear_norm: float) -> None:
        self._objective, self.point = objective, point
        loss, self._matched = objective.likelihood.loss_and_matched(point.utility)
        self._ridge = objective.curvature.precision * point.slopes
        self._size = objective.penalty * objective.volume * nuclear_norm
        self.value: float = loss + float(np.vdot(self._ridge, point.slopes)) / 2 + self._size

    @cached_property
    def gradients(self) -> tuple[Floats, Floats, Floats]:
        """The gradient in the slopes, their Newton step, and the gradient in Θ."""
        objective, design = self._objective, self._objective.design
        excess = self._matched - objective.likelihood.units
        natural = design.gradient(excess)
        for_slopes = np.hstack([natural[..., 0], design.side_gradient(excess)]) + self._ridge
        for_theta = objective.scaling.gradient(natural[..., 1:])
        return for_slopes, objective.curvature.solve(for_slopes), for_theta

    @cached_property
    def gap(self) -> float:
        """The relative duality gap in Θ with the rest held, plus the slopes' Newton decrement."""
        objective, (for_slopes, newton, for_theta) = self._objective, self.gradients
        units, weight = objective.likelihood.units, objective.penalty * objective.volume
        scale = min(1.0, weight / max(singular_values(for_theta).max(initial=0), 1e-300))
        dual_units = units + np.float32(scale) * (self._matched - units)
        gap = half_deviance(dual_units, self._matched) + self._size
        gap += scale * np.vdot(for_theta, self.point.theta) + np.vdot(for_slopes, newton) / 2
        return float(max(gap, 0.0) / max(half_deviance(units, self._matched) + self._size, 1.0))


def descend(
    objective: ShareObjective,
    start: ShareIterate,
    steps: int,
    enough: float,
    tol: float | None = None,
) -> tuple[ShareIterate, float]:
    """Minimise the objective from `start`, in at most `steps` steps.

    It stops when a step is worth little, or under `enough`, and the gap is within any `tol`.

    Returns the point, and its gap if there is a `tol`. What is mixed is the slopes and Θ before
    its singular values are shrunk (Mai and Johansson, 2020), so every point has low rank.
    """
    here = best = _Visit(objective, start, singular_values(start.theta).sum())
    count, size = start.slopes.size, start.slopes.size + start.theta.size
    mixer, values, slack = Anderson(size, size), [here.value], 1.0
    rounding = ROUNDING * objective.volume

    def shrunk(flat: Floats) -> _Visit:
        amount = objective.penalty / (slack * THETA_CURVATURE)
        theta, norm = shrink_singular_values(flat[count:].reshape(start.theta.shape), amount)
        slopes = flat[:count].reshape(start.slopes.shape)
        point = ShareIterate.at(objective.design, objective.scaling, slopes, theta)
        return _Visit(objective, point, norm)

    unshrunk: Floats | None = None
    for step in range(steps):
        at, (for_slopes, newton, for_theta) = here.point, here.gradients
        stiffness = slack * THETA_CURVATURE * objective.volume
        plain = _flat(at.slopes - newton / slack, at.theta - for_theta / stiffness)
        if fresh := unshrunk is None:
            # No unshrunk form of a starting point is known, so its move is taken after shrinking.
            here = shrunk(plain)
            unshrunk = plain - _flat(-newton / slack, here.point.theta - at.theta)
        move = plain - unshrunk
        weighed = _flat(move, -for_slopes, stiffness * move[count:])
        unshrunk = mixer.propose(unshrunk, move, weighed)
        here = here if fresh else shrunk(unshrunk)
        if not here.value <= max(values[-FORGIVEN_STEPS:]) + rounding:
            here, unshrunk, slack = best, None, 2 * slack
            mixer.forget()
            continue
        values.append(here.value)
        if here.value > best.value + rounding:
            continue
        promised = float(move @ weighed[size:]) / 2
        best, worth = here, max(promised, best.value - here.value - rounding)
        if worth >= max(enough, LEAST_RELATIVE_GAIN * (values[0] - here.value)):
            continue
        if tol is None or (step % STEPS_BETWEEN_CERTIFICATES == 0 and here.gap <= tol):
            break
    return best.point, np.nan if tol is None else best.gap


def _flat(*parts: Floats) -> Floats:
    return np.concatenate(parts, axis=None)


def _as_matrix(theta: Floats) -> Floats:
    return theta.reshape(theta.shape[0] * theta.shape[1], theta.shape[2])


def singular_values(theta: Floats) -> Floats:
    matrix = _as_matrix(theta)
    squares = np.linalg.eigvalsh(matrix.T @ matrix)
    return np.sqrt(squares[squares > 1e-12 * squares.max(initial=0)])


def shrink_singular_values(theta: Floats, amount: float) -> tuple[Floats, float]:
    """The nuclear norm's proximal map, and the norm of the result."""
    matrix = _as_matrix(theta)
    if np.vdot(matrix, matrix) <= amount**2:
        return np.zeros_like(theta), 0.0
    shrunk = shrink(matrix, len(matrix), amount)
    return shrunk.point.reshape(theta.shape), float(shrunk.values.sum())
