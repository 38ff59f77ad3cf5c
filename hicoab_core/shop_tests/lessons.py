"""What tests teach: evidence for the fit, and the moves that they confirmed or refuted."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from hicoab_core.arrays import Bools
from hicoab_core.demand.randomised import RandomisedTest
from hicoab_core.planning.handover.sheets import as_labelled
from hicoab_core.planning.shop import ConfirmedChanges
from hicoab_core.sales.history import PERIODS_PER_YEAR, SalesHistory
from hicoab_core.shop_tests.change import TwoShelves
from hicoab_core.shop_tests.record import Conclusion, Readout, ShopTest

MOVES = ("raise", "cut", "add", "drop", "promotion")
# Promotions and slow sellers hide some changes, so a test counts as fully run from this share.
FULLY_FOLLOWED = 0.85
# A standard error so large that the fit learns nothing from the lift.
_UNKNOWN = 1.0
# Log prices this close differ only by rounding.
_SAME = 0.005


def evidence(history: SalesHistory, shop_tests: Iterable[ShopTest]) -> list[RandomisedTest]:
    """The tests that were run, as far as they have been read."""
    tests = []
    for shop_test in shop_tests:
        readout = shop_test.readout
        # A calendar's cuts pass, so they say nothing of lasting prices.
        if readout is None or readout.outcome == "not run" or shop_test.subject == "calendar":
            continue
        shelves, steps = shop_test.shelves.on(history), range(readout.periods)
        treated = [shop_test.shelves.regridded(shop_test.treated(step), history) for step in steps]
        tests.append(
            RandomisedTest(
                shop_test.first_period(history) + np.array(steps),
                shelves.control,
                shelves.test,
                np.array(treated),
                history.locations.index.isin(shop_test.layout.locations),
                *_whole_shelf_lift(shop_test, readout),
            )
        )
    return tests


def _whole_shelf_lift(shop_test: ShopTest, readout: Readout) -> tuple[float, float]:
    """The lift in revenue had every change been made, and its standard error."""
    lift = readout.lifts["revenue"]
    # A split of products does not see what the rest of the shelf won or lost.
    if shop_test.design == "products" or not np.isfinite([lift.low, lift.high]).all():
        return 0.0, _UNKNOWN
    error = lift.half_width / special.ndtri((1 + readout.confidence) / 2)
    made = readout.followed if readout.followed < FULLY_FOLLOWED else 1.0
    return lift.estimate / made, float(error / (1 + lift.estimate) / made)


def moves(shelves: TwoShelves) -> Bools:
    """Return the kind of each change, in the order of `MOVES`, (moves, locations, products)."""
    move = shelves.price_move
    kinds = [move > 0, move < 0, shelves.added, shelves.dropped]
    return np.stack([*kinds, shelves.changed & ~np.any(kinds, axis=0)])


def confirmed_changes(history: SalesHistory, shop_tests: Sequence[ShopTest]) -> ConfirmedChanges:
    """Each line's change in the latest test that worked, unless the same move has failed since.

    The arms were drawn at random, so what held in one is taken to hold wherever it was planned.
    A decision that lost has its undoing confirmed, where its test left it made.
    """
    shape = len(history.locations), len(history.products)
    price, move = np.ones(shape), np.zeros(shape)
    kinds = np.zeros((len(MOVES), *shape), dtype=bool)
    for shop_test in _settled(history, shop_tests):
        shelves = shop_test.shelves.on(history)
        tried = moves(shelves)
        included = shop_test.shelves.regridded(shop_test.included(), history)
        tried &= (tried & included).any(axis=1, keepdims=True)
        if shop_test.finding == "failed":
            kinds &= ~tried
            if not shop_test.layout.measured:
                continue
            own, made = shop_test.shelves, shop_test.treated(shop_test.periods - 1)
            old = as_labelled(own.control, own.test, shop_test.regular_prices)
            shelves = replace(own, control=own.test, test=old).only(made & own.changed).on(history)
            tried = moves(shelves)
        lines = tried.any(axis=0)
        kinds[:, lines] = tried[:, lines]
        price[lines], move[lines] = shelves.test.price[lines], shelves.price_move[lines]
    raises, cuts, adds, drops, _ = kinds & ~held_out(history, shop_tests)[:, None]
    return ConfirmedChanges(price, move * (raises | cuts), adds, drops)


def held_out(history: SalesHistory, shop_tests: Iterable[ShopTest]) -> Bools:
    """The locations that a test of the last year keeps as they are, to show slow effects."""
    ids = [each for test in shop_tests if _is_recent(history, test) for each in test.holdouts]
    return history.locations.index.isin(ids)


def tested_lines(history: SalesHistory, shop_tests: Sequence[ShopTest], plan: TwoShelves) -> Bools:
    """The changes of a plan that go no further than a test has confirmed.

    A location with no tested price of its own may go as far as the furthest elsewhere.
    """
    found, new = confirmed_changes(history, shop_tests), np.log(plan.test.price)
    tested = np.log(found.price)
    raises, cuts, adds, drops, promotions = moves(plan)
    lines = drops & found.drops.any(axis=0)
    worked = _latest(history, shop_tests, "worked")
    lines |= promotions & worked[MOVES.index("promotion")].any(axis=0)

    def within(own: Bools, sign: int) -> Bools:
        furthest = np.where(own, sign * tested, -np.inf).max(axis=0)
        return sign * new <= np.where(own, sign * tested, furthest) + _SAME

    for sign, made in ((1, raises), (-1, cuts)):
        own = sign * found.move > 0
        no_larger = sign * plan.price_move <= (sign * found.move).max(axis=0) + _SAME
        lines |= made & within(own, sign) & (own | no_larger)
    return lines | (adds & within(found.adds, 1) & within(found.adds, -1))


def refuted_moves(history: SalesHistory, shop_tests: Iterable[ShopTest]) -> Bools:
    """Return the moves of a plan whose latest test failed, in the order of `MOVES`, (moves, L, J).

    A trial promised nothing, so it refutes only a decision that is seen to lose profit too.
    """

    def counts(part: ShopTest) -> bool:
        profit = part.readout.lifts.get("profit") if part.readout and part.layout.measured else None
        lost = profit is not None and profit.high < 0
        return lost or part.subject == "plan" or part.finding == "worked"

    return _latest(history, filter(counts, _settled(history, shop_tests)), "failed")


def _latest(history: SalesHistory, shop_tests: Iterable[ShopTest], wanted: Conclusion) -> Bools:
    """Where the latest test to settle a move had this finding."""
    found = np.zeros((len(MOVES), len(history.locations), len(history.products)), dtype=bool)
    for shop_test in _settled(history, shop_tests):
        tried = moves(shop_test.shelves.on(history)) & shop_test.shelves.regridded(
            shop_test.included(), history
        )
        found[tried] = shop_test.finding == wanted
    return found


def _settled(history: SalesHistory, shop_tests: Iterable[ShopTest]) -> Iterator[ShopTest]:
    """Yield the decisions that lately worked or failed. A promotion is over with its test."""
    for part in (part for shop_test in shop_tests for part in shop_test.parts):
        if part.finding in ("worked", "failed") and _is_recent(history, part) and not part.by_step:
            yield part


def _is_recent(history: SalesHistory, shop_test: ShopTest) -> bool:
    """Whether a test ended within a year. Older ones lapse, as shoppers change."""
    end = shop_test.first_period(history) + shop_test.periods
    return end > history.period_count - PERIODS_PER_YEAR[history.period_length]
