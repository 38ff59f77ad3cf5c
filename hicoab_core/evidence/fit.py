"""What goes into a fit and what comes out, whichever method makes it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Literal, TypeVar

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, ratio
from hicoab_core.evidence.verdict import Assessment
from hicoab_core.features.choices import require_number, require_whole
from hicoab_core.features.columns import Column
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.sales.history import OfferRule, Reward

Method = Literal["lines", "paper"]
Forecast = Literal["predicted", "baseline"]
Model = TypeVar("Model")
Actions = TypeVar("Actions")

# Singular values this far below the largest are rounding error, not factors.
_RANK_TOLERANCE = 1e-8


@dataclass(frozen=True)
class FitSpec:
    """The solver's settings.

    `penalty` is λ, which is chosen on blocks of time where it is None. `tol` is the relative
    duality gap at which the solver stops.
    """

    penalty: float | None = None
    exact_loo: bool = False
    tol: float = 1e-4
    seed: int = 0

    def __post_init__(self) -> None:
        require_number("The penalty", self.penalty, "above zero")
        require_number("The tolerance", self.tol, "between 0 and 1", "0.0001")
        require_whole("The seed", self.seed, 0)


@dataclass(frozen=True)
class FitInputs(Generic[Actions]):
    """Every choice that a `Fit` depends on. `actions` is the method's own encoding of a shelf."""

    reward: Reward
    offer: OfferRule
    actions: Actions
    contexts: ContextSpec
    spec: FitSpec


def error_rate(table: pd.DataFrame, forecast: Forecast = "predicted") -> float:
    """The paper's error rate, Σ(y − ŷ)² / Σy². NaN where nothing was sold."""
    actual, error = table["actual"].to_numpy(), (table["actual"] - table[forecast]).to_numpy()
    return float(ratio(np.sum(error**2), np.sum(actual**2), np.nan))


def wape(table: pd.DataFrame, forecast: Forecast = "predicted") -> float:
    """Weighted absolute percentage error, Σ|y − ŷ| / Σ|y|. NaN where nothing was sold."""
    actual, error = table["actual"].to_numpy(), (table["actual"] - table[forecast]).to_numpy()
    return float(ratio(np.abs(error).sum(), np.abs(actual).sum(), np.nan))


@dataclass(frozen=True, eq=False)
class Validation:
    """Predictions of sales that the model had not seen.

    Each table has a row for each location in each held-out period, with the columns `period`,
    `location`, `actual`, `predicted` and `baseline` (a forecast that knows no actions).

    Attributes
    ----------
    loo
        One period left out at a time.
    blocks
        One block of time left out at a time.
    forward
        The last periods, predicted from those before.
    exact
        Whether `loo` comes from full refits rather than an approximation.
    track_record
        Real changes in the blocks, predicted against realised. Only the default method has one.
    block_losses, forward_losses
        The `loss` and `baseline_loss` in each `period`, at each `level`: "lines" or "categories".
        They are empty for the paper's method, and for older fits.
    """

    loo: pd.DataFrame
    blocks: pd.DataFrame
    forward: pd.DataFrame
    exact: bool
    track_record: pd.DataFrame = field(default_factory=pd.DataFrame)
    block_losses: pd.DataFrame = field(default_factory=pd.DataFrame)
    forward_losses: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def loo_error(self) -> float:
        return error_rate(self.loo)

    @property
    def baseline_error(self) -> float:
        return error_rate(self.loo, "baseline")

    @property
    def forward_wape(self) -> float:
        return wape(self.forward)

    @property
    def forward_baseline_wape(self) -> float:
        return wape(self.forward, "baseline")


@dataclass(frozen=True, eq=False)
class Fit(Generic[Model]):
    """A fitted Θ with the evidence for it.

    Attributes
    ----------
    model
        What predicts rewards: a `LineModel` or a `PaperModel`, as `method` says.
    theta
        Shape (action columns, context columns).
    theta_draws
        Block-bootstrap refits, shape (draws, action columns, context columns).
    penalty_path
        The penalties tried, with the columns `penalty`, `error` and `rank`.
    gap
        The relative duality gap that certifies `theta`.
    notes
        What the user should know about this fit, in plain words.
    """

    method: Method
    model: Model
    theta: Floats
    action_columns: tuple[Column, ...]
    context_columns: tuple[Column, ...]
    theta_draws: Floats
    penalty: float
    penalty_path: pd.DataFrame
    gap: float
    converged: bool
    validation: Validation
    assessment: Assessment
    notes: tuple[str, ...] = ()

    @cached_property
    def singular_values(self) -> Floats:
        """The non-zero singular values of Θ, largest first."""
        values = np.linalg.svd(self.theta, compute_uv=False)
        return values[values > _RANK_TOLERANCE * values.max(initial=0.0)]

    @property
    def rank(self) -> int:
        return len(self.singular_values)
