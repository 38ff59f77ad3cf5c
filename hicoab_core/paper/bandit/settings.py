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

    Attributes
    ----------
    initial_periods : t_init. Until this many periods are seen, actions are random.
    penalty_rule : How λ₀ is set; later penalties are λ₀/√t. "residual" is the paper's formula
        on the residuals of a cross-validated pilot fit. "cross-validated" starts from the
        pilot's own penalty.
    penalty_constant : The constant in the paper's formula.
    initial_penalty : λ₀ itself, in place of either rule.
    exploration : The noise added in exploration periods. "fixed" has variance `variance` in
        every coordinate; "per-coordinate" has the variance of the actions so far. "optimistic"
        is not the paper's: every period, it favours the kinds of action that were tried least.
    variance : h.
    exponent : Exploration follows the periods ⌊w^exponent⌋, w = 1, 2, ...
    tol : The relative duality gap at which each refit stops.
    blend_sparse : Not the paper's: mix in a sparse estimate of Θ as far as it has predicted better.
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
