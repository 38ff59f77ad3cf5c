"""What the rivals of Simulation I share."""

from abc import ABC, abstractmethod

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.paper.bandit.spaces import Arms

TEST_PRICES = (0.9, 1.4)


class DemandPolicy(ABC):
    """Estimates demand αᵀx + (βᵀx)p, and charges either a test price or the best price under it.

    Actions are (p, p²) and rewards are revenue, from which the demand is recovered.
    """

    def __init__(self, space: Arms, covariates: int) -> None:
        self._space = space
        self._theta: Floats = np.zeros((2, covariates))
        self.period = 1

    def choose(self, contexts: Floats) -> Floats:
        (context,) = contexts
        if (test := self.experiment(self.period)) is None:
            return self._space.best(self._theta @ context)
        return self._space.nearest(TEST_PRICES[test] ** np.array([1, 2]))

    def update(self, action: Floats, contexts: Floats, rewards: Floats) -> None:
        (context,), (revenue,), price = contexts, rewards, action[0]
        self._theta = self.estimate(np.r_[context, price * context], revenue / price).reshape(2, -1)
        self.period += 1

    @abstractmethod
    def experiment(self, period: int) -> int | None:
        """Which test price to charge in a period counted from 1, if any."""

    @abstractmethod
    def estimate(self, row: Floats, demand: float) -> Floats:
        """α and β end to end, after one more observation of demand at the regressors (x, p·x)."""
