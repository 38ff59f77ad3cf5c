"""The choices that Algorithm 1 leaves to its user."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

from hicoab_core.errors import InputError

PenaltyRule = Literal["residual", "cross-validated"]
Exploration = Literal["fixed", "per-coordinate", "optimistic", "none"]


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
