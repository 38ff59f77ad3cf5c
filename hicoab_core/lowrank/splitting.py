"""Douglas–Rachford splitting between the squared loss and the nuclear norm.

With Θ = shrink(v, λ/ρ), one step is v ← v + (H + ρI)⁻¹ (−∇f(Θ) − ρ(v − Θ)). The bracket is zero
exactly at the optimum, so an approximate inverse changes the speed but never the answer.
"""

from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lowrank.anderson import Anderson
from hicoab_core.lowrank.nuclear import LowRank, relative_gap, shrink, spectral_norm
from hicoab_core.lowrank.quadratics.form import Quadratic
from hicoab_core.progress import Progress

# Over-relaxation: each step goes this much further than the plain one.
_RELAXATION = 1.6
_CHECK_AT_LEAST_EVERY = 10
# ρ is reviewed at growing intervals, and changed only if it is out by more than the band.
_FIRST_REVIEW = 6
_REVIEW_GROWTH = 1.8
_RHO_BAND = 2.5
# How far a step may outgrow the one before it, with and without mixing.
_MIXED_GROWTH, _PLAIN_GROWTH = 2.0, 1.05
# A form whose stiffness has been raised this far is not distrusted any further.
_STIFFEST = 16
# An objective that falls to this share of itself has made progress.
_LOWER = 0.99


@dataclass(frozen=True, eq=False)
class Iterate:
    """An estimate, a subgradient of the nuclear norm there, and the ρ that was in use."""

    estimate: Floats
    subgradient: Floats
    rho: float


