"""A fit that takes one period at a time."""

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lowrank.observations import Observations
from hicoab_core.lowrank.solver import Solver, ThetaFit


class OnlineFit:
    """Fits Θ to a panel that grows by one period at a time.

    Each refit extends the last one's set-up and starts from its Θ.
    """

    def __init__(self, action_size: int, context_size: int, tol: float = 1e-3) -> None:
        self.period_count = 0
        self._tol = tol
        self._actions = np.zeros((0, action_size))
        self._contexts = np.zeros((0, 0, context_size))
        self._rewards, self._weights = np.zeros((0, 0)), np.zeros((0, 0))
        self._solver: Solver | None = None
        self._fitted_count = 0

    @property
    def observations(self) -> Observations:
        """The periods so far as a panel, in which those with fewer locations are padded."""
        count = self.period_count
        arrays = self._actions, self._contexts, self._rewards, self._weights
        actions, contexts, rewards, weights = (array[:count] for array in arrays)
        return Observations(actions, contexts, rewards, weights, np.arange(count))

    def add(self, action: Floats, contexts: Floats, rewards: Floats) -> None:
        """One period: its action (d_a,) and its locations' contexts (L, d_x) and rewards (L,)."""
        self._make_room(len(rewards))
        cells = self.period_count, slice(len(rewards))
        self._actions[self.period_count] = action
        self._contexts[cells], self._rewards[cells], self._weights[cells] = contexts, rewards, 1
        self.period_count += 1

    def refit(self, penalty: float) -> ThetaFit:
        if self._solver is None:
            self._solver = Solver(self.observations)
        elif self._fitted_count < self.period_count:
            self._solver.extend(self.observations)
        self._fitted_count = self.period_count
        return self._solver.fit(penalty, self._tol)

    def _make_room(self, locations: int) -> None:
        """Grow the arrays to hold one more period of this many locations, doubling when full."""
        capacity, places = self._rewards.shape
        more_periods = capacity + 16 if self.period_count == capacity else 0
        more_locations = max(locations - places, 0)
        if more_periods or more_locations:
            longer, wider, same = (0, more_periods), (0, more_locations), (0, 0)
            self._actions = np.pad(self._actions, (longer, same))
            self._contexts = np.pad(self._contexts, (longer, wider, same))
            self._rewards = np.pad(self._rewards, (longer, wider))
            self._weights = np.pad(self._weights, (longer, wider))
