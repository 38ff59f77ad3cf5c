"""LinUCB with disjoint linear models (Li, Chu, Langford and Schapire, 2010)."""

import math

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lab.rivals.arm_policy import ArmPolicy

# The published width of the confidence bound, for a 5% chance of failure.
ALPHA = 1 + math.sqrt(math.log(2 / 0.05) / 2)


class LinUCB(ArmPolicy):
    """A ridge regression for each arm; pulls the highest upper confidence bound."""

    def __init__(self, arms: int, covariates: int) -> None:
        super().__init__(arms)
        self._inverse_grams = np.tile(np.eye(covariates), (arms, 1, 1))
        self._moments = np.zeros((arms, covariates))

    def upper_bounds(self, context: Floats) -> Floats:
        solved = self._inverse_grams @ context
        return (solved * self._moments).sum(axis=1) + ALPHA * np.sqrt(solved @ context)

    def pick(self, context: Floats) -> int:
        return int(np.argmax(self.upper_bounds(context)))

    def learn(self, arm: int, context: Floats, reward: float) -> None:
        solved = self._inverse_grams[arm] @ context
        self._inverse_grams[arm] -= np.outer(solved, solved / (1 + solved @ context))
        self._moments[arm] += reward * context
