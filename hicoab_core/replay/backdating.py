""" "Had we done this from March": a plan or a scenario, laid over the sales that followed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, ratio, sum_by
from hicoab_core.errors import InputError
from hicoab_core.evidence.verdict import Assessment
from hicoab_core.parallel import one_blas_thread
from hicoab_core.planning.changes import NO_PARTNER, changed_lines, partners
from hicoab_core.planning.practical.moves import Move
from hicoab_core.planning.results import Plan
from hicoab_core.planning.rules import require
from hicoab_core.planning.scenarios import Scenario
from hicoab_core.planning.stage import Stage
from hicoab_core.planning.whatif import WhatIf
from hicoab_core.replay.breakdown import Breakdown
from hicoab_core.replay.past_periods import Markets, PastPeriod, PastPeriods, doubt_periods
from hicoab_core.sales.history import LEAST_CUT, Reward, SalesHistory, Shelves

# A regular price this near to the one that a decision replaced takes the decided price itself.
SAME_PRICE = 0.02
ACCEPTED = "the accepted decisions"


@dataclass(frozen=True, eq=False)
class StandingChanges:
    """The move from `before` to `after`. Grids are (locations, products).

    `regular` holds the regular prices at the time, and `partner` the product with which each
    addition or removal trades its slot.
    """

    before: Shelves
    after: Shelves
    regular: Floats
    partner: Ints

    @classmethod
    def between(
        cls, before: Shelves, after: Shelves, regular: Floats, moves: Iterable[Move] = ()
    ) -> "StandingChanges":
        """Record the changes. Swaps are read from `moves`, or else paired by like prices."""
        moves = list(moves)
        added, dropped = after.offered & ~before.offered, before.offered & ~after.offered
        if not moves:
            return cls(before, after, regular, partners(np.median(regular, axis=0), added, dropped))
        partner = np.full(added.shape, NO_PARTNER)
        for move in moves:
            if move.kind == "swap":
                partner[move.lines] = move.subjects[::-1]
        return cls(before, after, regular, partner)

    def applied_to(self, then: PastPeriod) -> Shelves:
        """The shelves run in another period, with as many of the changes as were open then.

        Temporary cuts stay as they were run. Where the regular price was another, a new price moves
        in proportion.
        """
        run, before, after = then.shop.current, self.before, self.after
        on_cut = run.offered & (np.log(run.price / then.regular) < LEAST_CUT)
        offered = self._range(then)
        joined = offered & ~run.offered
        repriced = after.offered & ((after.price != before.price) | ~before.offered & joined)
        drift = then.regular / self.regular
        steady = np.abs(drift - 1) <= SAME_PRICE
        moved = np.round(after.price * drift, then.shop.decimals)
        elsewhere = np.where(moved > 0, moved, after.price)
        decided = np.where(steady, after.price, elsewhere)
        price = np.where(on_cut, np.minimum(run.price, decided), decided)
        relevered = (
            joined[..., None]
            | (after.levers != before.levers) & (after.offered & before.offered)[..., None]
        )
        return Shelves(
            offered,
            np.where(repriced & offered, price, run.price),
            np.where(relevered, after.levers, run.levers),
        )

    def _range(self, then: PastPeriod) -> Bools:
        """Return the changed range. A swap is made whole or not at all, to keep a shelf's size."""
        shop, stocked = then.shop, then.shop.current.offered
        added = self.after.offered & ~self.before.offered & ~stocked & shop.recent
        dropped = self.before.offered & ~self.after.offered & stocked
        possible = (added | dropped) & shop.trading[:, None]
        partner_too = np.take_along_axis(possible, np.maximum(self.partner, 0), axis=1)
        return stocked ^ (possible & (partner_too | (self.partner == NO_PARTNER)))


@dataclass(frozen=True)
class Backdating:
    """The question: what would have been earned from the period at position `start` on.

    It is asked of the named `scenario`, or of the plan if no scenario is named.
    """

    start: int
    scenario: str = ""

    @classmethod
    def of(cls, history: SalesHistory, start: str, scenario: str = "") -> "Backdating":
        """Read the question. `start` is an ISO date or month, or the file's number for a period."""
        periods = np.arange(history.period_count + 1)
        first, last = history.period_labels(periods[[0, -2]])
        try:
            if history.first_number is not None:
                at = int(start) - history.first_number
            else:
                day = pd.to_datetime(start, format="ISO8601")
                at = int(history.dates(periods).searchsorted(day))
                at = -1 if day.to_period("M") < history.start.to_period("M") else at
        except (ValueError, TypeError, AttributeError) as error:
            form = "a date like 2024-03-01" if history.first_number is None else "a period's number"
            raise InputError(f"Cannot start from “{start}”. Give {form}.") from error
        require(
            0 <= at < history.period_count,
            f"Cannot start from {start}: the sales run from {first} to {last}. Start within them.",
        )
        return cls(at, scenario)


