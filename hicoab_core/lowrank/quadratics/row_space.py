"""The loss in the row space of the actions, for few periods and many action columns.

The solution is Θ = AᵀB for some B with one row for each period. A point is B stacked on KB, where
K = AAᵀ, so the width of the actions never enters a step. Contexts are turned to the axes of their
spread, and the actions carry the square roots of their periods' weights.
"""

import numpy as np
from scipy.linalg import blas, cho_solve

from hicoab_core.arrays import Floats
from hicoab_core.lowrank.observations import Observations, dense
from hicoab_core.lowrank.quadratics import cholesky
from hicoab_core.lowrank.quadratics.form import Inverse, Quadratic
from hicoab_core.lowrank.quadratics.moments import PeriodMoments, levels, spectrum

# An earlier inverse is reused if its shift is within this fraction of the one wanted.
_NEAR_ENOUGH = 0.15


class RowSpace(Quadratic):
    """H is inverted as in `moments`, with one inverse of K + shift·I for each level of spread."""

    def __init__(self, data: Observations) -> None:
        moments = PeriodMoments.of(data)
        self._spreads, self._axes = spectrum(moments.spread)
        self._adopt(data, moments)
        self._kernel = dense(data.actions @ data.actions.T) * np.outer(self._roots, self._roots)
        self._inverses: dict[float, Floats] = {}
        self._factors: dict[tuple[float, int], Floats] = {}

    def _adopt(self, data: Observations, moments: PeriodMoments) -> None:
        self.rows, self.exact = len(moments.weights), moments.steady
        self._data, self._moments, self._energy = data, moments, data.energy
        self._roots = np.sqrt(moments.weights)
        self._means = moments.means @ self._axes
        self._target = self._roots[:, None] * (moments.targets @ self._axes)

    def extend(self, data: Observations, added: Observations) -> bool:
        moments = self._moments.followed_by(PeriodMoments.of(added))
        if not moments.steady and self._axes_are_stale(moments.spread):
            return False
        old = self.rows
        self._adopt(data, moments)
        border = dense(data.actions @ added.actions.T) * np.outer(self._roots, self._roots[old:])
        self._kernel = _bordered(self._kernel, border[:old], border[old:])
        return True

    def neg_gradient(self, point: Floats) -> Floats:
        tastes = point[self.rows :]
        if self.exact:
            along = np.vecdot(tastes, self._means)[:, None]
            return self._target - tastes * self._spreads - along * self._means
        contexts, weights = self._data.contexts, self._data.weights
        fitted = np.matvec(contexts, tastes @ self._axes.T)
        shares = weights / np.where(self._roots > 0, self._roots**2, 1)[:, None]
        return self._target - np.vecmat(shares * fitted, contexts) @ self._axes

    def inverse(self, rho: float) -> Inverse:
        runs = levels(self.stiffness * self._spreads, 0.1 * rho / self._kernel.trace())
        earlier, self._inverses = self._inverses, {}
        parts = [_Level(run, rho, self._kernel, self._shifted(rho, s, earlier)) for run, s in runs]
        means = self._means
        largest = np.abs(means).max()
        coupled = [part for part in parts if np.abs(means[:, part.run]).max() > 1e-9 * largest]
        solve = cholesky.factor_solver(self._coupling_factor(rho, coupled))

        def apply(neg_gradient: Floats) -> Floats:
            step = np.empty((2 * self.rows, neg_gradient.shape[1]))
            for part in parts:
                part.solve(neg_gradient, step)
            excess = means * solve(np.vecdot(step[self.rows :], means))[:, None]
            remainder = neg_gradient - excess
            for part in coupled:
                part.solve(remainder, step)
            return step

        return apply

    def complete(self, neg_gradient: Floats) -> Floats:
        return np.vstack([neg_gradient, self._kernel @ neg_gradient])

    def extended(self, point: Floats) -> Floats:
        old = len(point) // 2
        blank, tastes = np.zeros((self.rows - old, point.shape[1])), self._kernel[old:, :old]
        return np.vstack([point[:old], blank, point[old:], tastes @ point[:old]])

    def rounding(self, penalty: float) -> float:
        """About how far rounding can move the gap. Forming K loses half of the digits."""
        reach = self._kernel.trace() * np.vdot(self._target, self._target)
        return float(np.finfo(float).eps * reach / penalty**2)

    def to_point(self, theta: Floats) -> Floats:
        tastes = self._roots[:, None] * (self._data.actions @ theta @ self._axes)
        factor = cholesky.lower_factor(self._kernel, 1e-9 * self._kernel.trace())
        return self.complete(cho_solve((factor, True), tastes, check_finite=False))

    def to_theta(self, point: Floats, right: Floats | None) -> Floats:
        if right is None:
            turned = self._roots[:, None] * (point[: self.rows] @ self._axes.T)
            return (turned.T @ self._data.actions).T
        left = self._data.actions.T @ (self._roots[:, None] * (point[: self.rows] @ right))
        return left @ (self._axes @ right).T

    def _coupling_factor(self, rho: float, coupled: list["_Level"]) -> Floats:
        """The Cholesky factor of the matrix in Woodbury's identity.

        Where the means lie on axes with no spread, new periods only add rows to the factor.
        """
        earlier, self._factors = self._factors, {}
        if len(coupled) != 1 or coupled[0].spread:
            terms = (part.coupling(self._means[:, part.run]) for part in coupled)
            return cholesky.lower_factor(sum(terms, np.zeros_like(self._kernel)), 1.0)
        means, key = self._means[:, coupled[0].run], (rho, coupled[0].run.stop)
        factor = earlier.get(key)
        if factor is None:
            factor = cholesky.lower_factor(coupled[0].coupling(means), 1.0)
        elif (old := len(factor)) < self.rows:
            factor = cholesky.grown_factor(
                factor, self._kernel[old:] * (means[old:] @ means.T) / rho, 1.0
            )
        self._factors[key] = factor
        return factor

    def _axes_are_stale(self, spread: Floats) -> bool:
        """Whether the spread has moved, in any direction, by half of what `inverse` assumes."""
        scale = 1 / np.sqrt(self._spreads + 1e-6 * spread.trace())
        change = self._axes.T @ spread @ self._axes - np.diag(self._spreads)
        return bool(np.linalg.norm(change * np.outer(scale, scale)) > 0.5)

    def _shifted(
        self, rho: float, spread: float, earlier: dict[float, Floats]
    ) -> tuple[float, Floats] | None:
        """ρ/spread and (K + ρ/spread·I)⁻¹, grown from an earlier inverse where there is one."""
        if not spread:
            return None
        shift = rho / spread
        for known, inverse in earlier.items():
            if abs(known / shift - 1) < _NEAR_ENOUGH:
                shift, inverse = known, _grown(inverse, self._kernel, known)
                break
        else:
            inverse = cholesky.shifted_inverse(self._kernel, shift)
        self._inverses[shift] = inverse
        return shift, inverse


