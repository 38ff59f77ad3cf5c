"""The rivals of Simulation I, which estimate a linear demand curve."""

import math
from abc import ABC, abstractmethod

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lab.rivals.lasso import GrowingLasso
from hicoab_core.paper.bandit.spaces import Arms

TEST_PRICES = (0.9, 1.4)
PENALTY = 0.0003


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


class ILQX(DemandPolicy):
    """Iterated lasso quasi-likelihood regression with experimentation (Ban and Keskin, 2021).

    It charges the test prices in periods k² and k² + 1, and otherwise the lasso's best price.
    With linear demand the quasi-likelihood is least squares.
    """

    def __init__(self, space: Arms, covariates: int) -> None:
        super().__init__(space, covariates)
        # The noise is a hundredth of the demand, so the usual tolerance would stop too soon.
        self._lasso = GrowingLasso(2 * covariates, tol=1e-6)

    def experiment(self, period: int) -> int | None:
        since_square = period - math.isqrt(period) ** 2
        return since_square if since_square < 2 else None

    def estimate(self, row: Floats, demand: float) -> Floats:
        t = self.period
        self._lasso.learn(row, demand, PENALTY * t**0.25 * math.sqrt(math.log(len(row) * t)) / t)
        return self._lasso.coefficients


class GreedyLeastSquares(DemandPolicy):
    """Greedy iterated least squares (Keskin and Zeevi, 2014; Qiang and Bayati, 2016).

    It tries each test price once, then always charges what least squares says is best.
    """

    def __init__(self, space: Arms, covariates: int) -> None:
        super().__init__(space, covariates)
        self._gram = np.zeros((2 * covariates, 2 * covariates))
        self._moments = np.zeros(2 * covariates)

    def experiment(self, period: int) -> int | None:
        return period - 1 if period <= 2 else None

    def estimate(self, row: Floats, demand: float) -> Floats:
        self._gram += np.outer(row, row)
        self._moments += demand * row
        return np.linalg.lstsq(self._gram, self._moments)[0]
