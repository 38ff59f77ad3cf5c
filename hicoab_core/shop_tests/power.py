"""What a test could find, from laying it over stretches of the shop's own history."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.shop_tests.adjustment import YEAR, Adjustment
from hicoab_core.shop_tests.assignment import Deal
from hicoab_core.shop_tests.inference import Comparison
from hicoab_core.shop_tests.timetable import Timetable

WANTED_POWER = 0.8
# Where a test asks many questions at once, it is enough for the median one to have this power.
ENOUGH_POWER = 0.7
# Stretches of history, the deals drawn for each, and how many of those are run as mock tests.
STRETCHES, WAYS, RUNS = 16, 200, 40
# The half-life of a calm or a rough spell, in weeks or months. Days are too erratic to show one.
SPELL = 5


@dataclass(frozen=True, eq=False)
class PowerCurve:
    """`least_lifts` holds, for each mock test, the least added lift that it would have found."""

    least_lifts: Floats

    def power(self, lift: float) -> float:
        """The chance that the interval excludes zero on the side of `lift`."""
        size = lift if lift >= 0 else -lift / max(1 + lift, 1e-9)
        return float(np.mean(self.least_lifts < size))

    @property
    def detectable(self) -> float:
        return float(np.quantile(self.least_lifts, WANTED_POWER, method="higher"))


class Backtest:
    """Stretches of a past panel, each adjusted only for the time before it."""

    def __init__(self, past: Floats, timetable: Timetable, stretches: int = STRETCHES) -> None:
        self._timetable = timetable
        count, year = past.shape[1], YEAR[timetable.period_length]
        latest = count - timetable.periods
        first = max(min(count // 2, latest - timetable.periods), latest - year, count // 4, 1)
        if len(past) == 1:
            # One shop leans little on the time before, and needs every stretch that it has.
            first = max(latest - 3 * year, min(count // 4, 3), 1)
        last = max(latest, min(first + count // 6, count - 1))
        self._stretches, used = [], np.zeros(count)
        for start in np.unique(np.linspace(first, last, stretches).round().astype(int)):
            later = past[:, start : start + timetable.periods]
            # A history that is shorter than the test is run through again.
            later = np.pad(later, ((0, 0), (0, timetable.periods - later.shape[1])), "wrap")
            if np.nansum(later) > 0 and np.nansum(past[:, :start]) > 0:
                self._stretches.append((later, Adjustment.learn(past[:, :start], timetable)))
                used[start + 1 : start + timetable.periods] += 1
        spells = timetable.blocks > 1 and timetable.period_length != "day"
        self._roughness = _roughness(past, used) if spells else 1.0

    def curve(self, deal: Deal) -> PowerCurve:
        rng = np.random.default_rng(0)
        found = []
        for panel, adjustment in self._stretches:
            deals = deal.assignments(adjustment, rng, WAYS)
            comparison = Comparison(panel, adjustment, self._timetable, deals)
            found.append(comparison.least_lifts(min(RUNS, len(deals))))
        lifts = np.concatenate(found or [np.array([np.inf])])
        return PowerCurve(np.maximum(1 + lifts, 0) ** self._roughness - 1)


def _roughness(past: Floats, used: Floats) -> float:
    """How much sales have lately jumped about, against the periods `used` in the stretches.

    A calendar's noise is those jumps. Their spells fade, so the ratio is halved, in logs.
    """
    steps = pd.DataFrame(np.log(np.where(past > 0, past, np.nan)).T).diff()
    if len(past) > 1:
        steps = steps.sub(steps.mean(axis=1), axis=0)
    squares = (steps**2).mean(axis=1)
    then = squares.fillna(0) @ used / max(squares.notna() @ used, 1)
    lately = squares.ewm(halflife=SPELL).mean().iloc[-1]
    return float(lately / then) ** 0.25 if then > 0 and lately > 0 else 1.0