class Splitting:
    """One run of the splitting, on the form's loss (a sum, not a mean) plus `penalty`·‖Θ‖*.

    Attributes
    ----------
    best, gap, iterate : the estimate with the least gap so far, that gap, and where to resume.
    """

    _point: Floats
    _size: float

    def __init__(self, form: Quadratic, penalty: float, start: Iterate, careful: bool) -> None:
        self._form, self._penalty, self._careful = form, penalty, careful
        self._mixer = Anderson(start.estimate.size, form.rows * start.estimate.shape[1])
        self._restart(start)
        self._reviewed = start
        self._gap_per_step = 0.0
        self.gap = self._latest = np.inf
        self.steps = 0

    def run(self, tol: float, most_steps: int, patience: int, progress: Progress) -> None:
        """Step until the gap is `tol`, or for `most_steps`, or until `patience` steps are idle."""
        checked = halved = 0
        to_halve = to_lower = np.inf
        review = _FIRST_REVIEW
        while True:
            self.steps += 1
            low, neg_gradient, step, size = self._evaluate()
            last = self.steps >= most_steps or self.steps - halved > patience
            # The certificate costs most of a step, so it waits until the step's size promises well.
            promising = self._gap_per_step * size <= 2 * tol
            if last or promising or self.steps - checked >= _CHECK_AT_LEAST_EVERY:
                self._certify(low, neg_gradient, size)
                checked = self.steps
                if last or self.gap <= tol:
                    return
                # Far from the optimum the gap can stay near 1 while the objective falls well.
                if self.gap < to_halve or self._latest < to_lower:
                    halved, to_halve, to_lower = self.steps, self.gap / 2, _LOWER * self._latest
                progress(min(max(np.log(self.gap) / np.log(tol), 0), 1), "Fitting")
            growth = _MIXED_GROWTH if self._mixer.mixing else _PLAIN_GROWTH
            if size > self._size * growth and self._retreat():
                continue
            if self.steps >= review:
                review = int(_REVIEW_GROWTH * self.steps) + 2
                if self._rebalance(low):
                    continue
            self._safe, self._size = (self._point, step), size
            self._point = self._mixer.propose(self._point, step)

    def _restart(self, start: Iterate) -> None:
        self._rho, self._inverse = start.rho, self._form.inverse(start.rho)
        self._point = start.estimate + start.subgradient * (self._penalty / start.rho)
        self._size = np.inf
        self._mixer.forget()

    def _evaluate(self) -> tuple[LowRank, Floats, Floats, float]:
        """The estimate at the current point, its negative gradient, and the step with its size."""
        form, rows = self._form, self._form.rows
        low = shrink(self._point, rows, self._penalty / self._rho, self._careful)
        neg_gradient = form.neg_gradient(low.point)
        step = self._inverse(neg_gradient - self._rho * (self._point[:rows] - low.point[:rows]))
        step *= _RELAXATION
        return low, neg_gradient, step, np.sqrt(abs(form.inner(step, step)))

    def _iterate(self, low: LowRank) -> Iterate:
        subgradient = (self._point - low.point) * (self._rho / self._penalty)
        return Iterate(low.point, subgradient, self._rho)

    def _certify(self, low: LowRank, neg_gradient: Floats, size: float) -> None:
        """Work out the estimate's gap, and keep the estimate if that is the least so far."""
        form, penalty_term = self._form, self._penalty * float(low.values.sum())
        loss, whole = form.loss(low.point, neg_gradient), form.complete(neg_gradient)
        dual_norm = spectral_norm(whole, form.rows) / self._penalty
        gap = relative_gap(loss, penalty_term, form.inner(whole, low.point), dual_norm)
        self._gap_per_step, self._latest = gap / size if size else 0.0, loss + penalty_term
        if gap < self.gap or self.gap == np.inf:
            self.best, self.gap, self.iterate = low, gap, self._iterate(low)

    def _retreat(self) -> bool:
        """Undo a step that grew, and return whether anything could be changed.

        The Anderson mixing is dropped if it was in use. Otherwise an approximate inverse is made
        stiffer.
        """
        point, step = self._safe
        if self._mixer.mixing:
            self._point = point + step
        elif self._form.exact or self._form.stiffness >= _STIFFEST:
            return False
        else:
            self._form.stiffness *= 2
            self._point, self._inverse = point, self._form.inverse(self._rho)
            self._size = np.inf
        self._mixer.forget()
        return True

    def _rebalance(self, low: LowRank) -> bool:
        """Review ρ, and return whether it was changed.

        It moves towards the rate at which the subgradient has been changing with the estimate.
        """
        form, now, before = self._form, self._iterate(low), self._reviewed
        self._reviewed = now
        primal, dual = now.estimate - before.estimate, now.subgradient - before.subgradient
        moved, turned = form.inner(primal, primal), form.inner(dual, dual)
        wanted = (
            self._penalty * np.sqrt(turned / moved) if moved > 0 and turned > 0 else self._rho * 10
        )
        if len(low.values):
            wanted = np.sqrt(wanted * self._penalty / low.values[len(low.values) // 2])
        wanted = max(wanted * (1 if form.exact else form.rho_bias), form.least_rho)
        wanted = np.clip(wanted, self._rho / 10, self._rho * 10)
        if 1 / _RHO_BAND < wanted / self._rho < _RHO_BAND:
            return False
        self._restart(Iterate(now.estimate, now.subgradient, float(wanted)))
        return True


def start_at(form: Quadratic, theta: Floats, penalty: float) -> Iterate:
    """An iterate to begin from at any Θ, zero included, with a ρ that suits its scale."""
    estimate = form.to_point(theta)
    neg_gradient = form.complete(form.neg_gradient(estimate))
    beyond = shrink(neg_gradient, form.rows, penalty).point
    values = np.linalg.svd(theta, compute_uv=False) if theta.any() else np.zeros(1)
    if values[0]:
        size = float(np.median(values[values > 1e-7 * values[0]]))
    else:
        # A line search along the gradient gives the scale of the solution.
        curvature = form.inner(
            neg_gradient[: form.rows] - form.neg_gradient(neg_gradient), neg_gradient
        )
        size = form.inner(neg_gradient, neg_gradient) ** 1.5 / curvature
    return Iterate(estimate, (neg_gradient - beyond) / penalty, max(penalty / size, form.least_rho))
