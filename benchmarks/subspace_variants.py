"""Two variants of HiCCAB that refit within Θ̂'s leading directions. Both lose to Algorithm 1."""

from collections import deque

import numpy as np
from scipy import linalg

from hicoab_core.arrays import Floats
from hicoab_core.lab.problems import Problem
from hicoab_core.paper.bandit.policy import HiCCAB
from hicoab_core.paper.bandit.settings import PolicySettings

_MOST_DIRECTIONS = 8
_RECENT_PERIODS = 30


class Debiased(HiCCAB):
    """Acts on Θ̂ + U M Vᵀ, where U and V are Θ̂'s leading singular vectors.

    M is a Bayesian regression on the residuals. Its prior is as wide as the singular values, and
    its noise is the size of recent forecast errors.
    """

    def __init__(
        self, settings: PolicySettings, problem: Problem, rng: np.random.Generator
    ) -> None:
        super().__init__(problem.space, settings, rng)
        self._misses: deque[float] = deque(maxlen=_RECENT_PERIODS)
        self._scored = 0
        self._last: Floats = np.zeros(problem.theta.shape)

    @property
    def theta(self) -> Floats:
        shrunk, data = super().theta, self._fit().observations
        actions, contexts, rewards = data.actions, data.contexts[:, 0], data.rewards[:, 0]
        unseen = slice(self._scored, None)
        forecasts = np.vecdot(actions[unseen] @ self._last, contexts[unseen])
        self._misses.extend(rewards[unseen] - forecasts)
        self._scored, self._last = self.periods, shrunk

        left, values, right = np.linalg.svd(shrunk, full_matrices=False)
        roots = np.sqrt(values[:_MOST_DIRECTIONS])
        left, right = left[:, : len(roots)] * roots, right[: len(roots)].T * roots
        design = np.einsum("ti,tj->tij", actions @ left, contexts @ right).reshape(len(rewards), -1)
        noise = np.mean(np.square(self._misses))
        root = linalg.cholesky(design.T @ design / noise + np.eye(design.shape[1]))
        residuals = rewards - data.predict(shrunk)[:, 0]
        mean = linalg.cho_solve((root, False), design.T @ residuals / noise)
        return shrunk + left @ self._core(mean, root).reshape(len(roots), -1) @ right.T

    def _core(self, mean: Floats, precision_root: Floats) -> Floats:
        return mean


class PosteriorSampling(Debiased):
    """Draws M from its posterior each period."""

    def _core(self, mean: Floats, precision_root: Floats) -> Floats:
        return mean + linalg.solve_triangular(precision_root, self._rng.standard_normal(len(mean)))
