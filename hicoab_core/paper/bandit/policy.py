"""HiCCAB, the paper's Algorithm 1, as an online policy."""

import math
from collections import deque
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from hicoab_core.arrays import Floats
from hicoab_core.errors import InputError
from hicoab_core.lowrank.observations import finite_array
from hicoab_core.lowrank.online import OnlineFit
from hicoab_core.paper.bandit.blend import SparseBlend
from hicoab_core.paper.bandit.settings import PolicySettings, initial_penalty
from hicoab_core.paper.bandit.spaces import ActionSpace

Seed = int | np.random.SeedSequence | np.random.Generator

# Optimism's weight where Θ looks low-rank and where it looks sparse. A sparse row is learnt from
# few plays, so trying an action then pays back sooner.
_BOLDNESS = (0.4, 4.0)
# A coordinate's uncertainty has halved, in variance, after this many plays.
_PRIOR_PLAYS = 10
_RECENT_PERIODS = 30


class Policy(Protocol):
    """Anything that chooses one action a period and learns from what it earned."""

    def choose(self, contexts: Floats) -> Floats:
        """The action (d_a,) for a period whose locations have these contexts (L, d_x)."""

    def update(self, action: Floats, contexts: Floats, rewards: Floats) -> None:
        """Learn that `action` earned `rewards` (L,) at `contexts` (L, d_x)."""


class HiCCAB:
    """The paper's Algorithm 1: `choose` an action each period, then `update` with what it earned.

    Pass any history through `update` first. Until `settings.initial_periods` periods have been
    seen, `choose` draws at random from the space. For one location, `contexts` may be a vector
    and `rewards` a number.

    Parameters
    ----------
    space : Box, Ball or Arms
        The actions that may be played.
    settings : PolicySettings, optional
        By default, Algorithm 1 as published.
    seed : int, SeedSequence or Generator
        The source of the random actions and of the exploration noise.

    Attributes
    ----------
    space : the action space, which grows with what is played if it is a widening box.
    periods : how many periods have been seen.
    exploring : whether the last choice was random or perturbed.
    """

    def __init__(
        self, space: ActionSpace, settings: PolicySettings | None = None, seed: Seed = 0
    ) -> None:
        self.space = space
        self.settings = settings or PolicySettings()
        self.exploring = False
        self._rng = np.random.default_rng(seed)
        self._action_size = len(space.sample(np.random.default_rng(0)))
        self._context_size: int | None = None
        self._online: OnlineFit | None = None
        self._initial_penalty: float | None = None
        self._blend: SparseBlend | None = None
        self._theta: Floats | None = None
        self._fitted_periods = 0
        self._optimism = Optimism(self._action_size)

    @property
    def periods(self) -> int:
        return self._online.period_count if self._online else 0

    @property
    def initial_penalty(self) -> float:
        """λ₀. It is set from the periods seen when it is first needed."""
        if self._initial_penalty is None:
            self._initial_penalty = initial_penalty(self._fit().observations, self.settings)
        return self._initial_penalty

    @property
    def penalty(self) -> float:
        """λ₀/√t, after t periods."""
        return self.initial_penalty / math.sqrt(self.periods)

    @property
    def theta(self) -> Floats:
        """The estimate of Θ (d_a, d_x) from every period seen."""
        if self._theta is None or self._fitted_periods < self.periods:
            theta = self._fit().refit(self.penalty).theta
            if self._blend is not None:
                theta = self._blend.refit(self._fit().observations, theta)
            self._theta, self._fitted_periods = theta, self.periods
        return self._theta

    def choose(self, contexts: ArrayLike) -> Floats:
        """The action (d_a,) for a period whose locations have these contexts (L, d_x)."""
        total = self._checked_contexts(contexts).sum(axis=0)
        if self.periods < self.settings.initial_periods:
            self.exploring = True
            return self.space.sample(self._rng)
        weights = self.theta @ total
        if self.settings.exploration == "optimistic":
            self.exploring = True
            boldness = np.interp(self._blend.sparse_share if self._blend else 0, (0, 1), _BOLDNESS)
            return self.space.best(weights + boldness * self._optimism.bonus(weights))
        action = self.space.best(weights)
        self.exploring = self.settings.exploration != "none" and is_exploration_step(
            self.periods, self.settings.exponent
        )
        return self._perturbed(action) if self.exploring else action

    def update(self, action: ArrayLike, contexts: ArrayLike, rewards: ArrayLike) -> None:
        """Learn that `action`, chosen or not, earned `rewards` (L,) at `contexts` (L, d_x)."""
        played = finite_array(action, "actions")
        earned = np.atleast_1d(finite_array(rewards, "rewards"))
        seen = self._checked_contexts(contexts)
        if played.shape != (self._action_size,) or earned.shape != (len(seen),):
            raise InputError(
                f"Give an action of {self._action_size} numbers and one reward for each of "
                f"{len(seen)} locations. Got shapes {played.shape} and {earned.shape}."
            )
        if self._online is None:
            self._context_size = seen.shape[1]
            self._online = OnlineFit(self._action_size, self._context_size, self.settings.tol)
            if self.settings.blend_sparse:
                self._blend = SparseBlend((self._action_size, self._context_size))
        miss = None if self._theta is None else (earned - seen @ (played @ self._theta)).sum()
        self._optimism.add(played, miss)
        if self._blend is not None:
            self._blend.score(played, seen, earned)
        self._online.add(played, seen, earned)
        self.space = self.space.including(played)

    def _fit(self) -> OnlineFit:
        if self._online is None or self.periods < self.settings.initial_periods:
            raise InputError(
                f"There is no estimate until {self.settings.initial_periods} periods have been "
                f"seen, and there are {self.periods}. Update with more, or lower initial_periods."
            )
        return self._online

    def _perturbed(self, action: Floats) -> Floats:
        """The playable action nearest to `action` plus Gaussian exploration noise."""
        if self.settings.exploration == "per-coordinate":
            deviation = np.std(self._fit().observations.actions, axis=0)
        else:
            deviation = math.sqrt(self.settings.variance)
        return self.space.nearest(action + deviation * self._rng.standard_normal(len(action)))

    def _checked_contexts(self, contexts: ArrayLike) -> Floats:
        seen = np.atleast_2d(finite_array(contexts, "contexts"))
        if seen.ndim != 2 or seen.size == 0 or self._context_size not in (None, seen.shape[1]):
            raise InputError(
                f"The contexts have shape {seen.shape}. Give one row for each location, with the "
                "same columns in every period."
            )
        return seen


