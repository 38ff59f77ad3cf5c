"""Fits along a path of penalties, and the choice among them by cross-validation."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hicoab_core.arrays import Floats, Ints
from hicoab_core.errors import InputError
from hicoab_core.lowrank.observations import Observations
from hicoab_core.lowrank.solver import Solver, ThetaFit
from hicoab_core.parallel import map_tasks


@dataclass(frozen=True)
class CrossValidation:
    """Held-out error rates by penalty, the best penalty, and its held-out predictions.

    `predictions` is shaped like the rewards, and NaN in periods that no fold held out.
    """

    penalties: Floats
    errors: Floats
    penalty: float
    predictions: Floats


def penalty_grid(data: Observations, count: int = 12, smallest: float = 1e-4) -> Floats:
    """Penalties falling geometrically from the largest useful one to `smallest` times it."""
    # Where nothing correlates with the rewards, every penalty gives Θ = 0.
    return (data.largest_penalty() or 1.0) * np.geomspace(1, smallest, count)


def fit_path(
    data: Observations, penalties: Iterable[float], tol: float = 1e-4
) -> Iterator[ThetaFit]:
    """Fit each penalty in turn, starting from the fit before. Falling order is quickest."""
    solver = Solver(data)
    return (solver.fit(penalty, tol) for penalty in penalties)


def cross_validate(
    data: Observations, folds: Sequence[Ints], penalties: Floats, tol: float = 1e-3
) -> CrossValidation:
    """Hold out each fold of period positions in turn, and score every penalty on it."""
    penalties = np.asarray(penalties, dtype=float)
    if penalties.ndim != 1 or not penalties.size:
        raise InputError("Give a list of at least one penalty to choose from.")
    held_out = _held_out_rows(data, folds)
    predictions = np.full((len(penalties), *data.rewards.shape), np.nan)
    results = map_tasks(partial(_predict_along_path, data, penalties, tol), held_out)
    for rows, predicted in zip(held_out, results, strict=True):
        predictions[:, rows] = predicted
    errors = np.array([data.error_rate(predicted) for predicted in predictions])
    best = int(np.argmin(errors))
    return CrossValidation(penalties, errors, float(penalties[best]), predictions[best].copy())


def _held_out_rows(data: Observations, folds: Sequence[Ints]) -> list[Ints]:
    """The rows of each fold that holds any data, after checking that the folds are usable."""
    masks = [np.isin(data.periods, fold) for fold in folds]
    masks = [mask for mask in masks if data.weights[mask].any()]
    if not masks or not all(data.weights[~mask].any() for mask in masks):
        raise InputError(
            "There are too few periods to cross-validate: a fold must hold some out and leave "
            "some to fit on. Add history, or set the penalty by hand."
        )
    if np.sum(masks, axis=0).max() > 1:
        raise InputError("The folds overlap. Hold each period out at most once.")
    return [np.flatnonzero(mask) for mask in masks]


def _predict_along_path(data: Observations, penalties: Floats, tol: float, rows: Ints) -> Floats:
    """Predictions for `rows` at each penalty, from fits to all the other rows."""
    training = data.select(np.delete(np.arange(len(data.periods)), rows))
    held_out = data.select(rows)
    return np.array([held_out.predict(fit.theta) for fit in fit_path(training, penalties, tol)])
