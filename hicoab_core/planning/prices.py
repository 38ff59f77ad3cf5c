"""The prices that may be charged: whole coins, in the user's steps and endings."""

import math
from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.planning.rules import Rules, require

ROUNDING = 1e-6
"""The share of a coin that floating-point error may account for."""


def price_decimals(prices: Floats) -> int:
    """Cents, unless the shop has no use for them (yen) or needs finer (prices per ounce)."""
    typical = float(np.median(prices))
    if typical >= 100 and np.mean(prices == np.round(prices)) >= 0.9:
        return 0
    return 2 if typical >= 0.2 else 2 - math.floor(math.log10(typical))


@dataclass(frozen=True, eq=False)
class PricePoints:
    """The permitted prices, in coins. They repeat every `cycle`, at `offsets` within it."""

    coins_per_unit: int
    cycle: int
    offsets: Ints

    @classmethod
    def of(cls, rules: Rules, decimals: int) -> "PricePoints":
        coins_per_unit = 10**decimals
        exact_step = (rules.price_step or 0) * coins_per_unit or 1
        step = round(exact_step)
        require(
            step >= 1 and abs(exact_step - step) < ROUNDING,
            f"The price step must be a multiple of {1 / coins_per_unit:g}, the smallest coin.",
        )
        cycle = math.lcm(step, *(10 ** len(ending) for ending in rules.price_endings))
        offsets = np.arange(0, cycle, step)
        if rules.price_endings:
            fits = [offsets % 10 ** len(end) == int(end) for end in rules.price_endings]
            offsets = offsets[np.any(fits, axis=0)]
        require(
            len(offsets) > 0,
            f"These rules conflict: no price in steps of {rules.price_step} ends in "
            f"{' or '.join(rules.price_endings)}. Remove the step or the endings.",
        )
        return cls(coins_per_unit, cycle, offsets)

    def holds(self, price: Floats) -> Bools:
        coins = price * self.coins_per_unit
        whole = np.round(coins)
        return (np.abs(coins - whole) < ROUNDING) & np.isin(whole % self.cycle, self.offsets)

    def ladder(self, low: Floats, high: Floats, rungs: int) -> tuple[Floats, Bools]:
        """Evenly spread points from `low` to `high`, on a new last axis, and which to use.

        Every point is there if they are no more than `rungs`. Repeats are marked unusable.
        """
        first, last = self._ranks(low, high)
        spread = np.maximum(last - first, 0)[..., None] * np.linspace(0, 1, rungs)
        rank = first[..., None] + np.round(spread).astype(np.int64)
        usable = (np.diff(rank, prepend=-1) != 0) & (last >= first)[..., None]
        return self._point(rank), usable

    def nearest(self, price: Floats, low: Floats, high: Floats) -> Floats:
        """The point from `low` to `high` that is nearest to `price`, or NaN if there is none."""
        first, last = self._ranks(low, high)
        above = self._count_below(np.ceil(price * self.coins_per_unit - ROUNDING))
        under, over = (self._point(np.clip(rank, first, last)) for rank in (above - 1, above))
        return np.where(last < first, np.nan, np.where(price - under < over - price, under, over))

    def _ranks(self, low: Floats, high: Floats) -> tuple[Ints, Ints]:
        """Return the ranks of the first and last points from `low` to `high`. The least is 0."""
        first = self._count_below(np.maximum(np.ceil(low * self.coins_per_unit - ROUNDING), 1))
        return first, self._count_below(np.floor(high * self.coins_per_unit + ROUNDING) + 1) - 1

    def _point(self, rank: Ints) -> Floats:
        cycles, place = np.divmod(rank, len(self.offsets))
        return (cycles * self.cycle + self.offsets[place]) / self.coins_per_unit

    def _count_below(self, coins: Floats) -> Ints:
        cycles, within = np.divmod(coins.astype(np.int64), self.cycle)
        return cycles * len(self.offsets) + np.searchsorted(self.offsets, within)
