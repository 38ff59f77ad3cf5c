"""Designing a test in which each decision is dealt its own arms."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools
from hicoab_core.planning.rules import require
from hicoab_core.progress import Progress, silent
from hicoab_core.sales.history import Offers
from hicoab_core.shop_tests import layouts
from hicoab_core.shop_tests.adjustment import FREE, Adjustment
from hicoab_core.shop_tests.assignment import redealt
from hicoab_core.shop_tests.choosing import EVEN_CHANCE, PROMOTION, Chooser
from hicoab_core.shop_tests.design import Proposal, design_test
from hicoab_core.shop_tests.inference import LiftInterval
from hicoab_core.shop_tests.panels import panel
from hicoab_core.shop_tests.pooling import centred_arms, rows_of
from hicoab_core.shop_tests.power import ENOUGH_POWER, WANTED_POWER
from hicoab_core.shop_tests.record import ShopTest, ShopTestSpec
from hicoab_core.shop_tests.timetable import Timetable

# A shelf changes at most this often, unless the user says otherwise: twice a week for 12 weeks.
USUAL_SWITCHES = 24
# Half of the cells get each decision with a chance of 65%, and the rest with one of 35%. That shows
# the effects on other products, at 9% of each decision's information. Small tests cannot spare it.
LEAN, DECISIONS_TO_LEAN, CELLS_TO_LEAN = 0.3, 4, 16
# So many of the most doubted decisions say whether more switches are needed.
_SAMPLED = 8
_CALENDAR_LENGTHS = {"day": (56, 84, 168), "week": (8, 12, 24), "month": (6, 8, 12)}


def design_by_decision(
    offers: Offers, proposal: Proposal, spec: ShopTestSpec, progress: Progress = silent
) -> ShopTest:
    """Return the test of a proposal's decisions, or for the "best", any whole that does better."""
    rng = np.random.default_rng([spec.seed, proposal.period])
    length = proposal.history.period_length
    whole = _among_those_drawn(offers, proposal, spec, rng)
    layout, chooser = whole.layout, Chooser(offers, proposal, whole)
    lengths = _CALENDAR_LENGTHS[length]
    lengths = lengths if layout.design == "calendar" else layouts.lengths(layout.design, length)
    periods = whole.periods if proposal.by_step else spec.periods or lengths[1]

    def timetable(periods: int, busy: bool) -> Timetable:
        plain, most = Timetable.of(layout.design, periods, length), spec.switches or USUAL_SWITCHES
        return plain.with_switches(most) if busy or plain.blocks > most else plain

    progress(0.2, "Finding which decisions a test can answer")
    changes = chooser.linked()
    sampled = [chooser.weighed(lines, timetable(periods, False)) for lines in changes[:_SAMPLED]]
    # More switches are asked of the shops only if they are needed. A promotion needs its dip.
    promoted = whole.shelves.changed & (chooser.kind == PROMOTION)
    busy = not promoted.any() and np.median([test.power for test in sampled]) < WANTED_POWER
    by_length = {periods: chooser.chosen(changes, timetable(periods, busy))}
    progress(0.7, "Trying other lengths on your past sales")
    changes = [test.shelves.changed for test in by_length[periods]]
    for other in () if proposal.by_step else set(lengths) - {periods}:
        by_length[other] = [chooser.weighed(lines, timetable(other, busy)) for lines in changes]
    summary = {"power": "median", "detectable": "median", "may_cost": "sum", "value": "sum"}
    rows = [vars(test) | {"periods": n} for n, tests in by_length.items() for test in tests]
    table = pd.DataFrame(rows, columns=["periods", *summary]).groupby("periods").agg(summary)
    strong = table.index[(table.index >= periods) & (table["power"] >= ENOUGH_POWER)]
    periods = int(strong[0]) if spec.periods is None and len(strong) else periods
    if spec.design == "best" and table["power"][periods] < EVEN_CHANCE <= whole.power:
        return whole

    layout = replace(layout, timetable=timetable(periods, busy))
    require(layouts.is_feasible(layout), "So few switches cannot tell a change. Allow 6 or more.")
    tested = np.any(changes, axis=0)
    shop_test = replace(
        whole,
        shelves=whole.shelves.only(tested),
        layout=replace(layout, reason=_reason(layout.timetable, whole.shelves.changed & ~tested)),
        promised=LiftInterval(),
        sought=float(np.median([abs(test.sought) for test in by_length[periods]])),
        alternatives=table.reset_index().assign(changed=layout.changed),
        **table.loc[periods].to_dict(),
    )
    if promoted.any() and not proposal.by_step:
        # An undated promotion stops a third before each block does, so that its dip is counted.
        block = layout.timetable.block
        left = np.searchsorted(block, block, "right") - np.arange(periods)
        during, after = shop_test.shelves, shop_test.shelves.only(tested & ~promoted)
        dips = left <= (np.bincount(block)[block] + 1) // 3
        shop_test = replace(shop_test, by_step=tuple(after if dip else during for dip in dips))
    return _dealt(offers, proposal, chooser, shop_test, by_length[periods], rng)


