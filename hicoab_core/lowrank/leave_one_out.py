"""Leave one period out, with all its locations, and predict it."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from hicoab_core.arrays import Floats, Ints
from hicoab_core.errors import InputError
from hicoab_core.lowrank.observations import Observations
from hicoab_core.lowrank.solver import ThetaFit, solve
from hicoab_core.parallel import map_tasks
from hicoab_core.progress import Progress, portion, silent

# Primes, so that the periods left out together share no weekday or month.
STRIDES = (23, 29, 37, 47, 61, 79, 101, 127, 251, 487)
ALWAYS_EXACT_UP_TO = 61
# Sharing refits may overstate the error rate by at most this fraction of itself.
LARGEST_BIAS = 0.0125
REFIT_TOLERANCE = 1e-3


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
        predictions = _held_out(data, fit, refit_tol, groups, progress)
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
    data: Observations, fit: ThetaFit, tol: float, groups: list[Ints], progress: Progress
) -> Floats:
    """Predictions shaped like the rewards, from one refit without each group of periods."""
    held = [np.flatnonzero(np.isin(data.periods, group)) for group in groups]
    results = map_tasks(partial(_predict_without, data, fit, tol), held)
    predictions = np.zeros(data.rewards.shape)
    for done, (rows, predicted) in enumerate(zip(held, results, strict=True), start=1):
        predictions[rows] = predicted
        progress(done / len(held), "Leaving out each period")
    return predictions


def _predict_without(data: Observations, fit: ThetaFit, tol: float, rows: Ints) -> Floats:
    training = data.select(np.delete(np.arange(len(data.periods)), rows))
    return data.select(rows).predict(solve(training, fit.penalty, tol, fit.theta).theta)
