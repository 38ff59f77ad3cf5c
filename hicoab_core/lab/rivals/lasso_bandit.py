"""Lasso Bandit (Bastani and Bayati, 2020)."""

import math

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lab.rivals.arm_policy import ArmPolicy
from hicoab_core.lab.rivals.lasso import GrowingLasso

FORCED_PULLS = 2  # q
MARGIN = 5.0  # h
PENALTY = 0.05  # λ₁ and λ₂,₀, beside a mean squared error that is not halved


def forced_arm(period: int, arms: int) -> int | None:
    """The arm that must be pulled in a period counted from 0, if any.

    Time is cut into rounds that pull each arm q times. Rounds 1, 2, 4, 8, ... are forced.
    """
    earlier_rounds, position = divmod(period, arms * FORCED_PULLS)
    return position // FORCED_PULLS if (earlier_rounds + 1).bit_count() == 1 else None


class LassoBandit(ArmPolicy):
    """Shortlists arms by lassos on their forced pulls, then picks by lassos on all their pulls."""

    def __init__(self, arms: int, covariates: int) -> None:
        super().__init__(arms)
        self._forced = [GrowingLasso(covariates) for _ in range(arms)]
        self._all = [GrowingLasso(covariates) for _ in range(arms)]
        self._period = 0

    def pick(self, context: Floats) -> int:
        if (arm := forced_arm(self._period, self.arms)) is not None:
            return arm
        rough = np.array([lasso.coefficients @ context for lasso in self._forced])
        fine = np.array([lasso.coefficients @ context for lasso in self._all])
        return int(np.argmax(np.where(rough >= rough.max() - MARGIN / 2, fine, -np.inf)))

    def learn(self, arm: int, context: Floats, reward: float) -> None:
        if forced_arm(self._period, self.arms) == arm:
            self._forced[arm].learn(context, reward, PENALTY / 2)
        self._period += 1
        decay = math.sqrt(math.log(self._period * len(context)) / self._period)
        self._all[arm].learn(context, reward, PENALTY * decay / 2)
