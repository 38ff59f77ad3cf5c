"""One run of HiCCAB through a history whose rewards are drawn from a fitted Θ."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.paper.bandit.policy import HiCCAB
from hicoab_core.paper.bandit.settings import PolicySettings
from hicoab_core.paper.bandit.spaces import ActionSpace
from hicoab_core.replay.paper.shelf_calendar import ShelfCalendar
from hicoab_core.replay.paper.shelf_space import ShelfSpace
from hicoab_core.sales.history import Shelves


class _Batched(HiCCAB):
    """HiCCAB that keeps each estimate for `refit_every` periods."""

    refit_every = 1
    _kept: Floats

    @property
    def theta(self) -> Floats:
        if (self.periods - self.settings.initial_periods) % self.refit_every == 0:
            self._kept = super().theta
        return self._kept


@dataclass(frozen=True, eq=False)
class WithConstant:
    """A space for every column but the last, which stays at 1: it is no decision."""

    inner: ActionSpace

    def best(self, weights: Floats) -> Floats:
        return np.append(self.inner.best(weights[:-1]), 1.0)

    def sample(self, rng: np.random.Generator) -> Floats:
        return np.append(self.inner.sample(rng), 1.0)

    def nearest(self, action: Floats) -> Floats:
        return np.append(self.inner.nearest(action[:-1]), 1.0)

    def including(self, action: Floats) -> "WithConstant":
        return WithConstant(self.inner.including(action[:-1]))


@dataclass(frozen=True, eq=False)
class Trial:
    """What one run played, by replayed period.

    `ceiling` is the best reward known to be open to this trial, and `exploration_cost` what
    the action that HiCCAB thought best would have earned over the one that it played.
    `ranges` are the `actions` with the prices and promotions that were run.
    """

    ceiling: Floats
    exploration_cost: Floats
    exploring: Bools
    actions: Floats
    ranges: Floats
    shelves: list[Shelves]


@dataclass(frozen=True, eq=False)
class PaperSimulation:
    """A history to replay. Lists are by period, with a row for each location that traded.

    The policy learns from the real `actions` and `rewards` of the first periods, and afterwards
    only from rewards drawn under `theta` and `sigma`. `priced` marks the action's columns of
    prices and promotions.
    """

    periods: Ints
    actions: Floats
    contexts: list[Floats]
    rewards: list[Floats]
    theta: Floats
    sigma: float
    spaces: ShelfCalendar | WithConstant
    settings: PolicySettings
    refit_every: int
    priced: Bools

    @property
    def replayed(self) -> range:
        return range(self.settings.initial_periods, len(self.periods))

    def with_initial_penalty(self) -> "PaperSimulation":
        """Settle λ₀, which depends only on the real periods, once for all trials."""
        penalty = self._policy(np.random.default_rng(0)).initial_penalty
        return replace(self, settings=replace(self.settings, initial_penalty=penalty))

    def clairvoyant(self) -> Iterator[float]:
        """The best reward in each replayed period under `theta`, with no limit on changes."""
        space = None
        for step in self.replayed:
            weights, space = self._weights(step), self._space(step, space)
            yield float(space.best(weights) @ weights)

    def run(self, seed: np.random.SeedSequence) -> Trial:
        choosing, selling = (np.random.default_rng(child) for child in seed.spawn(2))
        policy = self._policy(choosing)
        records, shelves = [], list[Shelves]()
        for step in self.replayed:
            contexts, weights = self.contexts[step], self._weights(step)
            if isinstance(self.spaces, ShelfCalendar):
                last = shelves[-1] if shelves else self.spaces.shops[self.periods[step - 1]].current
                policy.space = self._space(step, policy.space if shelves else None, last.offered)
            # A space of shelves remembers its last answer, so the greedy action is asked of a copy.
            unexplored = copy(policy.space)
            action = greedy = policy.choose(contexts)
            if policy.exploring:
                greedy = unexplored.best(policy.theta @ contexts.sum(axis=0))
            noise = self.sigma * selling.standard_normal(len(contexts))
            policy.update(action, contexts, contexts @ (action @ self.theta) + noise)
            if isinstance(policy.space, ShelfSpace):
                shelves.append(policy.space.shelves)
                best, ranged = action, policy.space.on_run_terms()
            else:
                best = policy.space.best(weights)
                ranged = np.where(self.priced, self.actions[step], action)
            records.append(
                (best @ weights, (greedy - action) @ weights, policy.exploring, action, ranged)
            )
        ceiling, cost, exploring, actions, ranges = map(np.array, zip(*records, strict=True))
        return Trial(ceiling, cost, exploring, actions, ranges, shelves)

    def _policy(self, rng: np.random.Generator) -> HiCCAB:
        policy = _Batched(self._space(self.replayed.start, None), self.settings, rng)
        policy.refit_every = self.refit_every
        for step in range(self.replayed.start):
            policy.update(self.actions[step], self.contexts[step], self.rewards[step])
        return policy

    def _space(
        self, step: int, earlier: ActionSpace | None, last: Bools | None = None
    ) -> ActionSpace:
        """A period's space. A search for shelves starts where it ended in the `earlier` one."""
        if isinstance(self.spaces, WithConstant):
            return self.spaces
        start = earlier.choice if isinstance(earlier, ShelfSpace) else None
        return self.spaces.space(int(self.periods[step]), last, start)

    def _weights(self, step: int) -> Floats:
        return self.theta @ self.contexts[step].sum(axis=0)
