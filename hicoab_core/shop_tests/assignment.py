"""Dealing the arms at random, among the ways that are balanced on history."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.shop_tests.adjustment import Adjustment
from hicoab_core.shop_tests.inference import ALPHA, Ridge

WAYS = 2000
FEWEST_WAYS = round(2 / ALPHA)
# The best-balanced share of deals that is kept (Morgan and Rubin's rerandomisation), so long as
# it leaves this many different ones.
BALANCED_SHARE, VARIETY = 0.25, 400


@dataclass(frozen=True)
class Deal:
    """The ways to deal the arms to `rows` over `blocks` of time.

    With one block, `changed` of the rows get the change. With several, each of the first `changed`
    rows gets it in half of the blocks. `lean` (rows, blocks) adds to each cell's chance of it.
    """

    rows: int
    changed: int
    blocks: int
    lean: Floats | None = None

    @property
    def ways(self) -> int:
        if self.blocks == 1:
            return math.comb(self.rows, self.changed)
        return sum(math.comb(self.blocks, half) for half in self._halves) ** self.changed

    def assignments(
        self, adjustment: Adjustment, rng: np.random.Generator, most: int = WAYS
    ) -> Bools:
        """Return exchangeable deals, so that any one may be run against the rest.

        The shape is (ways, rows, blocks).
        """
        share = min(max(BALANCED_SHARE, VARIETY / min(self.ways, 10**9)), 1)
        drawn = round(most / share)
        if self.lean is not None:
            deals = self._leaning(self.lean, drawn, rng)
        else:
            deals = self._all() if self.ways <= drawn else self._drawn(drawn, rng)
        deals = np.pad(deals, ((0, 0), (0, self.rows - deals.shape[1]), (0, 0)))
        size = adjustment.baseline.mean(axis=1, keepdims=True).repeat(self.blocks, axis=1)
        arms, traits = deals.reshape(len(deals), -1), Ridge(adjustment, size).explained
        imbalance = np.square((arms - arms.mean(axis=0)) @ traits).sum(axis=1)
        # With a multiple of 20 deals, each tail of the interval holds exactly 5% of them.
        kept = round(share * len(deals)) // FEWEST_WAYS * FEWEST_WAYS
        return deals[rng.permutation(np.argsort(imbalance, kind="stable")[:kept])]

    @property
    def _halves(self) -> list[int]:
        return sorted({self.blocks // 2, (self.blocks + 1) // 2})

    def _all(self) -> Bools:
        if self.blocks == 1:
            return _subsets(self.rows, self.changed)[:, :, None]
        calendars = np.vstack([_subsets(self.blocks, half) for half in self._halves])
        chosen = list(itertools.product(range(len(calendars)), repeat=self.changed))
        return calendars[np.array(chosen)]

    def _drawn(self, count: int, rng: np.random.Generator) -> Bools:
        if self.blocks == 1:
            lots = rng.random((count, self.rows))
            last = np.partition(lots, self.changed - 1, axis=1)[:, self.changed - 1]
            return (lots <= last[:, None])[:, :, None]
        halves = rng.choice(self._halves, (count, self.changed, 1))
        return rng.permuted(np.arange(self.blocks) < halves, axis=2)

    def _leaning(self, lean: Floats, count: int, rng: np.random.Generator) -> Bools:
        lots = rng.random((count, self.rows, self.blocks)) - lean
        return lots < np.median(lots, axis=1 if self.blocks == 1 else 2, keepdims=True)


def redealt(arms: np.ndarray) -> np.ndarray:
    """Return `arms` (rows, blocks), and then shuffles of its blocks or, if it has one, its rows."""
    copies = np.repeat(arms[None], WAYS - 1, axis=0)
    shuffles = np.random.default_rng(0).permuted(copies, axis=2 if arms.shape[1] > 1 else 1)
    return np.concatenate([arms[None], shuffles])


def _subsets(count: int, size: int) -> Bools:
    chosen = np.array(list(itertools.combinations(range(count), size)))
    subsets = np.zeros((len(chosen), count), dtype=bool)
    np.put_along_axis(subsets, chosen, True, axis=1)
    return subsets
