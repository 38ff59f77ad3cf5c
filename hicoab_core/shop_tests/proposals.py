"""What a study should test and when, and the test of it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.demand.market import Market
from hicoab_core.errors import InputError
from hicoab_core.evidence.checks import LEAST_PRICE_SPREAD, price_spread
from hicoab_core.features.choices import require_known
from hicoab_core.features.regular_prices import todays_regular_prices
from hicoab_core.planning.changes import changed_lines, part_way
from hicoab_core.planning.margins import typical_costs
from hicoab_core.planning.practical.conventions import ShopConventions
from hicoab_core.planning.practical.moves import carried_out
from hicoab_core.planning.practical.places import ZONES
from hicoab_core.planning.results import Plan, assembled
from hicoab_core.planning.rules import PlanSpec, require
from hicoab_core.planning.scenarios import Scenario
from hicoab_core.planning.stage import Stage
from hicoab_core.planning.today import opening_period, todays_shelves
from hicoab_core.planning.whatif import WhatIf
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.promotions.draft import CalendarDraft
from hicoab_core.promotions.saved import CalendarLines
from hicoab_core.replay.results import ReplaySpec
from hicoab_core.sales.history import Offers, Reward, SalesHistory, Shelves
from hicoab_core.sales.limits import FEWEST_PERIODS
from hicoab_core.shop_tests.change import TwoShelves
from hicoab_core.shop_tests.choosing import DIP, EVEN_CHANCE
from hicoab_core.shop_tests.decision_design import design_by_decision
from hicoab_core.shop_tests.design import Proposal, design_test
from hicoab_core.shop_tests.inference import LiftInterval
from hicoab_core.shop_tests.layouts import FEWEST_TO_SPLIT, Setting, lengths
from hicoab_core.shop_tests.lessons import confirmed_changes, held_out
from hicoab_core.shop_tests.record import ShopTest, ShopTestSpec, Subject
from hicoab_core.shop_tests.schedule import shelves_at
from hicoab_core.shop_tests.trials import TrialShelves, between_sales

# Products count as independent if the rest win back less than this part of a lost one's sales.
MOST_DIVERSION = 0.15
NAMES = {"plan": "The plan", "prices": "Price trial", "range": "Range trial"}
# A gain that is surely this large is taken before anything is tried, as waiting costs more.
SURE_GAIN = 0.03


@dataclass(frozen=True, eq=False)
class Candidates:
    """What could be tested, and the `shop_tests` already made.

    `plan` is the saved one, if any. The functions may fit a model, so they are called only
    when needed: `planned` gives the saved plan, or else a practical one, with its stage.
    `draft` gives what any saved `calendar` was made from.
    """

    history: SalesHistory
    offers: Offers
    shop_tests: tuple[ShopTest, ...]
    spec: PlanSpec
    reward: Reward
    plan: Plan | None
    scenarios: tuple[Scenario, ...]
    planned: Callable[[Progress], tuple[Stage, Plan]]
    what_if: Callable[[Progress], WhatIf]
    calendar: CalendarLines | None
    draft: Callable[[], CalendarDraft]


def drafted(candidates: Candidates, spec: ShopTestSpec, progress: Progress = silent) -> ShopTest:
    """The test that `spec` asks for. It is not yet part of the study.

    With the "best" design and no subject, that is the test which would teach the most.
    """
    history, offers = candidates.history, candidates.offers
    holdouts = history.locations.index[held_out(history, candidates.shop_tests)]
    spared = replace(spec, leave_out=(*spec.leave_out, *holdouts))
    zones = _zones(history, offers, spec.zones)

    def designed(proposal: Proposal, progress: Progress) -> ShopTest:
        setting = replace(proposal.setting, zones=zones)
        if spec.design == "whole":
            return design_test(offers, replace(proposal, setting=setting), spared, progress)
        alike = setting.one_price_list or candidates.spec.rules.one_shelf
        proposal = replace(proposal, setting=Setting(alike, zones=zones))
        return design_by_decision(offers, _next_round(candidates, proposal), spared, progress)

    proposal = _proposal(candidates, spec, portion(progress, 0, 0.5))
    shop_test = designed(proposal, portion(progress, 0.5, 1))
    free_choice = spec.subject is None and spec.scenario is None and spec.design != "whole"
    if free_choice and shop_test.subject != "prices" and shop_test.power < EVEN_CHANCE:
        with suppress(InputError):
            trial = designed(_of_trial(candidates, "prices"), silent)
            why = f"No test of {proposal.name.lower()} is likely to answer, so this tries prices."
            layout = replace(trial.layout, reason=f"{why} {trial.layout.reason}")
            if trial.power > shop_test.power:
                return replace(trial, layout=layout)
    return shop_test


def _zones(history: SalesHistory, offers: Offers, source: str | None) -> Ints | None:
    """Return each location's zone, by a column of the locations or by the prices on record."""
    if source == ZONES:
        return ShopConventions.of(history, offers).zone
    require_known("column", [source] if source else [], [*map(str, history.locations), ZONES])
    return pd.factorize(history.locations[source])[0] if source else None


