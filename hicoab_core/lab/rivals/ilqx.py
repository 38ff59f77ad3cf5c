"""Iterated lasso quasi-likelihood regression with experimentation (Ban and Keskin, 2021)."""

import math

from hicoab_core.arrays import Floats
from hicoab_core.lab.rivals.demand_policy import DemandPolicy
from hicoab_core.lab.rivals.lasso import GrowingLasso
from hicoab_core.paper.bandit.spaces import Arms

PENALTY = 0.0003


class ILQX(DemandPolicy):
    """Charges the test prices in periods k² and k² + 1, and otherwise the lasso's best price.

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
        self._lasso.add(row, demand)
        self._lasso.refit(PENALTY * t**0.25 * math.sqrt(math.log(len(row) * t)) / t)
        return self._lasso.coefficients
