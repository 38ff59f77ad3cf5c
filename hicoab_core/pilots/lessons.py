"""The moves that finished tests have confirmed or refuted."""

from collections.abc import Iterable, Iterator

import numpy as np

from hicoab_core.arrays import Bools
from hicoab_core.pilots.change import TwoShelves
from hicoab_core.pilots.record import Conclusion, Pilot
from hicoab_core.sales.history import PERIODS_PER_YEAR, SalesHistory

MOVES = ("raise", "cut", "add", "drop", "promotion")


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