@dataclass(frozen=True, eq=False)
class Backdated:
    """What a plan or a scenario would have earned, had it started earlier.

    `cells` is as a replay's, but starts from the takings on record and not from the model's.
    `name` says what was backdated. `low` and `high` are the 90% interval of the `gain`, in money.
    `in_force` is the share of its changed lines that differ from what was run, in the mean period.
    """

    name: str
    reward: Reward
    cells: pd.DataFrame
    low: float
    high: float
    in_force: float
    assessment: Assessment

    @property
    def gain(self) -> float:
        return float(self.cells[["range", "price"]].sum().sum())


@dataclass(frozen=True, eq=False)
class _Proposal:
    """The changes to backdate. `trust` is the part of their gain left once optimism is off."""

    name: str
    stage: Stage
    changes: StandingChanges
    trust: float
    assessment: Assessment


@one_blas_thread()
def backdate(
    stage: Stage, plan: Plan | None, scenarios: Sequence[Scenario], asked: Backdating
) -> Backdated | None:
    """Lay a scenario or the plan over the later sales. Return None if it no longer exists.

    Of a plan it takes the accepted decisions, or all of them if none is accepted.
    """
    scenario = next((each for each in scenarios if each.name == asked.scenario), None)
    if scenario is not None:
        proposal = _of_scenario(stage, plan, scenario)
    elif plan is not None and not asked.scenario:
        proposal = _of_plan(stage, plan)
    else:
        return None
    stage, changes = proposal.stage, proposal.changes
    traded = np.unique(stage.offers.period)
    periods = traded[traded >= min(asked.start, traded[-1])]
    past = PastPeriods(stage.shop, stage.offers, stage.spec, stage.fit.model.shares.frame.lines)
    markets = Markets(stage.fit.model, stage.shop, stage.reward)
    decided = changed_lines(changes.before, changes.after)
    rows, made = [], []
    for period in periods.tolist():
        then = past.at(period)
        run, shelves = then.shop.current, changes.applied_to(then)
        modelled = Breakdown.between(markets.at(then), run, shelves, then.shop.cost, stage.reward)
        rows.append(_from_the_books(modelled, then, stage.reward))
        made.append(changed_lines(run, shelves)[decided].sum() / max(decided.sum(), 1))
    grid = Breakdown.combined(rows, np.stack)
    gains = grid.gain.sum(axis=1)
    if gains.sum() > 0:
        gains *= proposal.trust
        grid = grid.resized(gains, stage.reward)
    reach = []
    for then in map(past.at, doubt_periods(periods)):
        gain = markets.gain_model(then).gain(then.shop.current, changes.applied_to(then))
        reach.append((gain.low - gain.gain, gain.high - gain.gain))
    low, high = gains.sum() + np.mean(reach, axis=0) * abs(grid.run.sum())
    cells = grid.table(periods)
    return Backdated(
        proposal.name, stage.reward, cells, low, high, float(np.mean(made)), proposal.assessment
    )


def plan_name(plan: Plan) -> str:
    return ACCEPTED if any(d.status == "accepted" for d in plan.decisions) else "the plan"


def _of_plan(stage: Stage, plan: Plan) -> _Proposal:
    name, shelves, assessment = plan_name(plan), plan.planned, plan.assessment
    if name == ACCEPTED:
        shelves = plan.accepted(stage.history)
        assessment = stage.assess(
            (plan.current, shelves), stage.gain_model.gain(plan.current, shelves)
        )
    moves = (Move.of(stage.history, decision.action) for decision in plan.decisions)
    changes = StandingChanges.between(plan.current, shelves, stage.regular, filter(None, moves))
    trust = stage.trust((plan.current, plan.planned), plan.gain)
    return _Proposal(name, stage, changes, trust, assessment)


def _of_scenario(stage: Stage, plan: Plan | None, scenario: Scenario) -> _Proposal:
    """Return a scenario's changes, less its context: the past had its own weather and holidays."""
    what_if = WhatIf(stage, plan)
    outcome = what_if.outcome(replace(scenario, context={}))
    spec = replace(stage.spec, periods_ahead=scenario.plan.periods_ahead)
    stage = replace(
        stage.with_spec(spec), history=outcome.history, new_products=scenario.new_products
    )
    regular = np.where(stage.shop.on_record, stage.regular, stage.shop.usual_price)
    changes = StandingChanges.between(outcome.current, outcome.shelves, regular)
    trust = stage.trust((outcome.current, outcome.shelves), outcome.gain)
    return _Proposal(f"“{scenario.name}”", stage, changes, trust, outcome.assessment)


def _from_the_books(modelled: Breakdown, then: PastPeriod, reward: Reward) -> Breakdown:
    """Start from what each location really took, and scale its gains by as much as its revenue."""
    sales, count = then.sales, len(modelled.run)
    revenue = sum_by(sales.location, sales.revenue, count)
    goods = sum_by(
        sales.location, sales.units * then.shop.cost[sales.location, sales.product], count
    )
    scaled, profit = modelled.scaled(ratio(revenue, modelled.revenue)), revenue - goods
    return replace(scaled, run=profit if reward == "profit" else revenue, profit=profit)
