"""The sets of actions that a policy may choose from."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.errors import InputError


class ActionSpace(Protocol):
    """An immutable set of action vectors, each of shape (d_a,)."""

    def best(self, weights: Floats) -> Floats:
        """The action that maximises `action @ weights`; among ties, the one of largest norm."""

    def sample(self, rng: np.random.Generator) -> Floats:
        """A random action, for periods before anything has been learnt."""

    def nearest(self, action: Floats) -> Floats:
        """What is played when exploration asks for `action`, which may lie outside the set."""

    def including(self, action: Floats) -> "ActionSpace":
        """The set after `action` was played. Only a widening box changes."""
        return self


@dataclass(frozen=True, eq=False)
class Box:
    """The actions whose every coordinate lies between two limits.

    Parameters
    ----------
    low, high : arrays of shape (d_a,)
        The finite limits of each coordinate.
    widen : bool
        If true, as in the paper, exploration may leave the box, which then grows to hold what was
        played. Otherwise exploration is clipped to the limits.
    """

    low: Floats
    high: Floats
    widen: bool = True

    def __post_init__(self) -> None:
        low, high = np.array(self.low, dtype=float), np.array(self.high, dtype=float)
        if low.ndim != 1 or low.shape != high.shape or low.size == 0:
            raise InputError("A box needs one lower and one upper limit for each coordinate.")
        if not (np.isfinite(low) & np.isfinite(high) & (low <= high)).all():
            raise InputError("A box needs finite limits, each lower limit at most its upper one.")
        object.__setattr__(self, "low", low)
        object.__setattr__(self, "high", high)

    def best(self, weights: Floats) -> Floats:
        upper = np.where(weights == 0, np.abs(self.high) >= np.abs(self.low), weights > 0)
        return np.where(upper, self.high, self.low)

    def sample(self, rng: np.random.Generator) -> Floats:
        return rng.uniform(self.low, self.high)

    def nearest(self, action: Floats) -> Floats:
        return action if self.widen else np.clip(action, self.low, self.high)

    def including(self, action: Floats) -> "Box":
        if not self.widen:
            return self
        return Box(np.minimum(self.low, action), np.maximum(self.high, action))


@dataclass(frozen=True)
class Ball(ActionSpace):
    """The actions within a distance of zero.

    Parameters
    ----------
    dimension : int
        The length of an action, d_a.
    radius : float
        The largest Euclidean norm allowed.
    """

    dimension: int
    radius: float = 1.0

    def __post_init__(self) -> None:
        if self.dimension < 1 or not 0 < self.radius < np.inf:
            raise InputError("A ball needs at least one dimension and a positive, finite radius.")

    def best(self, weights: Floats) -> Floats:
        direction = weights if weights.any() else np.ones(self.dimension)
        return self.radius * direction / np.linalg.norm(direction)

    def sample(self, rng: np.random.Generator) -> Floats:
        return self.best(rng.standard_normal(self.dimension)) * rng.random() ** (1 / self.dimension)

    def nearest(self, action: Floats) -> Floats:
        return action if np.linalg.norm(action) <= self.radius else self.best(action)


@dataclass(frozen=True, eq=False)
class Arms(ActionSpace):
    """A finite list of actions.

    Parameters
    ----------
    actions : array of shape (arms, d_a)
        One action in each row. `np.eye(k)` gives the k arms of a classic bandit.
    """

    actions: Floats

    def __post_init__(self) -> None:
        actions = np.array(self.actions, dtype=float)
        if actions.ndim != 2 or actions.size == 0 or not np.isfinite(actions).all():
            raise InputError("Arms must be a table of finite numbers with one action in each row.")
        object.__setattr__(self, "actions", actions)

    def best(self, weights: Floats) -> Floats:
        values = self.actions @ weights
        # Rounding must not decide a tie.
        tied = self.actions[values >= values.max() - 1e-12 * np.abs(values).max()]
        return tied[np.argmax(np.linalg.norm(tied, axis=1))]

    def sample(self, rng: np.random.Generator) -> Floats:
        return self.actions[rng.integers(len(self.actions))].copy()

    def nearest(self, action: Floats) -> Floats:
        return self.actions[np.argmin(np.linalg.norm(self.actions - action, axis=1))].copy()
