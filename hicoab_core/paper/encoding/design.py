"""A history as the paper's actions, contexts and rewards."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hicoab_core.arrays import Floats, Ints
from hicoab_core.errors import InputError
from hicoab_core.features.contexts import ContextEncoder, ContextSpec
from hicoab_core.paper.encoding.action_spec import ActionSpec
from hicoab_core.paper.encoding.actions import ActionEncoder
from hicoab_core.paper.encoding.chain_shelf import chain_shelf
from hicoab_core.sales.history import Reward, SalesHistory
from hicoab_core.sales.offers import Offers

MOST_THETA_ENTRIES = 250_000


@dataclass(frozen=True, eq=False)
class PeriodRewards:
    """The locations that traded in each period, in order, and what each earned.

    Where they all `shared` one shelf, `shelves` holds it once a period; else each one's own.
    """

    period: Ints
    location: Ints
    rewards: Floats
    shelves: Offers
    shared: bool

    @classmethod
    def of(cls, offers: Offers, reward: Reward) -> "PeriodRewards":
        period, location, cell = offers.cells()
        rewards = np.bincount(cell, offers.rewards(reward)).astype(float)
        if np.isnan(rewards).any():
            raise InputError("Profit needs costs, and there are none. Add them or use revenue.")
        chain, shared = chain_shelf(offers)
        return cls(period, location, rewards, chain if shared else offers, shared)

    @cached_property
    def periods(self) -> Ints:
        return np.unique(self.period)

    @cached_property
    def action_row(self) -> Ints:
        """Each cell's row among the actions."""
        if self.shared:
            return np.searchsorted(self.periods, self.period)
        return np.arange(len(self.period))


@dataclass(frozen=True, eq=False)
class Design:
    """A history encoded for the paper's method, with the encoders that did it.

    A cell is a location in a period. `contexts` has a row for each, and `cells.action_row` gives
    each one's row of `actions`.
    """

    cells: PeriodRewards
    action_encoder: ActionEncoder
    context_encoder: ContextEncoder
    actions: Floats
    contexts: Floats

    @classmethod
    def learn(
        cls,
        history: SalesHistory,
        cells: PeriodRewards,
        specs: tuple[ActionSpec, ContextSpec],
        periods: Ints,
    ) -> "Design":
        """Encode every cell with encoders learnt from `periods`."""
        action_spec, context_spec = specs
        action_encoder, actions = ActionEncoder.learn(history, cells.shelves, action_spec, periods)
        context_encoder = ContextEncoder.learn(history, context_spec, periods)
        require_theta_fits(actions.shape[1], len(context_encoder.columns))
        contexts = context_encoder.encode(history, cells.period, cells.location)
        return cls(cells, action_encoder, context_encoder, actions, contexts)


def require_theta_fits(action_size: int, context_size: int) -> None:
    if action_size * context_size > MOST_THETA_ENTRIES:
        raise InputError(
            f"{action_size:,} action columns by {context_size:,} context columns make "
            f"{action_size * context_size:,} numbers to learn, and {MOST_THETA_ENTRIES:,} is the "
            "most allowed. Use fewer columns or a smaller lift, or pool attributes over the shelf."
        )
