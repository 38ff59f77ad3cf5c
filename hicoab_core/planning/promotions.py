"""The promotions that a plan may run: combinations of levers that history has shown."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats
from hicoab_core.sales.shelves import Shelves

MOST_MIXES = 6


@dataclass(frozen=True, eq=False)
class Promotions:
    """`movable` (k,) marks levers that were both on and off. `mixes` (m, k) starts with all off.

    A lever that was never off, such as shelf space, is no promotion: an added product gets its
    `resting` level.
    """

    movable: Bools
    resting: Floats
    mixes: Floats

    @classmethod
    def seen_in(cls, levers: Floats, varied: Bools) -> "Promotions":
        """Return the promotions in `levers` (lines, k), with the commonest mixes first."""
        movable = varied & np.array([not lever.all() for lever in levers.T], dtype=bool)
        resting = np.zeros(len(movable))
        resting[~movable] = np.median(levers[:, ~movable], axis=0)
        mixes = [np.zeros(len(movable))]
        running = (levers != 0) & movable
        promoted = running @ movable
        if promoted.any():
            groups = pd.DataFrame(levers[promoted] * movable).groupby(list(running[promoted].T))
            commonest = np.argsort(-groups.size().to_numpy(), kind="stable")[:MOST_MIXES]
            mixes.extend(groups.quantile(0.5, interpolation="lower").to_numpy()[commonest])
        return cls(movable, resting, np.array(mixes))

    def kept(self, current: Shelves) -> Floats:
        """(L, J, k) The levers as they are, with no promotion on products that are not offered."""
        return np.where(current.offered[..., None], current.levers, self.resting)

    def choices(self, current: Shelves) -> Floats:
        """(L, J, 1 + m, k) The levers as they are, then each mix."""
        kept = self.kept(current)[:, :, None]
        return np.concatenate([kept, np.where(self.movable, self.mixes, kept)], axis=2)

    def spend(self, levers: Floats, costs: Floats) -> Floats:
        return (levers != 0) @ (costs * self.movable)
