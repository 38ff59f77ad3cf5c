"""Changes decided in one period, kept up in others while the shop around them moves on."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.planning.changes import NO_PARTNER, partners
from hicoab_core.planning.practical.moves import Move
from hicoab_core.replay.past_periods import PastPeriod
from hicoab_core.sales.offers import LEAST_CUT
from hicoab_core.sales.shelves import Shelves

# A regular price this near to the one that a decision replaced takes the decided price itself.
SAME_PRICE = 0.02


@dataclass(frozen=True, eq=False)
class StandingChanges:
    """The move from `before` to `after`. Grids are (locations, products).

    `regular` holds the regular prices at the time, and `partner` the product with which each
    addition or removal trades its slot.
    """

    before: Shelves
    after: Shelves
    regular: Floats
    partner: Ints

    @classmethod
    def between(
        cls, before: Shelves, after: Shelves, regular: Floats, moves: Iterable[Move] = ()
    ) -> "StandingChanges":
        """Record the changes. Swaps are read from `moves`, or else paired by like prices."""
        moves = list(moves)
        added, dropped = after.offered & ~before.offered, before.offered & ~after.offered
        if not moves:
            return cls(before, after, regular, partners(np.median(regular, axis=0), added, dropped))
        partner = np.full(added.shape, NO_PARTNER)
        for move in moves:
            if move.kind == "swap":
                partner[move.lines] = move.subjects[::-1]
        return cls(before, after, regular, partner)

    def applied_to(self, then: PastPeriod) -> Shelves:
        """The shelves run in another period, with as many of the changes as were open then.

        Temporary cuts stay as they were run. Where the regular price was another, a new price moves
        in proportion.
        """
        run, before, after = then.shop.current, self.before, self.after
        on_cut = run.offered & (np.log(run.price / then.regular) < LEAST_CUT)
        offered = self._range(then)
        joined = offered & ~run.offered
        repriced = after.offered & ((after.price != before.price) | ~before.offered & joined)
        drift = then.regular / self.regular
        steady = np.abs(drift - 1) <= SAME_PRICE
        moved = np.round(after.price * drift, then.shop.decimals)
        elsewhere = np.where(moved > 0, moved, after.price)
        decided = np.where(steady, after.price, elsewhere)
        price = np.where(on_cut, np.minimum(run.price, decided), decided)
        relevered = (
            joined[..., None]
            | (after.levers != before.levers) & (after.offered & before.offered)[..., None]
        )
        return Shelves(
            offered,
            np.where(repriced & offered, price, run.price),
            np.where(relevered, after.levers, run.levers),
        )

    def _range(self, then: PastPeriod) -> Bools:
        """Return the changed range. A swap is made whole or not at all, to keep a shelf's size."""
        shop, stocked = then.shop, then.shop.current.offered
        added = self.after.offered & ~self.before.offered & ~stocked & shop.recent
        dropped = self.before.offered & ~self.after.offered & stocked
        possible = (added | dropped) & shop.trading[:, None]
        partner_too = np.take_along_axis(possible, np.maximum(self.partner, 0), axis=1)
        return stocked ^ (possible & (partner_too | (self.partner == NO_PARTNER)))
