"""A lasso that takes one observation at a time, for Lasso Bandit and ILQX."""

import warnings

import numpy as np

from hicoab_core.arrays import Floats


class GrowingLasso:
    """Holds the observations so far and the coefficients last fitted to them."""

    def __init__(self, size: int, tol: float = 1e-4) -> None:
        self._tol = tol
        self.coefficients = np.zeros(size)
        self._rows: list[Floats] = []
        self._targets: list[float] = []

    def learn(self, row: Floats, target: float, penalty: float) -> None:
        """Take in one more observation, and minimise (1/2n) Σ (y − xᵀβ)² + penalty · ‖β‖₁."""
        # Importing scikit-learn takes a second, which opening the Lab page should not wait for.
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import lasso_path

        self._rows.append(row)
        self._targets.append(target)
        # With fewer rows than columns the last digits come slowly. The next refit carries on from
        # here, so stopping early is no fault.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            _, path, _ = lasso_path(
                np.array(self._rows, order="F"),
                np.array(self._targets),
                alphas=[penalty],
                coef_init=self.coefficients,
                precompute=False,
                check_input=False,
                max_iter=1000,
                tol=self._tol,
            )
        self.coefficients = path[:, 0]
