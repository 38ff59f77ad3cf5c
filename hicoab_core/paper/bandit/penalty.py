"""Algorithm 1's starting penalty, λ₀."""

import math

import numpy as np

from hicoab_core.lowrank.folds import time_blocks
from hicoab_core.lowrank.observations import Observations
from hicoab_core.lowrank.path import cross_validate, penalty_grid
from hicoab_core.lowrank.solver import solve
from hicoab_core.paper.bandit.settings import PolicySettings

_FOLDS = 5
# Penalties whose errors are within this ratio of the best are taken as tied.
_NEAR_TIE = 1.01
# Above this many observations, cross-validation is steady enough to be taken at its word.
_FEW_OBSERVATIONS = 50
# Tuned on Simulation I and on noisy low-rank problems, seeds 0 to 39.
_CAP_SHARE = 0.3
_CLEAR_T_STATISTIC = 3.0


def initial_penalty(data: Observations, settings: PolicySettings) -> float:
    """λ₀ from the first periods, by the rule in `settings`."""
    if settings.initial_penalty is not None:
        return settings.initial_penalty
    first_penalty = _initial_fit_penalty(data, settings.tol)
    cross_validated = first_penalty * math.sqrt(len(data.periods))
    if settings.penalty_rule == "cross-validated":
        return cross_validated
    first_theta = solve(data, first_penalty, settings.tol).theta
    misses = np.abs(data.predict(first_theta) - data.rewards) * data.weights / data.weights.sum()
    # The formula gives zero when every reward is zero, and the solver needs a positive penalty.
    size = float(np.linalg.norm(data.correlate(misses), 2))
    return settings.penalty_constant * size or cross_validated


def _initial_fit_penalty(data: Observations, tol: float) -> float:
    """The penalty of the initial fit: cross-validation's choice, capped where rows are few.

    With fewer rows than unknowns, one badly extrapolated row can make a penalty that erases the
    signal look best. λ₀ is never revisited, so the policy would then stall for good. Such a fit
    leaves out one period at a time, and passes the cap only on a clear paired t-test.
    """
    seen, grid = data.weights > 0, penalty_grid(data)
    few = seen.sum() <= min(math.prod(data.theta_shape), _FEW_OBSERVATIONS)
    folds = time_blocks(data.periods, len(data.periods) if few else _FOLDS)
    path = cross_validate(data, folds, grid, tol)
    # With few observations the error is flat all the way down to a fit that interpolates them,
    # whose residuals would make λ₀ vanish. So near-ties go to the larger penalty.
    chosen = float(grid[path.errors <= _NEAR_TIE * path.errors.min()].max())
    if not few:
        return chosen
    cap = max(_CAP_SHARE * _typical_strength(data) * grid[0], grid[-1])
    if chosen <= cap:
        return chosen
    capped = cross_validate(data, folds, np.array([cap]), tol).predictions
    worse = ((capped - data.rewards) ** 2 - (path.predictions - data.rewards) ** 2)[seen]
    clear = worse.mean() > _CLEAR_T_STATISTIC * worse.std() / math.sqrt(len(worse) - 1)
    return chosen if clear else float(cap)


def _typical_strength(data: Observations) -> float:
    """The median non-zero eigenvalue of a panel's Gram matrix, over the largest."""
    period, location = np.nonzero(data.weights)
    actions, contexts = data.actions[period], data.contexts[period, location]
    values = np.linalg.eigvalsh((actions @ actions.T) * (contexts @ contexts.T))
    values = values[values > 1e-10 * values[-1]]
    return float(np.median(values) / values[-1]) if len(values) else 1.0