def _next_round(candidates: Candidates, proposal: Proposal) -> Proposal:
    """Return the proposal with what earlier tests confirmed made in both arms, and not tested."""
    shelves = proposal.shelves
    confirmed = confirmed_changes(proposal.history, candidates.shop_tests)
    if proposal.by_step or not (shelves.changed & ~confirmed.lines).any():
        return proposal
    price = np.where(confirmed.move != 0, confirmed.price, shelves.control.price)
    offered = (shelves.control.offered | confirmed.adds) & ~confirmed.drops
    price = np.where(confirmed.adds, confirmed.price, price)
    rolled_out = replace(shelves, control=Shelves(offered, price, shelves.control.levers))
    return replace(proposal, shelves=rolled_out.only(shelves.changed & ~confirmed.lines))


def prices_want_a_trial(candidates: Candidates) -> bool:
    """Whether prices have never really moved, or one trial of them has settled nothing."""
    trials = _price_trials(candidates)
    if trials:
        return len(trials) == 1 and trials[0].finding != "worked" and trials[0].measure == "revenue"
    offers = candidates.offers
    starts = (test.first_period(candidates.history) for test in candidates.shop_tests)
    untested = min(starts, default=np.inf)
    return price_spread(offers.take(offers.period < untested)) < LEAST_PRICE_SPREAD


def _price_trials(candidates: Candidates) -> list[ShopTest]:
    trials = (test for test in candidates.shop_tests if test.subject == "prices")
    return [test for test in trials if test.finding not in (None, "not run")]


def _proposal(candidates: Candidates, spec: ShopTestSpec, progress: Progress) -> Proposal:
    """Return what `spec` asks to test or, if it does not say, what would teach the most."""
    if spec.scenario is not None:
        return _of_scenario(candidates, spec.scenario, progress)
    if spec.subject == "plan":
        return _of_plan(*candidates.planned(progress))
    if spec.subject == "calendar":
        return _of_calendar(candidates)
    if spec.subject is None and spec.design != "whole" and candidates.plan is None:
        with suppress(InputError):
            return _of_calendar(candidates)
    if spec.subject is not None:
        return _of_trial(candidates, spec.subject)
    saved = candidates.plan is not None and not candidates.plan.changes.empty
    # A plan cannot move prices that never moved, so testing it again would teach nothing of them.
    fresh = saved and not any(t.finding for t in candidates.shop_tests if t.subject == "plan")
    if not fresh and prices_want_a_trial(candidates):
        with suppress(InputError):
            return _of_trial(candidates, "prices")
    if can_plan(candidates.offers):
        stage, plan = candidates.planned(progress)
        if not plan.changes.empty:
            return _of_plan(stage, plan)
    if _price_trials(candidates):
        with suppress(InputError):
            return _of_trial(candidates, "range")
    return _of_trial(candidates, "prices")


def can_plan(offers: Offers) -> bool:
    return len(np.unique(offers.period)) >= FEWEST_PERIODS


def _of_plan(stage: Stage, plan: Plan) -> Proposal:
    name, planned, gain = NAMES["plan"], plan.planned, plan.gain
    if {"accepted", "open"} <= {decision.status for decision in plan.decisions}:
        name, planned = "The accepted decisions", plan.accepted(stage.history)
        gain = stage.gain_model.gain(plan.current, planned)
    return _promising(name, stage, replace(plan, planned=planned, gain=gain))


