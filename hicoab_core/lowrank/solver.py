"""The nuclear-norm estimator of Θ."""

import warnings
from contextlib import nullcontext
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from hicoab_core.arrays import Floats
from hicoab_core.errors import InputError
from hicoab_core.lowrank.nuclear import relative_gap, spectral_norm
from hicoab_core.lowrank.observations import Matrix, Observations, finite_array
from hicoab_core.lowrank.quadratics.choice import Attempt, attempts, regrouped
from hicoab_core.lowrank.quadratics.form import Quadratic
from hicoab_core.lowrank.splitting import Iterate, Splitting, start_at
from hicoab_core.parallel import one_blas_thread
from hicoab_core.progress import Progress, silent

_MOST_STEPS = 10_000
# BLAS does not share out so few multiplications, and limiting it would take longer than the fit.
_TOO_SMALL_FOR_THREADS = 200_000


class ConvergenceWarning(UserWarning):
    """The solver stopped before it could certify the accuracy asked for."""


@dataclass(frozen=True)
class ThetaFit:
    """An estimate of Θ and its certificate.

    Attributes
    ----------
    theta : (d_a, d_x)
    rank : the number of singular values of `theta` that are not zero.
    gap : the relative duality gap. No Θ has an objective below `objective * (1 - gap)`.
    converged : whether `gap` is within the tolerance asked for.
    """

    theta: Floats
    rank: int
    gap: float
    converged: bool
    penalty: float
    objective: float
    iterations: int


def fit_theta(
    actions: Matrix,
    contexts: Matrix,
    rewards: ArrayLike,
    penalty: float,
    tol: float = 1e-4,
    *,
    weights: ArrayLike | None = None,
    warm: ArrayLike | None = None,
) -> ThetaFit:
    """Minimise (1/2n) Σ (aᵀΘx − y)² + penalty · ‖Θ‖*, with no scaling and no intercept.

    Parameters
    ----------
    actions : array of shape (n, d_a), or (T, d_a) with one action for each period
        In the first layout it may be SciPy sparse, as may the contexts.
    contexts : array of shape (n, d_x), or (T, L, d_x) for L locations in each period
    rewards : array of shape (n,), or (T, L)
    penalty : float
        λ > 0. Θ is zero from ‖Aᵀ diag(y) X‖₂ / n upwards.
    tol : float
        The relative duality gap to reach. Falling short gives a `ConvergenceWarning`.
    weights : array, optional
        One for each reward or for each action; n is then their sum. Zero or False marks a
        missing cell, whose reward and context may be NaN.
    warm : array of shape (d_a, d_x), optional
        A Θ to start from.

    Returns
    -------
    ThetaFit
        The estimate `theta`, with its `rank`, its `gap` and whether it `converged`.
    """
    return solve(Observations.of(actions, contexts, rewards, weights), penalty, tol, warm)


def solve(
    data: Observations,
    penalty: float,
    tol: float = 1e-4,
    warm: ArrayLike | None = None,
    progress: Progress = silent,
) -> ThetaFit:
    """`fit_theta` on observations that are already checked."""
    return Solver(data, warm).fit(penalty, tol, progress)


