"""A test's periods: the blocks between switches, and those that are counted."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from hicoab_core.arrays import Bools, Ints
from hicoab_core.sales.history import PeriodLength

Design = Literal["locations", "calendar", "products"]

# Eight blocks can be dealt in 70 ways, which is enough for a 90% interval to be nearly exact.
ENOUGH_BLOCKS = 8
_LONGEST_BLOCK = {"day": 7, "week": 3, "month": 1}
_PERIODS_IN_A_WEEK = {"day": 7, "week": 1, "month": 0}
# A split gives up its first week only if it has at least this many.
_WEEKS_TO_SETTLE_IN = 6


@dataclass(frozen=True, eq=False)
class Timetable:
    """Each period's `block`, within which no shelf changes, and whether it is `counted`.

    The periods just after a switch are not counted, so that what shoppers had stocked up on, or
    put off buying, has time to fade. In a crossover, the arms change places at period `swap_at`.
    """

    period_length: PeriodLength
    block: Ints
    counted: Bools
    swap_at: int = 0

    @classmethod
    def of(cls, design: Design, periods: int, length: PeriodLength) -> "Timetable":
        if design != "calendar":
            week = _PERIODS_IN_A_WEEK[length]
            settling = week if periods >= _WEEKS_TO_SETTLE_IN * week else 0
            return cls(length, np.zeros(periods, np.int64), np.arange(periods) >= settling)
        size = int(np.clip(periods // ENOUGH_BLOCKS, 1, _LONGEST_BLOCK[length]))
        return cls.in_blocks(periods, periods // size, length, (size + 1) // 3)

    @classmethod
    def in_blocks(cls, periods: int, blocks: int, length: PeriodLength, settling: int) -> Self:
        block = np.arange(periods) * blocks // periods
        return cls(length, block, np.arange(periods) - np.searchsorted(block, block) >= settling)

    def with_switches(self, switches: int) -> "Timetable":
        """Return the timetable that makes use of as many `switches` as it can, the start included.

        A split becomes a crossover, which cancels whatever sets a location apart all through it.
        """
        periods, half = self.periods, self.periods // 2
        if self.blocks > 1:
            blocks = min(switches, periods)
            return self.in_blocks(periods, blocks, self.period_length, periods // blocks // 4)
        if switches < 2 or periods < 2:
            return self
        counted = np.concatenate([self.counted[:half], self.counted[: periods - half]])
        return replace(self, counted=counted, swap_at=half)

    def by_period(self, arms: np.ndarray) -> np.ndarray:
        """Return `arms`, or shares of them, with periods on the last axis in place of blocks."""
        return np.where(self.swapped, 1 - arms[..., self.block], arms[..., self.block])

    @property
    def swapped(self) -> Bools:
        return np.arange(self.periods) >= (self.swap_at or self.periods)

    @property
    def periods(self) -> int:
        return len(self.block)

    @property
    def blocks(self) -> int:
        return int(self.block[-1]) + 1

    @property
    def looks(self) -> Ints:
        """The numbers of periods after which the test may be read: whole blocks, or whole weeks."""
        if self.blocks > 1:
            return np.cumsum(np.bincount(self.block))
        step = max(_PERIODS_IN_A_WEEK[self.period_length], 1)
        return np.append(np.arange(step, self.periods, step), self.periods)
