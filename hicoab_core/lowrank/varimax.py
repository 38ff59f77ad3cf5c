"""Varimax rotation, and factors of Θ that still multiply back to it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hicoab_core.arrays import Floats
from hicoab_core.errors import InputError
from hicoab_core.lowrank.observations import finite_array

Side = Literal["actions", "contexts"]

_RANDOM_STARTS = 7
_MAX_STEPS = 1000
_NEGLIGIBLE = 1e-10
# At a maximum, Rᵀ·gradient is symmetric. This much asymmetry, relative to its size, is converged.
_STATIONARY = 1e-8
# If a step damped this heavily still gains nothing, only rounding is left.
_MOST_DAMPING = 4


@dataclass(frozen=True)
class Factorisation:
    """Θ = (actions * strengths) @ contexts.T, with unit columns, strongest factor first."""

    actions: Floats
    contexts: Floats
    strengths: Floats


def varimax(loadings: ArrayLike, kaiser: bool = False) -> tuple[Floats, Floats]:
    """Rotate loadings so that each factor has few large entries.

    Parameters
    ----------
    loadings : array of shape (variables, factors)
    kaiser : bool
        Kaiser normalisation: scale each row to unit length while the rotation is sought.

    Returns
    -------
    rotated : ndarray of shape (variables, factors)
        `loadings @ rotation`. Columns fall in sum of squares, then in how concentrated they are,
        and the largest entry of each is positive.
    rotation : ndarray of shape (factors, factors)
        The orthogonal matrix that did best, out of several fixed starts.
    """
    matrix = finite_array(loadings, "loadings")
    if matrix.ndim != 2:
        raise InputError(f"The loadings must be a matrix, not of shape {matrix.shape}.")
    count = matrix.shape[1]
    if not matrix.any():
        return matrix.copy(), np.eye(count)
    unit = matrix / np.abs(matrix).max()
    target = unit
    if kaiser:
        lengths = np.linalg.norm(unit, axis=1, keepdims=True)
        target = unit / np.where(lengths > _NEGLIGIBLE, lengths, np.inf)
    # The identity can be a stationary point that is not the maximum, so other starts follow it.
    random = np.random.default_rng(0).normal(size=(_RANDOM_STARTS, count, count))
    starts = (np.eye(count), *np.linalg.qr(random).Q)
    climbed = [climb_varimax(target, start) for start in starts]
    rotation = max(climbed, key=lambda turn: _criterion(target @ turn))
    squares = (unit @ rotation) ** 2
    order = np.lexsort((-np.sum(squares**2, axis=0), -squares.sum(axis=0).round(9)))
    rotation = rotation[:, order] * _signs(unit @ rotation[:, order])
    return matrix @ rotation, rotation


def rotated_factors(
    theta: Floats, rotate: Side | None = "actions", kaiser: bool = False, rank: int | None = None
) -> Factorisation:
    """Factor Θ, with one side rotated by varimax, or with `rotate=None` as its plain SVD.

    The other side takes the rotation and the singular values. `rank` keeps the leading factors.
    """
    if rotate == "contexts":
        flipped = rotated_factors(theta.T, "actions", kaiser, rank)
        return Factorisation(flipped.contexts, flipped.actions, flipped.strengths)
    left, values, _ = np.linalg.svd(theta.astype(float), full_matrices=False)
    left = left[:, values > _NEGLIGIBLE * values.max(initial=0)][:, :rank]
    left = varimax(left, kaiser)[0] if rotate else left * _signs(left)
    carried = theta.T @ left
    strengths = np.linalg.norm(carried, axis=0)
    order = np.argsort(-strengths, kind="stable")
    return Factorisation(left[:, order], (carried / strengths)[:, order], strengths[order])


def _criterion(loadings: Floats) -> float:
    """The varimax criterion: the variance of each factor's squared loadings, summed."""
    return float(np.var(loadings**2, axis=0).sum())


def climb_varimax(loadings: Floats, rotation: Floats) -> Floats:
    """Return the rotation at the local maximum of the varimax criterion uphill from `rotation`.

    Each step goes to the rotation nearest the gradient, damped wherever that would overshoot.
    """
    height, damping = _criterion(loadings @ rotation), 0.0
    for _ in range(_MAX_STEPS):
        rotated = loadings @ rotation
        squares = rotated * rotated
        gradient = loadings.T @ (rotated * (squares - squares.mean(axis=0)))
        turn, size = rotation.T @ gradient, np.linalg.norm(gradient)
        if np.linalg.norm(turn - turn.T) <= _STATIONARY * size:
            break
        left, _, right = np.linalg.svd(gradient + damping * size * rotation)
        reached = _criterion(loadings @ (left @ right))
        if reached > height:
            rotation, height = left @ right, reached
        elif damping > _MOST_DAMPING:
            break
        else:
            damping = 2 * damping + 0.1
    return rotation


def _signs(columns: Floats) -> Floats:
    """The sign of each column's largest entry; of the first, where rounding alone parts them."""
    leading = np.abs(columns).round(7).argmax(axis=0)
    return np.where(columns[leading, np.arange(columns.shape[1])] < 0, -1.0, 1.0)
