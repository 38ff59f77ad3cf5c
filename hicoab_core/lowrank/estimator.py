"""The estimator of Θ in scikit-learn's form."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from hicoab_core.arrays import Floats
from hicoab_core.errors import InputError
from hicoab_core.lowrank.observations import Matrix, Observations
from hicoab_core.lowrank.path import cross_validate, penalty_grid
from hicoab_core.lowrank.solver import solve

_FOLDS = 5


class LowRankRegressor(RegressorMixin, BaseEstimator):
    """Predict aᵀΘx from rows laid out as [action columns | context columns].

    Parameters
    ----------
    action_size : int, optional
        How many leading columns are the action. With None they all are, and the context is the
        constant 1. There is no intercept: give each side a constant column for one.
    penalty : float, optional
        λ, the weight of the nuclear norm. With None it is chosen by cross-validation on five
        blocks of consecutive rows, so keep the rows in time order.
    tol : float
        The relative duality gap to reach.

    Attributes
    ----------
    theta_ : ndarray of shape (d_a, d_x)
        The estimate of Θ.
    rank_, gap_, penalty_
        Its rank, the duality gap reached and the penalty used.
    """

    def __init__(
        self, action_size: int | None = None, penalty: float | None = None, tol: float = 1e-4
    ) -> None:
        self.action_size = action_size
        self.penalty = penalty
        self.tol = tol

    def fit(
        self,
        X: Matrix,  # noqa: N803
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
    ) -> "LowRankRegressor":
        """Fit Θ to rows `X` (n, d_a + d_x), dense or sparse, and their rewards `y` (n,)."""
        rows, rewards = validate_data(
            self,
            X,
            y,
            accept_sparse="csr",
            y_numeric=True,
            ensure_min_samples=2 if self.penalty is None else 1,
        )
        data = self._observations(rows, rewards, sample_weight)
        penalty = self.penalty
        if penalty is None:
            folds = np.array_split(np.flatnonzero(data.weights), _FOLDS)
            penalty = cross_validate(data, folds, penalty_grid(data)).penalty
        fit = solve(data, penalty, self.tol)
        self.theta_, self.rank_, self.gap_, self.penalty_ = fit.theta, fit.rank, fit.gap, penalty
        return self

    def predict(self, X: Matrix) -> Floats:  # noqa: N803
        check_is_fitted(self)
        rows = validate_data(self, X, accept_sparse="csr", reset=False)
        return self._observations(rows, np.zeros(rows.shape[0])).predict(self.theta_)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _observations(
        self, rows: Matrix, rewards: Floats, weights: ArrayLike | None = None
    ) -> Observations:
        size, (count, width) = self.action_size, rows.shape
        if size is None:
            return Observations.of(rows, np.ones((count, 1)), rewards, weights)
        if not isinstance(size, int | np.integer) or not 0 < size < width:
            raise InputError(
                f"action_size is {size!r}, but X has {width} feature(s). It must be a whole "
                "number that leaves at least one column each for the action and the context."
            )
        return Observations.of(rows[:, :size], rows[:, size:], rewards, weights)
