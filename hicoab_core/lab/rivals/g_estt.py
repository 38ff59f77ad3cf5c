"""G-ESTT (Kang, Hsieh and Lee, 2022), for a linear reward and a context each period."""

import math

import numpy as np
from scipy.linalg.blas import dger

from hicoab_core.arrays import Floats
from hicoab_core.lab.rivals.arm_policy import ArmPolicy

DELTA = 0.01  # the chance allowed for the confidence bounds to fail
SMALLEST_SINGULAR_VALUE = 0.5  # of the true Θ, which sets the length of the first stage
RIDGE = 1.0  # inside the estimated subspaces
BONUS = 0.1  # the weight of the confidence width


class GESTT(ArmPolicy):
    """Pulls at random to find Θ's subspaces, then runs a UCB that shrinks what lies outside them.

    Unlike the other policies, it is told the rank and the horizon.
    """

    def __init__(
        self, shape: tuple[int, int], rank: int, horizon: int, rng: np.random.Generator
    ) -> None:
        super().__init__(shape[0])
        self._shape, self._rank, self._horizon, self._rng = shape, rank, horizon, rng
        self._confidence = math.log(sum(shape) / DELTA)
        self.first_stage = round(
            math.sqrt(rank * horizon * self._confidence) / SMALLEST_SINGULAR_VALUE
        )
        self._pulls: list[tuple[int, Floats, float]] = []
        self._moments = np.zeros(shape)
        self._inverse_gram = np.empty((0, 0))

    def pick(self, context: Floats) -> int:
        if len(self._pulls) < self.first_stage:
            return int(self._rng.integers(self.arms))
        # The matrix is symmetric and in column order, so its transpose reshapes without a copy.
        solved = context @ self._inverse_gram.T.reshape(*self._shape, -1)
        variances = np.einsum("kkj,j->k", solved.reshape(self.arms, *self._shape), context)
        return int(np.argmax(solved @ self._moments.ravel() + BONUS * np.sqrt(variances)))

    def learn(self, arm: int, context: Floats, reward: float) -> None:
        self._moments[arm] += reward * context
        if len(self._pulls) == self.first_stage:
            self._absorb(arm, context)
            return
        self._pulls.append((arm, context, reward))
        if len(self._pulls) == self.first_stage:
            self._start_second_stage()

    def _stein_estimate(self) -> Floats:
        """Θ up to scale: the mean of reward times score, with large terms truncated softly.

        The nuclear-norm step is left out, as it shrinks singular values and only the vectors count.
        """
        arms, contexts, rewards = map(np.array, zip(*self._pulls, strict=True))
        norms = np.linalg.norm(contexts, axis=1)
        sizes = np.abs(rewards) * norms
        sizes *= math.sqrt(2 * self._confidence / (sizes @ sizes))
        truncated = np.sign(rewards) * np.log1p(sizes + sizes**2 / 2) / norms
        return np.eye(self.arms)[arms].T @ (truncated[:, None] * contexts)

    def _start_second_stage(self) -> None:
        """Set up a ridge regression that penalises most what lies outside the subspaces."""
        left, _, right = np.linalg.svd(self._stein_estimate())
        left, right = left[:, self._rank :], right[self._rank :].T
        outside = np.kron(left @ left.T, right @ right.T)
        inside = self._rank * (sum(self._shape) - self._rank)
        energy = self._horizon * np.mean([context @ context for _, context, _ in self._pulls])
        outer_ridge = energy / (inside * math.log1p(energy / (inside * RIDGE)))
        inverse = (np.eye(len(outside)) - outside) / RIDGE + outside / outer_ridge
        self._inverse_gram = np.asfortranarray(inverse)
        for arm, context, _ in self._pulls:
            self._absorb(arm, context)

    def _absorb(self, arm: int, context: Floats) -> None:
        """Add one pull to the inverse Gram matrix, by the Sherman–Morrison formula."""
        block = slice(arm * len(context), (arm + 1) * len(context))
        solved = self._inverse_gram[:, block] @ context
        shrink = -1 / (1 + solved[block] @ context)
        self._inverse_gram = dger(shrink, solved, solved, a=self._inverse_gram, overwrite_a=True)