def is_exploration_step(observed: int, exponent: float = 1.5) -> bool:
    """Whether the action chosen after `observed` periods explores.

    It does when `observed` is ⌊w^exponent⌋ for a whole number w of at least 1.
    """
    root = round(observed ** (1 / exponent))
    # The root is only accurate to rounding, so its neighbours are tried too.
    return any(math.floor(w**exponent) == observed for w in range(max(root - 1, 1), root + 2))


class Optimism:
    """Values each coordinate of an action at the hopeful end of its error.

    An untried kind of action is as uncertain as recent forecasts of a period's total were wrong,
    and grows more certain each time it is played.
    """

    def __init__(self, action_size: int) -> None:
        self._periods = 0
        self._largest, self._squares = np.zeros(action_size), np.zeros(action_size)
        self._signed = np.zeros(action_size, dtype=bool)
        self._misses: deque[float] = deque(maxlen=_RECENT_PERIODS)

    def add(self, action: Floats, miss: float | None) -> None:
        """Record a period's action, and the miss in its forecast total if there was a forecast."""
        self._periods += 1
        self._largest = np.maximum(self._largest, np.abs(action))
        self._squares += action**2
        self._signed |= action < 0
        if miss is not None:
            self._misses.append(miss)

    def bonus(self, weights: Floats) -> Floats:
        """What to add to a period's weights Θ̂ Σx."""
        if not self._misses or not self._largest.any():
            return np.zeros_like(weights)
        units = np.where(self._largest, self._largest, self._largest.max())
        plays = self._squares / units**2
        # A forecast's error is shared among the coordinates that a typical action uses.
        variance = np.mean(np.square(self._misses)) * self._periods / plays.sum()
        errors = np.sqrt(variance / (1 + plays / _PRIOR_PLAYS)) / units
        return np.where(self._signed & (weights < 0), -errors, errors)
