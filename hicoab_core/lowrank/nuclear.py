"""The nuclear norm: its proximal step, and the duality gap that certifies a fit."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from hicoab_core.arrays import Floats


@dataclass(frozen=True, eq=False)
class LowRank:
    """A point of a `Quadratic`, with its singular values and its right singular vectors."""

    point: Floats
    values: Floats
    right: Floats


def shrink(point: Floats, rows: int, level: float, careful: bool = False) -> LowRank:
    """Soft-threshold the singular values by `level`: the proximal step of the nuclear norm.

    `point` and `rows` are as in `Quadratic`. Going through the smaller Gram matrix is quick, but
    loses half the digits of small values. `careful` takes the SVD instead, and needs a point that
    is Θ itself.
    """
    if careful:
        left, values, right = np.linalg.svd(point, full_matrices=False)
        kept = values > level
        values = values[kept] - level
        return LowRank((left[:, kept] * values) @ right[kept], values, right[kept].T)
    wide = len(point) == rows < point.shape[1]
    squares, vectors, _ = lapack.dsyevd(_gram(point, rows))
    first = squares.searchsorted(level**2, side="right")
    values, vectors = np.sqrt(squares[first:]), vectors[:, first:]
    if wide:
        right = point.T @ (vectors / values)
        return LowRank((vectors * (values - level)) @ right.T, values - level, right)
    scaled = vectors * (1 - level / values)
    few = 2 * len(values) < len(squares)
    shrunk = (point @ scaled) @ vectors.T if few else point @ (scaled @ vectors.T)
    return LowRank(shrunk, values - level, vectors)


def spectral_norm(point: Floats, rows: int) -> float:
    """The largest singular value of a `Quadratic`'s point."""
    squares, _, _ = lapack.dsyevd(_gram(point, rows), compute_v=False)
    return float(np.sqrt(max(squares[-1], 0)))


def relative_gap(loss: float, penalty_term: float, alignment: float, dual_norm: float) -> float:
    """The duality gap over the objective, for the residuals scaled until they are dual feasible.

    Parameters
    ----------
    penalty_term : λ‖Θ‖*.
    alignment : ⟨Θ, G⟩, where G is the negative gradient of the loss.
    dual_norm : ‖G‖₂ / λ. The residuals are dual feasible when it is at most 1.
    """
    if loss + penalty_term <= 0:
        return 0.0
    scale = 1 / max(dual_norm, 1)
    return max(
        ((1 - scale) ** 2 * loss + penalty_term - scale * alignment) / (loss + penalty_term), 0.0
    )


def _gram(point: Floats, rows: int) -> Floats:
    """ΘᵀΘ for a point or, where the point is a wide Θ itself, the smaller ΘΘᵀ."""
    if len(point) == rows < point.shape[1]:
        return point @ point.T
    return point[:rows].T @ point[-rows:]
