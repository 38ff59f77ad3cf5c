"""Cholesky solves for matrices that are positive definite but for rounding."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from hicoab_core.arrays import Floats


def lower_factor(matrix: Floats, shift: float) -> Floats:
    """L with LLᵀ = matrix + shift·I. The diagonal is raised further if rounding demands it."""
    diagonal = matrix.diagonal()
    for jitter in 0, 1e-14, 1e-12, 1e-9, 1e-6, 1e-3, 1:
        shifted = np.array(matrix.T, order="F")
        np.fill_diagonal(shifted, diagonal + jitter * np.abs(diagonal) + shift)
        factor, failed = lapack.dpotrf(shifted, lower=True, overwrite_a=True)
        if not failed:
            return factor
    raise np.linalg.LinAlgError("The matrix is far from positive definite.")


def shifted_solver(matrix: Floats, shift: float) -> Callable[[Floats], Floats]:
    """A function from a vector b to (matrix + shift·I)⁻¹ b."""
    factor = lower_factor(matrix, shift)
    return lambda vector: blas.dtrsv(factor, blas.dtrsv(factor, vector, lower=1), lower=1, trans=1)


def shifted_inverse(matrix: Floats, shift: float) -> Floats:
    """(matrix + shift·I)⁻¹."""
    lower, _ = lapack.dpotri(lower_factor(matrix, shift), lower=True, overwrite_c=True)
    inverse = np.add(lower, lower.T, order="C")
    np.fill_diagonal(inverse, lower.diagonal())
    return inverse
