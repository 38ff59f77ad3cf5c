"""A history as the paper's actions, contexts and rewards."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hicoab_core.arrays import Floats, Ints
from hicoab_core.errors import InputError
from hicoab_core.features.contexts import ContextEncoder, ContextSpec
from hicoab_core.paper.encoding.action_spec import ActionSpec
from hicoab_core.paper.encoding.actions import ActionEncoder
from hicoab_core.sales.history import Offers, Reward, SalesHistory

MOST_THETA_ENTRIES = 250_000
# Prices worked out from rounded takings differ a little between locations that charge the same.
PRICE_TOLERANCE = 0.01
# Locations share a shelf if this share of its lines is on offer at each, on the same terms.
LEAST_AGREEMENT = 0.98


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


def chain_shelf(offers: Offers) -> tuple[Offers, bool]:
    """One shelf a period for the whole chain, and whether the locations really shared it.

    It holds whatever any location offered, at the mean price and levers, as location 0.
    """
    stride = int(offers.product.max()) + 1
    keys, line, counts = np.unique(
        offers.period.astype(np.int64) * stride + offers.product,
        return_inverse=True,
        return_counts=True,
    )

    def mean(values: Floats) -> Floats:
        return np.bincount(line, values) / counts

    chain = Offers(
        period=keys // stride,
        location=np.zeros(len(keys), dtype=np.int32),
        product=keys % stride,
        price=mean(offers.price),
        cost=mean(offers.cost),
        levers=np.reshape([mean(lever) for lever in offers.levers.T], (-1, len(keys))).T,
        units=mean(offers.units),
        revenue=mean(offers.revenue),
    )
    agrees = np.isclose(offers.price, chain.price[line], rtol=PRICE_TOLERANCE, atol=0)
    agrees &= np.isclose(offers.levers, chain.levers[line], rtol=PRICE_TOLERANCE).all(axis=1)
    trading = np.bincount(offers.cells()[0])
    return chain, bool(agrees.sum() >= LEAST_AGREEMENT * trading[chain.period].sum())