class _Level:
    """(spread·K + ρI)⁻¹ on a run of context axes. `shifted` is None where they have no spread."""

    def __init__(
        self, run: slice, rho: float, kernel: Floats, shifted: tuple[float, Floats] | None
    ) -> None:
        self.run, self._rho, self.spread = run, rho, shifted is not None
        self._shift = shifted[0] if shifted else None
        self._matrix = shifted[1] if shifted else kernel

    def solve(self, neg_gradient: Floats, step: Floats) -> None:
        """Fill this run of `step`. One product gives both blocks, as K(K + sI)⁻¹ = I − s(…)⁻¹."""
        part, rows = neg_gradient[:, self.run] / self._rho, len(neg_gradient)
        if self._shift is None:
            step[:rows, self.run], step[rows:, self.run] = part, self._matrix @ part
        else:
            solved = self._shift * (self._matrix @ part)
            step[:rows, self.run], step[rows:, self.run] = solved, self._shift * (part - solved)

    def coupling(self, means: Floats) -> Floats:
        """This run's term of the matrix in Woodbury's identity."""
        scale = 1.0 if self._shift is None else -(self._shift**2)
        term = np.dot(means, means.T * (scale / self._rho))
        term *= self._matrix
        if self._shift is not None:
            term.flat[:: len(term) + 1] += np.vecdot(means, means) * (self._shift / self._rho)
        return term


def _bordered(matrix: Floats, border: Floats, corner: Floats) -> Floats:
    old = len(matrix)
    grown = np.empty((old + len(corner),) * 2)
    grown[:old, :old], grown[:old, old:] = matrix, border
    grown[old:, :old], grown[old:, old:] = border.T, corner
    return grown


def _grown(inverse: Floats, kernel: Floats, shift: float) -> Floats:
    """(kernel + shift·I)⁻¹ from the inverse of a leading block, by its Schur complement."""
    old = len(inverse)
    if old == len(kernel):
        return inverse
    solved = inverse @ kernel[:old, old:]
    corner = cholesky.shifted_inverse(kernel[old:, old:] - kernel[old:, :old] @ solved, shift)
    border = -solved @ corner
    inverse = blas.dgemm(-1.0, solved, border, 1.0, inverse.T, trans_b=True, overwrite_c=True).T
    return _bordered(inverse, border, corner)
