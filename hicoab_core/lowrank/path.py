"""Held-out fits: cross-validation along a path of penalties, and leaving one period out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hicoab_core.arrays import Floats, Ints
from hicoab_core.errors import InputError
from hicoab_core.lowrank.observations import Observations
from hicoab_core.lowrank.solver import Solver, ThetaFit
from hicoab_core.parallel import gather_tasks
from hicoab_core.progress import Progress, portion, silent

# Primes, so that the periods left out together share no weekday or month.
STRIDES = (23, 29, 37, 47, 61, 79, 101, 127, 251, 487)
ALWAYS_EXACT_UP_TO = 61
# Sharing refits may overstate the error rate by at most this fraction of itself.
LARGEST_BIAS = 0.0125
REFIT_TOLERANCE = 1e-3


@dataclass(frozen=True)
class CrossValidation:
    """Held-out error rates by penalty, the best penalty, and its held-out predictions.

    `predictions` is shaped like the rewards, and NaN in periods that no fold held out.
    """

    errors: Floats
    penalty: float
    predictions: Floats


def penalty_grid(data: Observations, count: int = 12, smallest: float = 1e-4) -> Floats:
    """Penalties falling geometrically from the largest useful one to `smallest` times it."""
    # Where nothing correlates with the rewards, every penalty gives Θ = 0.
    return (data.largest_penalty() or 1.0) * np.geomspace(1, smallest, count)


def cross_validate(
    data: Observations, folds: Sequence[Ints], penalties: Floats, tol: float = 1e-3
) -> CrossValidation:
    """Hold out each fold of period positions in turn, and score every penalty on it."""
    folds = [fold for fold in folds if data.within(fold).weights.any()]
    if len(folds) < 2:
        raise InputError(
            "There are too few periods to cross-validate: a fold must hold some out and leave "
            "some to fit on. Add history, or set the penalty by hand."
        )
    predictions = _held_out(data, folds, penalties, tol)
    errors = np.array([data.error_rate(predicted) for predicted in predictions])
    best = int(np.argmin(errors))
    return CrossValidation(errors, float(penalties[best]), predictions[best].copy())


@dataclass(frozen=True)
class LeaveOneOut:
    """Held-out predictions, shaped like the rewards, and the paper's error rate."""

    predictions: Floats
    error: float
    exact: bool


def leave_one_out(
    data: Observations,
    fit: ThetaFit,
    exact: bool = False,
    tol: float = 1e-4,
    progress: Progress = silent,
) -> LeaveOneOut:
    """Predict each period from a fit that never saw it, at the penalty of `fit`.

    Unless `exact`, periods a long stride apart share a refit, which stops at `REFIT_TOLERANCE`.
    Each is still predicted from all its neighbours. The stride is lengthened where the fit is so
    short of data that the other periods of a refit would be missed.
    """
    traded = np.unique(data.periods[data.weights.reshape(len(data.periods), -1).any(axis=1)])
    if len(traded) < 2:
        raise InputError("Leaving a period out needs at least two periods. Add more history.")

    def at_stride(stride: int, progress: Progress) -> LeaveOneOut:
        alone = stride >= len(traded)
        groups = [traded[first::stride] for first in range(min(stride, len(traded)))]
        refit_tol = tol if alone else max(tol, REFIT_TOLERANCE)
        (predictions,) = _held_out(data, groups, [fit.penalty], refit_tol, fit.theta, progress)
        return LeaveOneOut(predictions, data.error_rate(predictions), alone)

    if exact or len(traded) <= ALWAYS_EXACT_UP_TO:
        return at_stride(len(traded), progress)
    quick = at_stride(STRIDES[0], portion(progress, 0, 0.6))
    stride = _stride_needed(quick.error, data.error_rate(data.predict(fit.theta)))
    return quick if stride == STRIDES[0] else at_stride(stride, portion(progress, 0.6, 1))


def _stride_needed(held_out_error: float, fitted_error: float) -> int:
    """The shortest stride at which shared refits keep the bias under `LARGEST_BIAS`.

    A stride of k leaves out a share s = 1/k of the data. In least squares, that raises the error by
    the fraction s·(√(held-out error / fitted error) − 1).
    """
    enough = (
        stride
        for stride in STRIDES
        if held_out_error <= fitted_error * (1 + LARGEST_BIAS * stride) ** 2
    )
    return next(enough, STRIDES[-1])


def _held_out(
    data: Observations,
    folds: Sequence[Ints],
    penalties: Sequence[float] | Floats,
    tol: float,
    warm: Floats | None = None,
    progress: Progress = silent,
) -> Floats:
    """For each penalty, every fold's rewards as predicted by a fit without it, or else NaN."""
    refit = partial(_predict_without, data, penalties, tol, warm)
    results = gather_tasks(refit, folds, progress, "Leaving out each period")
    predictions = np.full((len(penalties), *data.rewards.shape), np.nan)
    for fold, predicted in zip(folds, results, strict=True):
        predictions[:, np.isin(data.periods, fold)] = predicted
    return predictions


def _predict_without(
    data: Observations, penalties: Iterable[float], tol: float, warm: Floats | None, fold: Ints
) -> Floats:
    solver = Solver(data.within(np.setdiff1d(data.periods, fold)), warm)
    held_out = data.within(fold)
    return np.array([held_out.predict(solver.fit(penalty, tol).theta) for penalty in penalties])
