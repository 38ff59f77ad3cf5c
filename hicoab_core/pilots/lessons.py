"""What tests teach: evidence for the fit, and the moves that they confirmed or refuted."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import special

from hicoab_core.arrays import Bools
from hicoab_core.demand.randomised import RandomisedTest
from hicoab_core.pilots.change import TwoShelves
from hicoab_core.pilots.record import Conclusion, Pilot, Readout
from hicoab_core.sales.history import PERIODS_PER_YEAR, SalesHistory

MOVES = ("raise", "cut", "add", "drop", "promotion")
# Promotions and slow sellers hide some changes, so a test counts as fully run from this share.
FULLY_FOLLOWED = 0.85
_UNKNOWN = 1.0


def evidence(history: SalesHistory, pilots: Iterable[Pilot]) -> list[RandomisedTest]:
    """The tests that were run, as far as they have been read."""
    tests = []
    for pilot in pilots:
        if pilot.readout is None or pilot.readout.outcome == "not run":
            continue
        shelves, steps = pilot.shelves.on(history), np.arange(pilot.readout.periods)
        treated = [pilot.shelves.regridded(pilot.treated(step), history) for step in steps.tolist()]
        tests.append(
            RandomisedTest(
                pilot.first_period(history) + steps,
                shelves.control,
                shelves.test,
                np.array(treated),
                history.locations.index.isin(pilot.layout.locations),
                *_whole_shelf_lift(pilot, pilot.readout),
            )
        )
    return tests


def _whole_shelf_lift(pilot: Pilot, readout: Readout) -> tuple[float, float]:
    """The lift in revenue had every change been made, and its standard error."""
    lift = readout.lifts["revenue"]
    # A split of products does not see what the rest of the shelf won or lost.
    if pilot.design == "products" or not np.isfinite([lift.low, lift.high]).all():
        return 0.0, _UNKNOWN
    error = (lift.high - lift.low) / 2 / special.ndtri((1 + readout.confidence) / 2)
    made = readout.followed if readout.followed < FULLY_FOLLOWED else 1.0
    return lift.estimate / made, float(error / (1 + lift.estimate) / made)


def moves(shelves: TwoShelves) -> Bools:
    """(moves, locations, products) The kind of each change, in the order of `MOVES`."""
    move = shelves.price_move
    kinds = [move > 0, move < 0, shelves.added, shelves.dropped]
    return np.stack([*kinds, shelves.changed & ~np.any(kinds, axis=0)])


def confirmed_moves(history: SalesHistory, pilots: Iterable[Pilot]) -> Bools:
    return _latest(history, pilots, "worked")


def refuted_moves(history: SalesHistory, pilots: Iterable[Pilot]) -> Bools:
    """A trial promised nothing, so it refutes nothing: the fit learns from it instead."""
    kept = (p for p in pilots if p.subject == "plan" or p.finding == "worked")
    return _latest(history, kept, "failed")


def _latest(history: SalesHistory, pilots: Iterable[Pilot], wanted: Conclusion) -> Bools:
    """Where the latest test to settle a move had this finding."""
    found = np.zeros((len(MOVES), len(history.locations), len(history.products)), dtype=bool)
    for pilot in _settled(history, pilots):
        tried = moves(pilot.shelves.on(history)) & pilot.shelves.regridded(
            pilot.included(), history
        )
        found[tried] = pilot.finding == wanted
    return found


def _settled(history: SalesHistory, pilots: Iterable[Pilot]) -> Iterator[Pilot]:
    """Shoppers change, so a finding holds for a year."""
    since = history.period_count - PERIODS_PER_YEAR[history.period_length]
    for pilot in pilots:
        if (
            pilot.finding in ("worked", "failed")
            and pilot.first_period(history) + pilot.periods > since
        ):
            yield pilot
