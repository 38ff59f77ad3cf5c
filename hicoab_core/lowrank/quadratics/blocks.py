"""A form of the loss for rows in which one side is mostly zeros, such as indicators of stores."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from hicoab_core.arrays import Floats
from hicoab_core.lowrank.observations import Matrix, Observations, dense
from hicoab_core.lowrank.quadratics.cholesky import shifted_inverse
from hicoab_core.lowrank.quadratics.form import Direct, Inverse
from hicoab_core.lowrank.quadratics.moments import LARGEST_EIGENPROBLEM, spectrum

_SPARSE_SHARE = 0.2
_MOST_ENTRIES_IN_A_ROW = 16
_MOST_BLOCK_ENTRIES = 2e7


def sparse_side(data: Observations) -> int | None:
    """The axis of Θ, 0 for actions and 1 for contexts, that suits `Blocks` best, if either does."""
    if data.is_panel:
        return None
    entries = {}
    for axis, matrix in enumerate((data.actions, data.contexts)):
        own, other = data.theta_shape[axis], data.theta_shape[1 - axis]
        filled = matrix.nnz if sparse.issparse(matrix) else np.count_nonzero(matrix)
        most = min(_SPARSE_SHARE * own, _MOST_ENTRIES_IN_A_ROW) * len(data.rewards)
        if filled <= most and own * other**2 <= _MOST_BLOCK_ENTRIES:
            entries[axis] = filled
    return min(entries, key=entries.__getitem__, default=None)


class Blocks(Direct):
    """H ≈ its diagonal blocks, one for each column of the sparse side.

    A block knows which actions its own store has tried, which a Kronecker product averages away.
    H is at most the blocks times the number of entries in a row.
    """

    def _prepare(self, data: Observations) -> None:
        self._by_context = sparse_side(data) != 0
        name = "contexts" if self._by_context else "actions"
        thin = sparse.csr_array(getattr(data, name))
        self._data = replace(data, **{name: thin})
        entries = np.diff(thin.indptr)
        self.exact = bool(entries.max() <= 1)
        self.stiffness = max(0.7 * float(entries.mean()), 1.0)
        other = data.actions if self._by_context else data.contexts
        self._blocks = _blocks(thin.tocsc(), other, data.weights)
        self._unseen = np.zeros((thin.shape[1], 0))
        if thin.shape[1] <= LARGEST_EIGENPROBLEM and not self.exact:
            # Indicators that add up to the same constant leave directions that the blocks think
            # stiff, though the loss is flat there. The solution has no part in them.
            sizes = np.sqrt((thin * thin).sum(axis=0))
            unit = thin / np.where(sizes > 0, sizes, 1)
            values, vectors = spectrum(dense(unit.T @ unit))
            flat = vectors[:, values < 1e-12] / np.where(sizes > 0, sizes, 1)[:, None]
            self._unseen = np.linalg.qr(flat).Q

    def to_point(self, theta: Floats) -> Floats:
        return self._seen(theta.T).T if self._by_context else self._seen(theta)

    def inverse(self, rho: float) -> Inverse:
        inverses = np.array([shifted_inverse(self.stiffness * one, rho) for one in self._blocks])

        def apply(neg_gradient: Floats) -> Floats:
            return self._seen(np.matvec(inverses, self._seen(neg_gradient)))

        return (lambda neg_gradient: apply(neg_gradient.T).T) if self._by_context else apply

    def _seen(self, rows: Floats) -> Floats:
        """`rows` less their part in the directions along which the loss is flat."""
        return rows - self._unseen @ (self._unseen.T @ rows)


def _blocks(thin: sparse.csc_array, other: Matrix, weights: Floats) -> Floats:
    """For each column of the sparse side `thin`, the weighted Gram matrix of the other side."""
    blocks = np.empty((thin.shape[1], other.shape[1], other.shape[1]))
    scales = thin.data * np.sqrt(weights)[thin.indices]
    for column, block in enumerate(blocks):
        run = slice(*thin.indptr[column : column + 2])
        design = other[thin.indices[run]] * scales[run, None]
        block[:] = dense(design.T @ design)
    return blocks
