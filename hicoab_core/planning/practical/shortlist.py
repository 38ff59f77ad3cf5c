"""The moves that look best when the reward is linearised. The search then scores them exactly."""

from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.demand.market import Market
from hicoab_core.planning.decisions import ActionKind
from hicoab_core.planning.practical.moves import Move
from hicoab_core.planning.practical.scope import STEPS, Scope, by_family
from hicoab_core.sales.history import Shelves

SIDE = 30
"""How many products of a category are considered for leaving a shelf, and how many for joining."""


@dataclass(frozen=True)
class Idea:
    """A move with no locations yet. `step` is a position in `STEPS`, for a change of price."""

    kind: ActionKind
    products: tuple[int, ...]
    incoming: tuple[int, ...] = ()
    step: int = 0

    def move(self, scope: Scope) -> Move:
        """The move at every location where today's shelves allow it."""
        price, where = scope.today.price, scope.shop.trading
        if self.kind in ("raise", "cut"):
            new = scope.new_price[:, self.products, self.step]
            changed = (new != price[:, self.products]).any(axis=1)
            return Move(self.kind, self.products, (), new[:, 0], changed)
        where = where & scope.can_drop[:, self.products].all(axis=1)
        where &= scope.can_add[:, self.incoming].all(axis=1)
        subject = (self.incoming or self.products)[0]
        return Move(self.kind, self.products, self.incoming, price[:, subject], where)

    def linear_gains(self, values: Floats, offered: Bools) -> Floats:
        """Return what the idea gains in the aim and in profit, going by `linear_values` of both.

        The shape is (2, locations).
        """
        own = values[:, :, self.products]
        if self.kind in ("raise", "cut"):
            return ((own[..., 1 + self.step] - own[..., 0]) * offered[:, self.products]).sum(axis=2)
        return values[:, :, self.incoming][..., 0].sum(axis=2) - own[..., 0].sum(axis=2)


def linear_values(scope: Scope, market: Market, shelves: Shelves) -> Floats:
    """Return what each line is worth at its price in `shelves`, then at each new one.

    The shape is (locations, products, 1 + steps).
    A line that cannot be on the shelf gets no value.
    """
    price = np.concatenate([shelves.price[..., None], scope.new_price], axis=2)
    wanted = shelves.offered | scope.today.offered | scope.can_add
    return market.option_values(shelves, price, shelves.levers[:, :, None], wanted)


def shortlist(
    scope: Scope,
    values: Floats,
    offered: Bools,
    taken: tuple[Bools, Bools],
    count: int,
    leeway: float,
) -> list[tuple[float, Idea]]:
    """The best ideas, each with its gain in its best group.

    `values` (2, L, J, 1 + steps) are in reward and in profit. `taken` marks the lines already
    repriced, and those already swapped. An idea may seem to lose `leeway` of its gain in profit.
    """

    def by_group(gains: Floats) -> Floats:
        return (members @ gains.reshape(*gains.shape[:2], -1)).reshape(2, -1, *gains.shape[2:])

    def best(totals: Floats) -> Floats:
        reward, profit = totals
        sound = scope.spec.spend_profit | (profit >= -leeway * reward)
        return np.where(sound, reward, 0).max(axis=0, initial=0)

    def best_group(gains: Floats) -> Floats:
        return best(by_group(gains))

    already_repriced, already_swapped = taken
    family, members = scope.conventions.family, scope.members.astype(float)
    totals = by_group(values * (offered & ~already_repriced)[..., None])[:, scope.prices_together]
    repriced = totals[..., 1:] - totals[..., :1]
    gains = best(np.stack([by_family(family, np.add, each) for each in repriced]))
    found = []
    for kin, step in _largest(gains, count):
        alike = tuple(np.flatnonzero(family == kin).tolist())
        found.append(
            (gains[kin, step], Idea("raise" if STEPS[step] > 0 else "cut", alike, step=step))
        )

    worth, size = values[..., 0], offered[:, ~scope.shop.pooled].sum(axis=1)
    can_drop, can_add = scope.can_drop & ~already_swapped, scope.can_add & ~already_swapped
    # A removal needs a reason of its own, and a cost guessed from a margin gives none.
    at_a_loss = (scope.today.price < scope.shop.cost) & scope.shop.history.has_costs
    spare, full = size > scope.quotas.least[:, 0], size >= scope.quotas.most[:, 0]
    drops = best_group(-worth * (can_drop & spare[:, None] & at_a_loss))
    adds = best_group(worth * (can_add & ~full[:, None]))
    found += [(drops[j], Idea("drop", (j,))) for (j,) in _largest(drops, count)]
    found += [(adds[j], Idea("add", (), (j,))) for (j,) in _largest(adds, count)]
    for kind in () if scope.kind is None else np.unique(scope.kind[can_add.any(axis=0)]):
        going, coming = _sides(worth[0], can_drop, can_add, np.flatnonzero(scope.kind == kind))
        possible = can_drop[:, going, None] & can_add[:, None, coming]
        possible &= scope.like_priced(going, coming)
        if not possible.size:
            continue
        swaps = best_group((worth[:, :, None, coming] - worth[:, :, going, None]) * possible)
        found += [
            (swaps[a, b], Idea("swap", (int(going[a]),), (int(coming[b]),)))
            for a, b in _largest(swaps, count)
        ]
    return sorted(found, key=lambda entry: -entry[0])[:count]


def _largest(gains: Floats, count: int) -> list[list[int]]:
    """Return the indices of the `count` largest gains that are above zero, largest first."""
    best = np.argsort(-gains, axis=None, kind="stable")[: min(count, int((gains > 0).sum()))]
    return np.column_stack(np.unravel_index(best, gains.shape)).tolist() if len(best) else []


def _sides(worth: Floats, can_drop: Bools, can_add: Bools, among: Ints) -> tuple[Ints, Ints]:
    """The products with most to gain by giving way to the best, and by replacing the worst."""
    going = np.where(can_drop[:, among], worth[:, among], np.inf)
    coming = np.where(can_add[:, among], worth[:, among], -np.inf)
    promise = coming.max(axis=1, keepdims=True) - going, coming - going.min(axis=1, keepdims=True)
    first, second = (
        among[[j for (j,) in _largest(np.maximum(p, 0).sum(axis=0), SIDE)]] for p in promise
    )
    return first, second