def _of_scenario(candidates: Candidates, name: str, progress: Progress) -> Proposal:
    scenarios = {scenario.name: scenario for scenario in candidates.scenarios}
    require_known("scenario", [name], scenarios)
    what_if, scenario = candidates.what_if(progress), scenarios[name]
    outcome = what_if.outcome(scenario)
    stage = what_if.stage.with_spec(scenario.plan)
    stage = replace(stage, history=outcome.history, new_products=scenario.new_products)
    move = outcome.current, outcome.shelves
    return _promising(name, stage, assembled(stage, move, outcome.gain, pd.DataFrame(), ()))


def _promising(name: str, stage: Stage, plan: Plan) -> Proposal:
    """Return the proposal to test a plan, with what the model expects of each change."""
    history, market, changes = stage.history, stage.gain_model.market, plan.changes
    current, planned, gain = plan.current, plan.planned, plan.gain
    expected = np.zeros((2, *current.offered.shape))
    units = changes["new_units"] - changes["old_units"]
    expected[:, changes["location"], changes["product"]] = changes["worth"], units
    trusted, joined = np.full(current.offered.shape, plan.verdict == "supported"), []
    for decision in plan.decisions:
        lines = changed_lines(current, carried_out(history, current, [decision.action]))
        trusted[lines] = decision.evidence == "supported" or decision.status == "required"
        joined.append(lines)
    shelves = TwoShelves.of(history, current, planned)
    independent = _diversion(market, current, shelves.changed) < MOST_DIVERSION
    return Proposal(
        name=name,
        subject="plan",
        history=history,
        period=stage.period,
        shelves=shelves,
        measure=stage.reward,
        regular_prices=stage.regular,
        promised=LiftInterval(gain.gain, gain.low, gain.high),
        worth=market.expected(planned) - market.expected(current),
        setting=Setting(history.buyer_regions, independent),
        unit_costs=_assumed_costs(history, stage.spec, stage.regular),
        expected=expected,
        joined=tuple(joined),
        trusted=trusted,
    )


