"""The settings and the result of replaying history with HiCCAB in charge."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, ratio
from hicoab_core.errors import InputError
from hicoab_core.evidence.verdict import Assessment
from hicoab_core.features.choices import require_choice, require_number, require_whole
from hicoab_core.paper.bandit.settings import Exploration, PolicySettings
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.planning.stage import PlanInputs
from hicoab_core.sales.history import PERIODS_PER_YEAR, PeriodLength, Reward

Space = Literal["shelves", "box", "ball", "arms"]
Noise = Literal["isotropic", "coordinate"]
PenaltyRule = Literal["paper", "cross-validated"]
Variant = Literal["published", "optimistic-blend"]

SIMULATED = "Simulated under the fitted model"
EVERY_LOCATION = -1
# The percentiles over trials that the paper draws.
BAND = (5, 95)
PAPER_INITIAL_PERIODS = 100
# Refitting in every period, as Algorithm 1 does, would keep the user waiting for little gain.
USUAL_REFITS = 20
# The prices tried for each line. A plan tries more, but a replay plans every period.
RUNGS = 7
# More curves than this cannot be told apart on one chart.
MOST_KEPT_RUNS = 5


@dataclass(frozen=True)
class ReplaySpec:
    """The settings of a replay. None leaves a choice to suit the history.

    Attributes
    ----------
    initial_periods
        The paper's t_init: the periods of history that HiCCAB starts from.
    variance
        The paper's h, for "isotropic" noise. "coordinate" noise follows each column's own spread.
    exponent
        Period t explores when it is the whole part of some w ** exponent.
    penalty_rule, penalty_constant
        λ₀ by the paper's formula with this constant, or by plain cross-validation.
    refit_every
        Periods between refits. Algorithm 1 has 1; more is quicker and learns later.
    variant
        "optimistic-blend" is the Lab's rival to Algorithm 1, for the paper's method: it explores
        by optimism in place of noise, and mixes in a sparse estimate of Θ.
    practical, decisions, largest_move
        Rules to try in place of the plan's, so that a what-if replay leaves the plan as it is.
    review_every
        Periods between reviews of the shelves under practical rules. None is about a month.
    tries
        The most changes that an exploring period tries under practical rules.
    """

    space: Space = "shelves"
    initial_periods: int | None = None
    explore: bool = True
    noise: Noise = "coordinate"
    variance: float = 0.1
    exponent: float = 1.5
    penalty_rule: PenaltyRule = "cross-validated"
    penalty_constant: float = 2.0
    refit_every: int | None = None
    trials: int = 10
    seed: int = 0
    variant: Variant = "published"
    practical: bool | None = None
    decisions: int | None = None
    largest_move: float | None = None
    review_every: int | None = None
    tries: int = 5

    def __post_init__(self) -> None:
        require_choice("The action space", self.space, Space)
        require_choice("The variant", self.variant, Variant)
        require_choice("The noise form", self.noise, Noise)
        require_choice("The rule for λ₀", self.penalty_rule, PenaltyRule)
        require_whole("The number of starting periods", self.initial_periods, 2)
        require_whole("The number of periods between refits", self.refit_every, 1)
        require_whole("The number of trials", self.trials, 1, 10_000)
        require_whole("The seed", self.seed, 0)
        require_whole("The number of periods between reviews", self.review_every, 1)
        require_whole("The number of changes tried when exploring", self.tries, 1)
        self.applied_to(PlanSpec())
        require_number("The exploration variance", self.variance, "above zero")
        require_number("The constant in λ₀", self.penalty_constant, "above zero")
        if not 1 < self.exponent < math.inf:
            raise InputError(f"The exploration exponent is {self.exponent}. Use more than 1.")

    def applied_to(self, plan: PlanSpec) -> PlanSpec:
        """Return the rules that the replay follows: the plan's, but for those set here."""
        return replace(
            plan,
            practical=plan.practical if self.practical is None else self.practical,
            decisions=plan.decisions if self.decisions is None else self.decisions,
            largest_move=plan.largest_move if self.largest_move is None else self.largest_move,
        )

    def review_interval(self, period_length: PeriodLength) -> int:
        return self.review_every or round(PERIODS_PER_YEAR[period_length] / 12)

    def start(self, period_count: int) -> int:
        """How many of the periods with sales come before the replay."""
        start = self.initial_periods or min(PAPER_INITIAL_PERIODS, max(period_count // 3, 4))
        if start >= period_count:
            raise InputError(
                f"The replay starts after {start} periods, but the history has only "
                f"{period_count}. Start from fewer periods."
            )
        return start

    def refit_interval(self, replayed_count: int) -> int:
        return self.refit_every or math.ceil(replayed_count / USUAL_REFITS)

    def policy_settings(self, period_count: int) -> PolicySettings:
        noise: Exploration = "fixed" if self.noise == "isotropic" else "per-coordinate"
        if blend := self.variant == "optimistic-blend":
            noise = "optimistic"
        return PolicySettings(
            initial_periods=self.start(period_count),
            penalty_rule="residual" if self.penalty_rule == "paper" else "cross-validated",
            penalty_constant=self.penalty_constant,
            exploration=noise if self.explore else "none",
            variance=self.variance,
            exponent=self.exponent,
            blend_sparse=blend,
        )


@dataclass(frozen=True)
class ReplayInputs:
    """Every choice that a `Replay` depends on. `plan` holds the rules and the method's fit."""

    spec: ReplaySpec
    plan: PlanInputs


@dataclass(frozen=True, eq=False)
class Replay:
    """Expected rewards under the fitted model, summed over locations, in each replayed period.

    Attributes
    ----------
    expected
        HiCCAB's, with shape (trials finished, periods).
    historical, clairvoyant
        Those of the actions that were run, and of the best actions under the fitted model.
    shelves
        The first trial's choices: `period`, `location` (or `EVERY_LOCATION`), `product`, `price`.
        Empty where actions are not real shelves.
    actions
        Where they are not: `period`, `column`, and its `chosen` and `historical` values.
    ceilings
        Each trial's own best rewards, where trials differ in them. `clairvoyant` is their mean.
    cells
        The mean gain by `period` and `location`, with the fields of `Breakdown`. What
        the model cannot predict is NaN. Empty in a replay saved before gains were broken down.
    aim
        What the rewards are, if not the recipe's reward.
    spec, rules
        The settings and the rules that it ran with. None in a replay saved before these were kept.
    exploration_costs
        In each period, how much more the best known shelves would have earned than those tried.
    estimates
        A few of the first trial's models, by the period from which each held.
    unconstrained
        One more run with none of the user's rules, where there are any.
    """

    periods: Ints
    expected: Floats
    historical: Floats
    clairvoyant: Floats
    exploring: Bools
    shelves: pd.DataFrame
    assessment: Assessment
    actions: pd.DataFrame = field(default_factory=pd.DataFrame)
    refit_every: int = 1
    notes: tuple[str, ...] = ()
    label: str = SIMULATED
    ceilings: Floats | None = None
    cells: pd.DataFrame = field(default_factory=pd.DataFrame)
    aim: Reward | None = None
    spec: ReplaySpec | None = None
    rules: PlanSpec | None = None
    exploration_costs: Floats | None = None
    estimates: dict[int, Any] = field(default_factory=dict)
    unconstrained: "Replay | None" = None

    @property
    def trials(self) -> int:
        return len(self.expected)

    @property
    def gain_curves(self) -> Floats:
        """Each trial's cumulative gain over history, as a fraction."""
        return self._cumulative_gain(self.expected)

    @property
    def ceiling_curve(self) -> Floats:
        return self._cumulative_gain(self.clairvoyant)

    @property
    def regret_curves(self) -> Floats:
        """Each trial's time-averaged regret, in money a period."""
        best = self.clairvoyant if self.ceilings is None else self.ceilings
        return _running_mean(best - self.expected)

    @property
    def historical_regret_curve(self) -> Floats:
        return _running_mean(self.clairvoyant - self.historical)

    @property
    def gain(self) -> float:
        return float(self.gain_curves[:, -1].mean())

    @property
    def gain_low(self) -> float:
        return float(band(self.gain_curves)[0][-1])

    @property
    def gain_high(self) -> float:
        return float(band(self.gain_curves)[1][-1])

    @property
    def regret(self) -> float:
        return float(self.regret_curves[:, -1].mean())

    @property
    def historical_regret(self) -> float:
        return float(self.historical_regret_curve[-1])

    def gain_in(self, steps: slice) -> float:
        """Return the mean gain over some of the replayed periods, as a fraction."""
        run = self.historical[steps].sum()
        return float((self.expected.mean(axis=0)[steps].sum() - run) / max(abs(run), 1e-9))

    def _cumulative_gain(self, rewards: Floats) -> Floats:
        # Profit can be negative, and earning more must still read as a gain.
        extra = np.cumsum(rewards - self.historical, axis=-1)
        return ratio(extra, np.abs(np.cumsum(self.historical)))


def latest_runs(*runs: Replay) -> tuple[Replay, ...]:
    """Return the last few of `runs` that differ in their settings, with only their curves."""
    empty, distinct = pd.DataFrame(), list[Replay]()
    for run in runs:
        distinct = [kept for kept in distinct if (kept.spec, kept.rules) != (run.spec, run.rules)]
        curves = replace(run, shelves=empty, actions=empty, cells=empty)
        distinct.append(replace(curves, estimates={}, unconstrained=None))
    return tuple(distinct[-MOST_KEPT_RUNS:])


def _running_mean(values: Floats) -> Floats:
    return np.cumsum(values, axis=-1) / np.arange(1, values.shape[-1] + 1)


def band(curves: Floats) -> tuple[Floats, Floats]:
    """The 5th and 95th percentiles over trials."""
    low, high = np.percentile(curves, BAND, axis=0)
    return low, high
