"""The choices that Algorithm 1 leaves to its user, and the starting penalty λ₀ that they set."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

import numpy as np

from hicoab_core.errors import InputError
from hicoab_core.lowrank.folds import time_blocks
from hicoab_core.lowrank.observations import Observations
from hicoab_core.lowrank.path import cross_validate, penalty_grid
from hicoab_core.lowrank.solver import solve

PenaltyRule = Literal["residual", "cross-validated"]
Exploration = Literal["fixed", "per-coordinate", "optimistic", "none"]
_FOLDS = 5
# Penalties whose errors are within this ratio of the best are taken as tied.
_NEAR_TIE = 1.01
# Above this many observations, cross-validation is steady enough to be taken at its word.
_FEW_OBSERVATIONS = 50
# Tuned on Simulation I and on noisy low-rank problems, seeds 0 to 39.
_CAP_SHARE = 0.3
_CLEAR_T_STATISTIC = 3.0


@dataclass(frozen=True)
class PolicySettings:
    """Settings of the HiCCAB policy. The defaults are Algorithm 1 of the paper.

    Parameters
    ----------
    initial_periods : int
        The paper's t_init. Until this many periods are seen, actions are random.
    penalty_rule : {"residual", "cross-validated"}
        How λ₀ is set; later penalties are λ₀/√t. Both rules begin with a cross-validated initial
        fit. "residual" is the paper's formula on its residuals, and "cross-validated" starts
        from its own penalty.
    penalty_constant : float
        The constant in the paper's formula.
    initial_penalty : float, optional
        λ₀ itself, in place of either rule.
    exploration : {"fixed", "per-coordinate", "optimistic", "none"}
        The noise added in exploration periods. "fixed" has variance `variance` in every
        coordinate, and "per-coordinate" has the variance of the actions so far. "optimistic" is
        not the paper's: every period, it favours the kinds of action that were tried least.
    variance : float
        The paper's h.
    exponent : float
        Exploration follows the periods ⌊w^exponent⌋, for w = 1, 2, ...
    tol : float
        The relative duality gap at which each refit stops.
    blend_sparse : bool
        Not the paper's: mix in a sparse estimate of Θ, as far as it has predicted better.
    """

    initial_periods: int = 100
    penalty_rule: PenaltyRule = "residual"
    penalty_constant: float = 2.0
    initial_penalty: float | None = None
    exploration: Exploration = "fixed"
    variance: float = 0.1
    exponent: float = 1.5
    tol: float = 1e-3
    blend_sparse: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.initial_periods, Integral) or self.initial_periods < 2:
            raise InputError("initial_periods must be a whole number of at least 2.")
        for name, choices in (("penalty_rule", PenaltyRule), ("exploration", Exploration)):
            if getattr(self, name) not in get_args(choices):
                raise InputError(f"{name} must be one of: {', '.join(get_args(choices))}.")
        floors = {"penalty_constant": 0, "variance": 0, "exponent": 1, "tol": 0}
        if self.initial_penalty is not None:
            floors["initial_penalty"] = 0
        for name, floor in floors.items():
            value = getattr(self, name)
            if not isinstance(value, Real) or not floor < float(value) < math.inf:
                raise InputError(f"{name} must be a finite number above {floor}.")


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
