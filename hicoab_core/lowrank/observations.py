"""The checked arrays that Θ is fitted to."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from hicoab_core.arrays import Floats, Ints
from hicoab_core.errors import InputError
from hicoab_core.lowrank.nuclear import spectral_norm

Matrix = Any
"""A dense array or a `scipy.sparse.csr_array`, which share no type."""

# The solver multiplies up to ten such numbers together, which must not overflow.
_LARGEST = 1e30
_SHAPES = (
    "Give actions (n, d_a), contexts (n, d_x) and rewards (n,); or, with one action per period, "
    "actions (T, d_a), contexts (T, L, d_x) and rewards (T, L)."
)


@dataclass(frozen=True, eq=False)
class Observations:
    """Rewards with their actions and contexts, as rows or as a panel. Build it with `of`.

    Attributes
    ----------
    actions : (n, d_a), dense or sparse; or (T, d_a)
    contexts : (n, d_x), dense or sparse; or (T, L, d_x)
    rewards, weights : (n,) or (T, L). A weight of zero marks a missing cell.
    periods : (n,) or (T,), the period position of each action.
    """

    actions: Matrix
    contexts: Matrix
    rewards: Floats
    weights: Floats
    periods: Ints

    @classmethod
    def of(
        cls,
        actions: Matrix,
        contexts: Matrix,
        rewards: ArrayLike,
        weights: ArrayLike | None = None,
        periods: Ints | None = None,
    ) -> "Observations":
        """Check the arrays. The reward and context of a cell with no weight may be NaN."""
        actions, contexts = as_numbers(actions, "actions"), as_numbers(contexts, "contexts")
        outcomes = dense(as_numbers(rewards, "rewards"))
        _check_shapes(actions, contexts, outcomes)
        cell_weights = _cell_weights(weights, outcomes.shape)
        missing = cell_weights == 0
        if missing.any():
            outcomes = _blanked(outcomes, missing)
            contexts = _blanked(contexts, missing[..., None])
            actions = _blanked(actions, missing.reshape(len(missing), -1).all(axis=1)[:, None])
        for values, name in (actions, "actions"), (contexts, "contexts"), (outcomes, "rewards"):
            _check_size(values, name)
        positions = np.arange(len(outcomes)) if periods is None else periods
        return cls(actions, contexts, outcomes, cell_weights, positions)

    @property
    def theta_shape(self) -> tuple[int, int]:
        return self.actions.shape[1], self.contexts.shape[-1]

    @property
    def is_panel(self) -> bool:
        return self.rewards.ndim == 2

    @property
    def energy(self) -> float:
        """Σwy², twice the loss at Θ = 0."""
        return float(np.vdot(self.weights, self.rewards**2))

    def predict(self, theta: Floats) -> Floats:
        """aᵀΘx for every cell, shaped like the rewards."""
        if self.is_panel:
            return np.matvec(self.contexts, self.actions @ theta)
        if _is_sparse(self.contexts):
            return (self.actions * (self.contexts @ theta.T)).sum(axis=1)
        return np.vecdot(self.contexts, self.actions @ theta)

    def correlate(self, values: Floats) -> Floats:
        """Aᵀ diag(values) X, the adjoint of `predict`."""
        if self.is_panel:
            return self.actions.T @ np.vecmat(values, self.contexts)
        return dense(self.actions.T @ (self.contexts * values[:, None]))

    def largest_penalty(self) -> float:
        """The least penalty at which Θ = 0."""
        neg_gradient = self.correlate(self.weights * self.rewards) / self.weights.sum()
        return spectral_norm(neg_gradient, len(neg_gradient))

    def select(self, chosen: Ints | slice) -> "Observations":
        """The observations of the actions at these indices."""
        return Observations(
            self.actions[chosen],
            self.contexts[chosen],
            self.rewards[chosen],
            self.weights[chosen],
            self.periods[chosen],
        )

    def within(self, periods: Ints) -> "Observations":
        """The observations of these periods."""
        return self.select(np.flatnonzero(np.isin(self.periods, periods)))

    def reweighted(self, period_weights: Floats | Ints) -> "Observations":
        """Multiply each period's weight, by period position, and drop periods left with none."""
        factors = period_weights[self.periods]
        return replace(self, weights=(self.weights.T * factors).T).select(np.flatnonzero(factors))

    def error_rate(self, predictions: Floats) -> float:
        """Σw(y − ŷ)² / Σwy² over the cells that have a prediction."""
        scored = ~np.isnan(predictions)
        weights, rewards = self.weights[scored], self.rewards[scored]
        missed, total = weights @ (rewards - predictions[scored]) ** 2, weights @ rewards**2
        if total == 0:
            return np.inf if missed else 0.0
        return float(missed / total)