def _of_calendar(candidates: Candidates) -> Proposal:
    """Return the proposal to test the saved calendar against its draft, with the dips after it."""
    history, offers, saved = candidates.history, candidates.offers, candidates.calendar
    if saved is None or saved.span(history).stop <= history.period_count:
        raise InputError("There is no calendar to test. Save one first (hicoab calendar --save).")
    require(
        len(history.locations) >= FEWEST_TO_SPLIT and not history.buyer_regions,
        f"A calendar's changes happen once, so testing them takes {FEWEST_TO_SPLIT} locations.",
    )
    draft, regular = candidates.draft(), todays_regular_prices(history, offers)
    today, arms = todays_shelves(history, offers), (CalendarLines.of(history, draft.marked), saved)
    resting = today.levers * ~history.levers.columns.isin(saved.levers)
    control = test = plain = Shelves(today.offered, regular, resting)
    by_step = tuple(
        TwoShelves.of(history, *(arm.followed(history, period, plain, regular) for arm in arms))
        for period in range(draft.span.start, draft.span.stop + DIP[history.period_length])
    )
    for each in by_step:
        control = part_way(control, each.control, each.changed)
        test = part_way(test, each.test, each.changed)
    shelves, totals = TwoShelves.of(history, control, test), []
    for rows in (draft.rows, CalendarDraft.of(draft.ledger, saved, None).rows):
        figures = rows["profit_change"], rows.eval("units - baseline_units - borrowed_units")
        totals.append([np.bincount(rows["product"], x, len(shelves.products)) for x in figures])
    share = shelves.changed / np.maximum(shelves.changed.sum(axis=0), 1) / len(by_step)
    return Proposal(
        name="The calendar",
        subject="calendar",
        history=history,
        period=draft.span.start,
        shelves=shelves,
        measure="profit",
        regular_prices=regular,
        unit_costs=_assumed_costs(history, candidates.spec, regular),
        expected=np.subtract(totals[1], totals[0])[:, None] * share,
        by_step=by_step,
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


def _of_trial(candidates: Candidates, subject: Subject) -> Proposal:
    history, offers, spec = candidates.history, candidates.offers, candidates.spec
    regular = todays_regular_prices(history, offers)
    today = between_sales(todays_shelves(history, offers), regular)
    today = replace(today, price=_restored(candidates, today.price))
    regular = _restored(candidates, regular)
    assumed = _assumed_costs(history, spec, regular)
    cost = offers.latest(offers.cost, history) if assumed is None else assumed
    trials = TrialShelves(history, offers, today, regular, cost, spec)
    if subject == "range":
        tried = trials.range_trial()
    else:
        # Rises and cuts take turns. A rise is first: if it goes badly, it costs less profit.
        earlier = len(_price_trials(candidates))
        rise = earlier % 2 == 0
        tried = trials.price_trial(rise if trials.may_move(rise) else not rise, earlier)
    return Proposal(
        name=NAMES[subject],
        subject=subject,
        history=history,
        period=opening_period(history, history.period_count),
        shelves=TwoShelves.of(history, today, tried),
        measure=candidates.reward,
        regular_prices=regular,
        setting=Setting(history.buyer_regions),
        unit_costs=assumed,
    )


def _restored(candidates: Candidates, price: Floats) -> Floats:
    """Return `price` with a price trial's moves undone, if it has just ended without success."""
    history, shop_test = candidates.history, next(reversed(candidates.shop_tests), None)
    for part in shop_test.parts if shop_test and shop_test.subject == "prices" else ():
        just_ended = part.first_period(history) + part.periods >= history.period_count
        if just_ended and part.finding in ("failed", "unclear"):
            tried = part.shelves.on(history)
            moved = tried.changed & np.isclose(price, tried.test.price, rtol=0.01)
            price = np.where(moved, tried.control.price, price)
    return price


def _assumed_costs(history: SalesHistory, spec: PlanSpec, regular: Floats) -> Floats | None:
    """Return unit costs (L, J) from the margin, or None where the sales have their own."""
    if history.has_costs:
        return None
    return np.tile(typical_costs(history, spec, regular), (len(history.locations), 1))


@dataclass(frozen=True, eq=False)
class NextAction:
    """The `shelves` to run: those of the test that is `running`, or else the plan's.

    `due` is a test that would be better to start.
    """

    period: int
    shelves: Shelves
    running: ShopTest | None = None
    due: ShopTestSpec | None = None


def next_action(candidates: Candidates, plan: Plan, replay: ReplaySpec) -> NextAction:
    """Return the running test's shelves, or else the plan's with any test that is due.

    HiCCAB explores only through recorded, randomised tests, so that each refit can trust them.
    """
    history, shop_test = candidates.history, next(reversed(candidates.shop_tests), None)
    if shop_test is None or shop_test.over or shop_test.finding == "failed":
        return NextAction(plan.period, plan.planned, due=_due(candidates, plan, replay))
    step = plan.period - shop_test.first_period(history)
    begun = 0 <= step < shop_test.periods
    run = shelves_at(shop_test, step) if begun else shop_test.shelves.control
    return NextAction(plan.period, shop_test.shelves.laid_over(run, history), shop_test)


def _due(candidates: Candidates, plan: Plan, replay: ReplaySpec) -> ShopTestSpec | None:
    """Return the test that is worth starting now, if any: a price trial, or one of the plan."""
    history, large = candidates.history, plan.gain.low > SURE_GAIN
    if not replay.explore or (large and plan.verdict != "unsupported"):
        return None
    # Each period of a test holds up every other change, so a chain's are short.
    short, usual, _ = lengths("locations", history.period_length)
    chain = np.count_nonzero(plan.current.sizes) >= FEWEST_TO_SPLIT and not history.buyer_regions
    test = ShopTestSpec(short if chain else None, seed=replay.seed, subject="plan", design="best")
    # What one trial taught is put to use before a second holds it up.
    taught = bool(candidates.offers.randomised.any()) and plan.gain.gain > SURE_GAIN
    if not (large or taught) and prices_want_a_trial(candidates):
        return replace(test, subject="prices")
    resting = any(
        other.first_period(history) + other.periods + usual > plan.period
        for other in candidates.shop_tests
    )
    trusted = plan.tested or plan.verdict == "supported"
    return None if trusted or resting or plan.changes.empty else test
