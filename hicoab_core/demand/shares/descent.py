"""Accelerated proximal descent on the slopes and Θ together, to minimise equation (4)."""

from dataclasses import dataclass, replace

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.demand.shares.design import LineDesign, Scaling
from hicoab_core.demand.shares.likelihood import ShareLikelihood, half_deviance
from hicoab_core.demand.shares.slopes import SlopeCurvature

# Θ's curvature per unit sold, in the scaled units. Backtracking corrects it.
THETA_CURVATURE = 1.0
SLACK_DECAY = 0.9
STEPS_BETWEEN_CERTIFICATES = 4
# A step that adds less than this to what the descent has gained so far ends it.
LEAST_RELATIVE_GAIN = 0.005


@dataclass(frozen=True, eq=False)
class ShareIterate:
    """Slopes (rows, all terms), scaled Θ (rows, its terms, contexts) and their utilities.

    `slack` is how many times shorter than planned the step to here had to be.
    """

    slopes: Floats
    theta: Floats
    utility: Floats
    slack: float = 1.0

    @classmethod
    def at(
        cls, design: LineDesign, scaling: Scaling, slopes: Floats, theta: Floats
    ) -> "ShareIterate":
        inside, side = np.split(slopes, [theta.shape[1]], axis=1)
        natural = np.concatenate([inside[..., None], scaling.to_natural(theta)], axis=2)
        utility = design.utility(natural)
        utility += design.side_utility(side)
        return cls(slopes, theta, utility)

    def beyond(self, previous: "ShareIterate", momentum: float) -> "ShareIterate":
        if momentum == 0:
            return self
        utility = self.utility - previous.utility
        utility *= momentum
        utility += self.utility
        return ShareIterate(
            self.slopes + momentum * (self.slopes - previous.slopes),
            self.theta + momentum * (self.theta - previous.theta),
            utility,
        )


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

    def gradients(self, point: ShareIterate) -> tuple[Floats, Floats, Floats]:
        """The gradients for slopes and Θ, and the matched units behind them."""
        matched = self.likelihood.matched(point.utility)
        excess = matched - self.likelihood.units
        natural = self.design.gradient(excess)
        for_slopes = np.hstack([natural[..., 0], self.design.side_gradient(excess)])
        for_slopes += self.curvature.precision * point.slopes
        return for_slopes, self.scaling.gradient(natural[..., 1:]), matched

    def gap(self, point: ShareIterate) -> float:
        """The relative duality gap in Θ with the rest held, plus the slopes' Newton decrement."""
        for_slopes, for_theta, matched = self.gradients(point)
        units, weight = self.likelihood.units, self.penalty * self.volume
        shrink = min(1.0, weight / max(singular_values(for_theta).max(initial=0), 1e-300))
        size = weight * singular_values(point.theta).sum()
        dual_units = units + np.float32(shrink) * (matched - units)
        gap = half_deviance(dual_units, matched) + size + shrink * np.vdot(for_theta, point.theta)
        gap += np.vdot(for_slopes, self.curvature.solve(for_slopes)) / 2
        return float(max(gap, 0.0) / max(half_deviance(units, matched) + size, 1.0))


def descend(
    objective: ShareObjective,
    start: ShareIterate,
    steps: int,
    enough: float,
    tol: float | None = None,
) -> ShareIterate:
    """Stop when a step gains little, or under `enough`, and the gap is within any `tol`."""
    current = ahead = start
    # First steps mostly move the slopes, which can take longer ones than Θ.
    slack, age, so_far = start.slack**0.5, 0, 0.0
    for step in range(steps):
        following, slack, gained, uphill = _proximal_step(objective, ahead, current, slack)
        age = 0 if uphill else age + 1
        ahead = following.beyond(current, max(age - 1, 0) / (age + 2))
        current = following
        so_far += gained
        if gained >= max(enough, LEAST_RELATIVE_GAIN * so_far):
            continue
        if tol is None or (
            step % STEPS_BETWEEN_CERTIFICATES == 0 and objective.gap(current) <= tol
        ):
            break
    return replace(current, slack=slack)


def _proximal_step(
    objective: ShareObjective, ahead: ShareIterate, current: ShareIterate, slack: float
) -> tuple[ShareIterate, float, float, bool]:
    """The next point, the slack it needed, what it gained, and whether momentum went uphill."""
    for_slopes, for_theta, matched = objective.gradients(ahead)
    newton = objective.curvature.solve(for_slopes)
    slack = max(slack * SLACK_DECAY, 1.0)
    while True:
        stiffness = slack * THETA_CURVATURE * objective.volume
        theta = shrink_singular_values(
            ahead.theta - for_theta / stiffness, objective.penalty / (slack * THETA_CURVATURE)
        )
        following = ShareIterate.at(
            objective.design, objective.scaling, ahead.slopes - newton / slack, theta
        )
        theta_move = theta - ahead.theta
        allowed = np.vdot(for_slopes, newton) / slack + stiffness * np.vdot(theta_move, theta_move)
        move = following.utility - ahead.utility
        # The factor on upward moves covers the growth of exp() over the step.
        growth = np.maximum(move, np.float32(0))
        move *= move
        move *= matched
        needed = float(move.sum() + move @ growth)
        rounding = 1e-11 * objective.volume
        if needed <= 1.3 * allowed + rounding or slack > 1e6:
            break
        slack *= min(max(needed / allowed, 1.3), 4.0)
    uphill = np.vdot(for_slopes, following.slopes - current.slopes) > stiffness * np.vdot(
        theta_move, theta - current.theta
    )
    return following, slack, float(allowed * slack / 2), bool(uphill)


def _as_matrix(theta: Floats) -> Floats:
    return theta.reshape(theta.shape[0] * theta.shape[1], theta.shape[2])


def singular_values(theta: Floats) -> Floats:
    matrix = _as_matrix(theta)
    squares = np.linalg.eigvalsh(matrix.T @ matrix)
    return np.sqrt(squares[squares > 1e-12 * squares.max(initial=0)])


def shrink_singular_values(theta: Floats, amount: float) -> Floats:
    """The nuclear norm's proximal map, through the Gram matrix of the few context columns."""
    matrix = _as_matrix(theta)
    if np.vdot(matrix, matrix) <= amount**2:
        return np.zeros_like(theta)
    squares, vectors = np.linalg.eigh(matrix.T @ matrix)
    kept = squares > amount**2
    vectors, factor = vectors[:, kept], 1 - amount / np.sqrt(squares[kept])
    return ((matrix @ vectors * factor) @ vectors.T).reshape(theta.shape)
