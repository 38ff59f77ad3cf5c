"""The paper's fitted model, and its data in the solver's terms."""

from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.errors import InputError
from hicoab_core.features.contexts import ContextEncoder
from hicoab_core.lowrank.observations import Observations
from hicoab_core.paper.encoding.actions import ActionEncoder
from hicoab_core.paper.encoding.design import Design
from hicoab_core.sales.history import Offers, Reward, SalesHistory


@dataclass(frozen=True, eq=False)
class PaperModel:
    """A location's `reward` in a period is aᵀΘx, give or take `sigma`."""

    action_encoder: ActionEncoder
    context_encoder: ContextEncoder
    theta: Floats
    sigma: float
    reward: Reward

    def expected(self, history: SalesHistory, offers: Offers, reward: Reward) -> Floats:
        """The expected reward of each of `offers.cells()`."""
        if reward != self.reward:
            raise InputError(f"This fit predicts {self.reward}. Fit again to predict {reward}.")
        period, location, _ = offers.cells()
        tastes = self.action_encoder.encode(history, offers) @ self.theta
        return np.einsum("ij,ij->i", tastes, self.context_encoder.encode(history, period, location))


def observations(design: Design) -> Observations:
    """The design for the solver: as a panel if locations share shelves, which is far quicker."""
    cells = design.cells
    if not cells.shared:
        return Observations.of(design.actions, design.contexts, cells.rewards, periods=cells.period)

    def panel(values: Floats) -> Floats:
        grid = np.zeros((len(cells.periods), cells.location.max() + 1, *values.shape[1:]))
        grid[cells.action_row, cells.location] = values
        return grid

    traded = panel(np.ones(len(cells.period)))
    return Observations.of(
        design.actions, panel(design.contexts), panel(cells.rewards), traded, cells.periods
    )


def by_cell(data: Observations, values: Floats) -> Floats:
    """Values shaped like the rewards, as one for each location that traded in each period."""
    return values[data.weights > 0]
