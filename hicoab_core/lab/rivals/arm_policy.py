"""What the rivals of Simulation II share."""

from abc import ABC, abstractmethod

import numpy as np

from hicoab_core.arrays import Floats


class ArmPolicy(ABC):
    """HiCCAB's interface for a policy over numbered arms. Arm k is the k-th unit vector."""

    def __init__(self, arms: int) -> None:
        self.arms = arms

    def choose(self, contexts: Floats) -> Floats:
        (context,) = contexts
        return np.eye(self.arms)[self.pick(context)]

    def update(self, action: Floats, contexts: Floats, rewards: Floats) -> None:
        (context,), (reward,) = contexts, rewards
        self.learn(int(np.argmax(action)), context, float(reward))

    @abstractmethod
    def pick(self, context: Floats) -> int:
        """The arm to pull."""

    @abstractmethod
    def learn(self, arm: int, context: Floats, reward: float) -> None:
        """Take in one pull."""