class Solver:
    """Fits that share their set-up, each starting where the last one ended."""

    def __init__(self, data: Observations, warm: ArrayLike | None = None) -> None:
        self._data = data = regrouped(data)
        self._theta = np.zeros(data.theta_shape) if warm is None else _checked_start(warm, data)
        self._attempts = attempts(data)
        self._form: Quadratic | None = None
        self._iterate: Iterate | None = None
        self._penalty = np.nan

    def extend(self, data: Observations) -> None:
        """Move to `data`, a panel that begins with the periods held so far."""
        added = data.select(slice(len(self._data.rewards), None))
        self._data, self._attempts = data, attempts(data)
        form, iterate = self._form, self._iterate
        self._form = self._iterate = None
        kinds = [attempt.form for attempt in self._attempts if not attempt.careful]
        if form and iterate and type(form) in kinds:
            del self._attempts[: kinds.index(type(form))]
            if form.extend(data, added):
                self._form, self._iterate = form, iterate

    def fit(self, penalty: float, tol: float, progress: Progress = silent) -> ThetaFit:
        """Θ at this penalty, with a `ConvergenceWarning` if its gap stays above `tol`."""
        if not (isinstance(penalty, Real) and 0 < penalty < np.inf):
            raise InputError(f"The penalty must be a positive number, not {penalty}.")
        if not (isinstance(tol, Real) and 0 < tol < 1):
            raise InputError(f"The tolerance must be a number between 0 and 1, not {tol}.")
        work = self._data.rewards.size * self._theta.size
        with one_blas_thread() if work > _TOO_SMALL_FOR_THREADS else nullcontext():
            fit = self._best_fit(float(penalty), tol, progress)
        if not fit.converged:
            warnings.warn(
                f"The fit stopped at a relative duality gap of {fit.gap:.1e}, short of {tol:g}. "
                "Put the columns on similar scales, or raise the penalty or the tolerance.",
                ConvergenceWarning,
                stacklevel=4,
            )
        return fit

    def _best_fit(self, penalty: float, tol: float, progress: Progress) -> ThetaFit:
        """Try each form in turn until one converges, and return the fit with the least gap."""
        data = self._data
        if self._iterate is None and penalty >= data.largest_penalty() * (1 - 1e-13):
            objective = data.energy / (2 * float(data.weights.sum()))
            return ThetaFit(np.zeros(data.theta_shape), 0, 0.0, True, penalty, objective, 0)
        fit = self._run(self._attempts[0], penalty, tol, progress)
        while not fit.converged and len(self._attempts) > 1:
            del self._attempts[0]
            self._form = self._iterate = None
            retried = self._run(self._attempts[0], penalty, tol, progress)
            better = min(retried, fit, key=lambda candidate: candidate.gap)
            fit = replace(better, iterations=fit.iterations + retried.iterations)
        return fit

    def _run(self, attempt: Attempt, penalty: float, tol: float, progress: Progress) -> ThetaFit:
        """Run the splitting on one form, and keep its end as the start of the next run."""
        total = float(self._data.weights.sum())
        form = self._form = self._form or attempt.form(self._data)
        start = self._iterate or start_at(form, self._theta, penalty * total)
        if self._iterate and not 2 / 3 < penalty / self._penalty < 3 / 2:
            start = replace(start, rho=start.rho * penalty / self._penalty)
        steps = _MOST_STEPS if form.exact else attempt.allowance
        run = Splitting(form, penalty * total, start, attempt.careful)
        run.run(tol, steps, attempt.patience, progress)
        self._iterate, self._penalty = run.iterate, penalty
        theta = self._theta = form.to_theta(run.best.point, run.best.right)
        gap, objective = _certificate(self._data, theta, penalty)
        rank = len(run.best.values)
        return ThetaFit(theta.copy(), rank, gap, bool(gap <= tol), penalty, objective, run.steps)


def _certificate(data: Observations, theta: Floats, penalty: float) -> tuple[float, float]:
    """The gap and the objective from the observations themselves, whatever form found Θ."""
    residuals = data.rewards - data.predict(theta)
    weighted = residuals * (data.weights / data.weights.sum())
    neg_gradient = data.correlate(weighted)
    loss = float(np.vdot(weighted, residuals)) / 2
    penalty_term = penalty * float(np.linalg.svd(theta, compute_uv=False).sum())
    dual_norm = spectral_norm(neg_gradient, len(neg_gradient)) / penalty
    gap = relative_gap(loss, penalty_term, float(np.vdot(neg_gradient, theta)), dual_norm)
    return gap, loss + penalty_term


def _checked_start(warm: ArrayLike, data: Observations) -> Floats:
    theta = finite_array(warm, "starting coefficients")
    if theta.shape != data.theta_shape:
        raise InputError(f"The warm start has shape {theta.shape}, but Θ is {data.theta_shape}.")
    return theta
