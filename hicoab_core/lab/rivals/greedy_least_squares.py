"""Greedy iterated least squares (Keskin and Zeevi, 2014; Qiang and Bayati, 2016)."""

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lab.rivals.demand_policy import DemandPolicy
from hicoab_core.paper.bandit.spaces import Arms


class GreedyLeastSquares(DemandPolicy):
    """Tries each test price once, then always charges what least squares says is best."""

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
