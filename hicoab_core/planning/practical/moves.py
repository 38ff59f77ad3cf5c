"""A decision as the search holds it, by position, and its form in ids."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.planning.decisions import Action, ActionKind
from hicoab_core.sales.history import SalesHistory, Shelves


@dataclass(frozen=True, eq=False)
class Move:
    """An `Action` by position. `price` and `where` are (L,). `incoming` has one product or none."""

    kind: ActionKind
    products: tuple[int, ...]
    incoming: tuple[int, ...]
    price: Floats
    where: Bools
    group: str = ""

    @classmethod
    def of(cls, history: SalesHistory, action: Action) -> "Move | None":
        """Return the action by position, or None if the sales now lack one of its products."""
        subjects = tuple(history.products.index.get_indexer(action.subjects).tolist())
        if -1 in subjects:
            return None
        at = history.locations.index.get_indexer(action.locations)
        price = np.ones(len(history.locations))
        if action.prices:
            price[at[at >= 0]] = np.array(action.prices)[at >= 0]
        count, where = len(action.products), np.isin(np.arange(len(price)), at)
        return cls(action.kind, subjects[:count], subjects[count:], price, where, action.group)

    def action(self, history: SalesHistory) -> Action:
        ids = history.products.index
        return Action(
            kind=self.kind,
            products=tuple(ids[list(self.products)]),
            incoming="".join(ids[list(self.incoming)]),
            locations=tuple(history.locations.index[self.where]),
            prices=() if self.kind == "drop" else tuple(self.price[self.where].tolist()),
            group=self.group,
        )

    def where_stocked(self, offered: Bools) -> "Move":
        """Return the move, less any location where it would reprice nothing on offer."""
        stocked = offered[:, self.subjects].any(axis=1) | (not self.reprices)
        return replace(self, where=self.where & stocked)

    @property
    def reprices(self) -> bool:
        return self.kind in ("raise", "cut")

    @property
    def subjects(self) -> list[int]:
        return [*self.products, *self.incoming]

    @property
    def priced(self) -> list[int]:
        """The products that take `price`."""
        return list(self.products if self.reprices else self.incoming)

    @property
    def lines(self) -> tuple[Ints, ...]:
        """An index into any (L, J) grid."""
        return np.ix_(np.flatnonzero(self.where), np.array(self.subjects))


def after(shelves: Shelves, moves: Iterable[Move]) -> Shelves:
    """Return `shelves` after the moves. New prices come last, to reach products that are added."""
    offered, price = shelves.offered.copy(), shelves.price.copy()
    for move in sorted(moves, key=lambda move: move.reprices):
        for product in move.products:
            if move.reprices:
                price[move.where, product] = move.price[move.where]
            else:
                offered[move.where, product] = False
        for product in move.incoming:
            offered[move.where, product] = True
            price[move.where, product] = move.price[move.where]
    return Shelves(offered, price, shelves.levers)


def carried_out(history: SalesHistory, shelves: Shelves, actions: Iterable[Action]) -> Shelves:
    """`shelves` after the actions, which must come from a plan for this history."""
    return after(shelves, filter(None, (Move.of(history, action) for action in actions)))
