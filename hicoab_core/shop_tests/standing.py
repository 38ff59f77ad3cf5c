"""Keeping a study's tests, and what they mean for the next plan."""

from dataclasses import replace

import numpy as np

from hicoab_core.demand import price_checks, track_record
from hicoab_core.errors import InputError
from hicoab_core.evidence.verdict import Assessment, Check
from hicoab_core.planning.decisions import Action
from hicoab_core.planning.results import Plan
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.planning.shop import RefutedMoves
from hicoab_core.planning.stage import Stage
from hicoab_core.sales.history import Offers, SalesHistory
from hicoab_core.shop_tests.change import TwoShelves
from hicoab_core.shop_tests.lessons import (
    MOVES,
    confirmed_changes,
    held_out,
    refuted_moves,
    tested_lines,
)
from hicoab_core.shop_tests.readout import read_test
from hicoab_core.shop_tests.record import ShopTest

TESTED_QUESTION = "Has a test in your shops confirmed it?"
# Doubts about history that a confirmed test puts to rest.
SETTLED = price_checks.SENSITIVITY_QUESTION, price_checks.AGREEMENT_QUESTION, track_record.QUESTION
WITHDRAWN = "Changes that a test in your shops refuted are withdrawn, and not proposed for a year."
NOT_A_ROLL_OUT = (
    "A free plan may go beyond what your test confirmed, and that part is untested. To roll out "
    "the tested changes, make a practical plan (--practical)."
)


def latest(shop_tests: tuple[ShopTest, ...]) -> ShopTest:
    """Return the latest test, refusing a study that has none."""
    if not shop_tests:
        raise InputError("This study holds no test. Design one first (hicoab test design).")
    return shop_tests[-1]


def stopped(shop_tests: tuple[ShopTest, ...]) -> tuple[ShopTest, ...]:
    """Return the tests with none left open. One that has been read stays, and one unread goes."""
    return tuple(
        shop_test if shop_test.over else replace(shop_test, stopped_after=shop_test.readout.periods)
        for shop_test in shop_tests
        if shop_test.readout is not None
    )


def reread(
    history: SalesHistory, offers: Offers, shop_tests: tuple[ShopTest, ...]
) -> tuple[ShopTest, ...]:
    """Return each test as these sales read it. Late or corrected sales can alter an earlier one."""
    if not all(shop_test.fits(history) for shop_test in shop_tests):
        raise InputError(
            "This study holds a test, which would be lost with other periods, locations or "
            "products. Keep those as they are, or start another study from the same files."
        )
    return tuple(
        replace(shop_test, readout=read_test(history, offers, shop_test))
        for shop_test in shop_tests
    )


def with_roll_out(stage: Stage, shop_tests: tuple[ShopTest, ...]) -> Stage:
    """Return the stage with confirmed changes to roll out, less any that lost profit or the aim."""
    guarded = {stage.reward} if stage.spec.spend_profit else {stage.reward, "profit"}

    def costly(shop_test: ShopTest) -> bool:
        lifts = shop_test.readout.lifts if shop_test.readout else {}
        if shop_test.finding == "worked":
            return any(lift.high < 0 for name, lift in lifts.items() if name in guarded)
        # Undoing what failed on another aim would cost this one.
        return stage.reward in lifts and lifts[stage.reward].low > 0

    parts = [replace(part, holdouts=test.holdouts) for test in shop_tests for part in test.parts]
    confirmed = confirmed_changes(stage.history, [part for part in parts if not costly(part)])
    return replace(stage, confirmed=confirmed) if confirmed.lines.any() else stage


def barred_moves(history: SalesHistory, shop_tests: tuple[ShopTest, ...]) -> RefutedMoves | None:
    """Return the moves that a plan must not make: those refuted, and any at a holdout."""
    refuted = refuted_moves(history, shop_tests) | held_out(history, shop_tests)[:, None]
    raises, cuts, adds, drops, _ = refuted
    return RefutedMoves(raises, cuts, adds, drops) if refuted.any() else None


def without_refuted_choices(
    spec: PlanSpec, history: SalesHistory, shop_tests: tuple[ShopTest, ...]
) -> PlanSpec:
    """Return `spec` less the accepted decisions that a test has since refuted."""
    refuted = dict(zip(MOVES, refuted_moves(history, shop_tests), strict=True))

    def is_refuted(action: Action) -> bool:
        kind = "drop" if action.kind == "swap" else action.kind
        where = history.locations.index.isin(action.locations)
        return bool(refuted[kind][where][:, history.products.index.isin(action.subjects)].any())

    choices = (c for c in spec.choices if c.status != "accepted" or not is_refuted(c.action))
    return replace(spec, choices=tuple(choices))


def with_test_evidence(plan: Plan, history: SalesHistory, shop_tests: tuple[ShopTest, ...]) -> Plan:
    """The plan, with the share of its gain that comes from moves which a test confirmed.

    A move is a product and a direction, and counts only as far as the price that was tested.
    """
    if not shop_tests:
        return plan
    if refuted_moves(history, shop_tests).any() and WITHDRAWN not in plan.notes:
        plan = replace(plan, notes=(*plan.notes, WITHDRAWN))
    if not plan.spec.practical and confirmed_changes(history, shop_tests).lines.any():
        plan = replace(plan, notes=(NOT_A_ROLL_OUT, *plan.notes))
    tested = tested_lines(history, shop_tests, TwoShelves.of(history, plan.current, plan.planned))
    location, product, worth = (
        plan.changes[c].to_numpy() for c in ("location", "product", "worth")
    )
    if not len(worth) or plan.gain.gain <= 0:
        return plan
    share = float(np.abs(worth) @ tested[location, product] / (np.abs(worth).sum() or 1))
    plan = replace(plan, tested_share=share)
    if not plan.tested:
        return plan
    finding = f"Changes that paid in a randomised test make {share:.0%} of this plan."
    # Where history fails a check, the test still shows the direction, if not the size.
    checks = (
        replace(check, status="warn") if check.status == "fail" else check
        for check in plan.assessment.checks
        if check.status == "pass" or check.question not in SETTLED
    )
    return replace(plan, assessment=Assessment((*checks, Check(TESTED_QUESTION, "pass", finding))))