def _among_those_drawn(
    offers: Offers, proposal: Proposal, spec: ShopTestSpec, rng: np.random.Generator
) -> ShopTest:
    """Return the test of the whole, less holdouts and any locations too many, all drawn by lot."""
    require(not (spec.delay and proposal.by_step), "A calendar has its own dates. Give no delay.")
    periods = min(spec.periods or len(proposal.by_step), len(proposal.by_step)) or spec.periods
    plain = replace(spec, locations=None, periods=periods)
    whole = design_test(offers, proposal, plain)
    layout, ids = whole.layout, np.array(whole.layout.locations, dtype=object)
    require(
        not spec.holdouts or layout.rows - spec.holdouts >= layouts.FEWEST_TO_SPLIT,
        f"Holdouts must leave {layouts.FEWEST_TO_SPLIT} locations to test in. Ask for fewer.",
    )
    turn = rng.permutation(layout.rows)[layout.row_of_location] - spec.holdouts
    if len(out := ids[(turn < 0) | (turn >= (spec.locations or layout.rows))]):
        whole = design_test(offers, proposal, replace(plain, leave_out=(*spec.leave_out, *out)))
    split = whole.design == "locations"
    require(split or not proposal.by_step, "Too few locations are left to test a calendar in.")
    by_step = proposal.by_step[: whole.periods]
    return replace(whole, spec=spec, holdouts=tuple(ids[turn < 0]), by_step=by_step)


def _dealt(
    offers: Offers,
    proposal: Proposal,
    chooser: Chooser,
    shop_test: ShopTest,
    decisions: list[ShopTest],
    rng: np.random.Generator,
) -> ShopTest:
    """Return the test with each decision's arms, balanced on its past and on its rivals' arms."""
    history, layout = proposal.history, shop_test.layout
    shape, dealt = (layout.rows, layout.timetable.blocks), list[ShopTest]()
    many = (rng.permutation(np.prod(shape)) % 2).reshape(shape) - 0.5
    moved = np.zeros((len(chooser.category) + 1, *shape))
    for test in decisions:
        rows, lines = rows_of(layout, test), test.shelves.changed
        categories = np.unique(chooser.category[lines.any(axis=0)])
        rivals = moved[categories].sum(axis=0)[rows].ravel()
        leans = len(decisions) >= DECISIONS_TO_LEAN and many[rows].size >= CELLS_TO_LEAN
        deal = replace(layouts.deal_of(test.layout), lean=LEAN * many[rows] if leans else None)
        covariates = np.c_[rivals / (rivals.std() or 1), FREE * leans * many[rows].ravel()]
        past = panel(history, offers, offers.units, test.layout, history.period_count)
        adjustment = Adjustment.learn(past, test.layout.timetable).with_covariates(covariates)
        arms = deal.assignments(adjustment, rng)
        if not len(arms):
            continue
        by_step = shop_test.by_step if chooser.kind[lines].min() == PROMOTION else ()
        test = replace(test, assignments=arms, covariates=covariates, by_step=by_step, holdouts=())
        moved[categories] += chooser.units_change[lines].sum() * centred_arms(layout, test)
        dealt.append(test)
    require(bool(dealt), "No decision is made in enough locations to be tested on its own.")
    arms = np.array([centred_arms(layout, test) for test in dealt])
    share = 0.5 + arms.sum(axis=0) / np.count_nonzero(arms, axis=0).mean()
    return replace(shop_test, assignments=redealt(share.astype(np.float32)), decisions=tuple(dealt))


def _reason(timetable: Timetable, untested: Bools) -> str:
    """Return how the decisions are compared, and what was left out, in words."""
    how = "Each decision is made in its own random half of the locations"
    if timetable.swap_at:
        how += ". Half-way through, the halves change places"
    elif timetable.blocks > 1:
        how = f"Each decision has its own random calendar, of up to {timetable.blocks} switches"
    left = " Other changes are left out, as already clear, or too small to matter or to measure."
    return f"{how}.{left if untested.any() else ''}"
