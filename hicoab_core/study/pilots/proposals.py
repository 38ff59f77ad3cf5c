"""What a study should test, and the test of it."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.demand.gain import Gain
from hicoab_core.demand.market import Market
from hicoab_core.errors import InputError
from hicoab_core.evidence.checks import LEAST_PRICE_SPREAD, price_spread
from hicoab_core.features.choices import require_known
from hicoab_core.features.regular_prices import todays_regular_prices
from hicoab_core.features.shelves import Shelves
from hicoab_core.pilots.change import TwoShelves
from hicoab_core.pilots.design import Proposal, design_pilot
from hicoab_core.pilots.inference import LiftInterval
from hicoab_core.pilots.layouts import Setting
from hicoab_core.pilots.record import Pilot, PilotSpec, Subject
from hicoab_core.pilots.trials import TrialGround, between_sales
from hicoab_core.planning.margins import typical_costs
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.planning.today import opening_period, todays_shelves
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.limits import FEWEST_PERIODS
from hicoab_core.study.plan.results import Plan
from hicoab_core.study.plan.stage import Stage
from hicoab_core.study.plan.whatif import WhatIf

if TYPE_CHECKING:
    from hicoab_core.study.study import Study

# Products count as independent if the rest win back less than this part of a lost one's sales.
MOST_DIVERSION = 0.15
NAMES = {"plan": "The plan", "prices": "Price trial", "range": "Range trial"}


def drafted(study: "Study", spec: PilotSpec, progress: Progress = silent) -> Pilot:
    """The test that `spec` asks for. It is not yet part of the study."""
    proposal = _proposal(study, spec, portion(progress, 0, 0.7))
    return design_pilot(study.offers, proposal, spec, portion(progress, 0.7, 1))


def prices_want_a_trial(study: "Study") -> bool:
    """Whether prices have never really moved, or one trial of them has settled nothing."""
    trials = _price_trials(study)
    if trials:
        return len(trials) == 1 and trials[0].finding != "worked" and trials[0].measure == "revenue"
    offers = study.offers
    untested = min((p.first_period(study.history) for p in study.pilots), default=np.inf)
    return price_spread(offers.take(offers.period < untested)) < LEAST_PRICE_SPREAD


def _price_trials(study: "Study") -> list[Pilot]:
    return [p for p in study.pilots if p.subject == "prices" and p.finding not in (None, "not run")]


def _proposal(study: "Study", spec: PilotSpec, progress: Progress) -> Proposal:
    if spec.scenario is not None:
        return _of_scenario(study.fitted(progress, "lines"), spec.scenario)
    if spec.subject == "plan":
        return _of_plan(_with_plan(study, progress))
    if spec.subject is not None:
        return _of_trial(study, spec.subject)
    saved = study.plan is not None and not study.plan.changes.empty
    # A plan cannot move prices that never moved, so testing it again would teach nothing of them.
    fresh = saved and not any(pilot.finding for pilot in study.pilots if pilot.subject == "plan")
    if not fresh and prices_want_a_trial(study):
        with suppress(InputError):
            return _of_trial(study, "prices")
    if can_plan(study):
        study = _with_plan(study, progress)
        if study.plan is not None and not study.plan.changes.empty:
            return _of_plan(study)
    if _price_trials(study):
        with suppress(InputError):
            return _of_trial(study, "range")
    return _of_trial(study, "prices")


def can_plan(study: "Study") -> bool:
    return len(np.unique(study.offers.period)) >= FEWEST_PERIODS


def _with_plan(study: "Study", progress: Progress) -> "Study":
    if study.plan is not None:
        return study
    practical = replace(study.recipe.plan, practical=True)
    return study.with_recipe(replace(study.recipe, plan=practical)).planned(progress)


def _of_plan(study: "Study") -> Proposal:
    history, plan = study.history, study.plan
    assert plan is not None
    stage = study.stage()
    name, planned, gain = NAMES["plan"], plan.planned, plan.gain
    if _partly_accepted(plan):
        name, planned = "The accepted decisions", plan.accepted(history)
        gain = stage.outlook.gain(plan.current, planned)
    return _promising(study, name, stage, (plan.current, planned), gain)


def _partly_accepted(plan: Plan) -> bool:
    statuses = {decision.status for decision in plan.decisions}
    return {"accepted", "open"} <= statuses


def _of_scenario(study: "Study", name: str) -> Proposal:
    scenarios = {scenario.name: scenario for scenario in study.scenarios}
    require_known("scenario", [name], scenarios)
    what_if = WhatIf(study.history, study.offers, study.fits["lines"], study.recipe, study.plan)
    outcome = what_if.outcome(scenarios[name])
    recipe, new = replace(study.recipe, plan=scenarios[name].plan), scenarios[name].new_products
    stage = Stage(outcome.history, study.offers, study.fits["lines"], recipe, new_products=new)
    return _promising(study, name, stage, (outcome.current, outcome.shelves), outcome.gain)


def _promising(
    study: "Study", name: str, stage: Stage, move: tuple[Shelves, Shelves], gain: Gain
) -> Proposal:
    history, market = stage.history, stage.outlook.market
    shelves = TwoShelves.of(history, *move)
    independent = _diversion(market, move[0], shelves.changed) < MOST_DIVERSION
    return Proposal(
        name=name,
        subject="plan",
        history=history,
        period=stage.period,
        shelves=shelves,
        measure=stage.reward,
        regular_prices=stage.regular,
        promised=LiftInterval(gain.gain, gain.low, gain.high),
        worth=market.expected(move[1]) - market.expected(move[0]),
        setting=Setting(history.buyer_regions, independent),
        unit_costs=_assumed_costs(history, stage.spec, stage.regular),
    )


def _diversion(market: Market, current: Shelves, changed: Bools) -> float:
    """The part of their revenue that the rest would win if every other changed product went."""
    gone = changed & (np.cumsum(changed.any(axis=0)) % 2 == 0)
    before, after = (
        market.line_units(shelves) * current.price
        for shelves in (current, replace(current, offered=current.offered & ~gone))
    )
    lost = before[gone].sum()
    return float(abs((after - before)[~gone].sum()) / lost) if lost > 0 else 1.0


def _of_trial(study: "Study", subject: Subject) -> Proposal:
    history, offers, spec = study.history, study.offers, study.recipe.plan
    regular = todays_regular_prices(history, offers)
    today = between_sales(todays_shelves(history, offers), regular)
    today = replace(today, price=_restored(study, today.price))
    regular = _restored(study, regular)
    assumed = cost = _assumed_costs(history, spec, regular)
    if cost is None:
        cost = np.full(regular.shape, np.nan)
        cost[offers.location, offers.product] = offers.cost
    ground = TrialGround(history, offers, today, regular, cost, spec)
    earlier = len(_price_trials(study))
    # A rise is tried first: if it goes badly it costs less profit than a cut does.
    tried = (
        ground.range_trial()
        if subject == "range"
        else ground.price_trial(earlier % 2 == 0, earlier)
    )
    return Proposal(
        name=NAMES[subject],
        subject=subject,
        history=history,
        period=opening_period(history, history.period_count),
        shelves=TwoShelves.of(history, today, tried),
        measure=spec.aim or study.recipe.reward,
        regular_prices=regular,
        setting=Setting(history.buyer_regions),
        unit_costs=assumed,
    )


def _restored(study: "Study", price: Floats) -> Floats:
    """Without the moves of a price trial that did not work, where the sales end with it."""
    history, pilot = study.history, study.pilot
    if pilot is None or pilot.subject != "prices" or pilot.finding not in ("failed", "unclear"):
        return price
    if pilot.first_period(history) + pilot.periods < history.period_count:
        return price
    tried = pilot.shelves.on(history)
    moved = tried.changed & np.isclose(price, tried.test.price, rtol=0.01)
    return np.where(moved, tried.control.price, price)


def _assumed_costs(history: SalesHistory, spec: PlanSpec, regular: Floats) -> Floats | None:
    """(L, J) From the stated or assumed margin, where the sales have no costs."""
    if history.has_costs:
        return None
    return np.tile(typical_costs(history, spec, regular), (len(history.locations), 1))