def _is_sparse(matrix: Matrix) -> bool:
    # SciPy's own test is slow enough to show in the steps of a small fit.
    return not isinstance(matrix, np.ndarray) and sparse.issparse(matrix)


def dense(matrix: Matrix) -> Floats:
    return matrix.toarray() if _is_sparse(matrix) else matrix


def as_numbers(values: Matrix, name: str) -> Matrix:
    """A float64 array, dense or CSR as it came."""
    try:
        if not _is_sparse(values):
            values = np.asarray(values)
        if values.dtype.kind != "c":
            if _is_sparse(values):
                return sparse.csr_array(values, dtype=float)
            return np.asarray(values, dtype=float, order="C")
    except (TypeError, ValueError):
        pass
    raise InputError(f"The {name} must be a rectangular array of real numbers.")


def finite_array(values: ArrayLike, name: str) -> Floats:
    """A dense float64 array, refusing values that are missing or infinite."""
    numbers = dense(as_numbers(values, name))
    _check_finite(numbers, name)
    return numbers


def _check_finite(values: Matrix, name: str) -> None:
    entries = values.data if _is_sparse(values) else values
    if not np.isfinite(entries).all():
        raise InputError(
            f"The {name} hold missing or infinite values. Fill them in or leave those rows out."
        )


def _check_size(values: Matrix, name: str) -> None:
    """Refuse values that are not finite, or so large or small that the solver would overflow."""
    entries = values.data if _is_sparse(values) else values
    largest = max(entries.max(initial=0), -entries.min(initial=0))
    if largest and not 1 / _LARGEST <= largest <= _LARGEST:
        _check_finite(values, name)
        raise InputError(
            f"The {name} are too large or too small to compute with: the largest is "
            f"{largest:.0e}. Change their units."
        )


def _check_shapes(actions: Matrix, contexts: Matrix, rewards: Floats) -> None:
    given = f"Got actions {actions.shape}, contexts {contexts.shape} and rewards {rewards.shape}."
    if (
        actions.ndim != 2
        or rewards.ndim not in (1, 2)
        or contexts.shape[:-1] != rewards.shape
        or actions.shape[0] != len(rewards)
    ):
        raise InputError(f"The shapes do not match. {given} {_SHAPES}")
    if 0 in actions.shape + contexts.shape:
        raise InputError(f"There is nothing to fit: an array is empty. {given}")


def _cell_weights(weights: ArrayLike | None, shape: tuple[int, ...]) -> Floats:
    """Checked weights in the rewards' `shape`, from one for each reward or for each action."""
    if weights is None:
        return np.ones(shape)
    values = dense(as_numbers(weights, "weights"))
    if values.shape not in (shape, shape[:1]):
        raise InputError(
            f"The weights have shape {values.shape}. Give one for each reward, {shape}, "
            "or one for each action."
        )
    if not np.isfinite(values).all() or (values < 0).any():
        raise InputError("The weights must be finite and not negative.")
    if not values.any():
        raise InputError("There is nothing to fit: every weight is zero.")
    return np.broadcast_to(values.T, shape[::-1]).T.copy()


def _blanked(values: Matrix, missing: Floats) -> Matrix:
    """The values, with zero for any that are not finite in a `missing` cell."""
    if _is_sparse(values):
        return values
    return np.where(missing & ~np.isfinite(values), 0.0, values)
