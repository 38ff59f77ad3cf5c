"""What a test changes, by ids, so that it outlives a refit and later sales."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.planning.changes import changed_lines, part_way
from hicoab_core.sales.history import SalesHistory, Shelves


@dataclass(frozen=True, eq=False)
class TwoShelves:
    """The `control` and `test` shelves. `products` may end with some that have no sales yet."""

    locations: tuple[str, ...]
    products: tuple[str, ...]
    levers: tuple[str, ...]
    control: Shelves
    test: Shelves

    @classmethod
    def of(cls, history: SalesHistory, control: Shelves, test: Shelves) -> "TwoShelves":
        axes = history.locations.index, history.products.index, history.levers.columns
        locations, products, levers = (tuple(map(str, axis)) for axis in axes)
        return cls(locations, products, levers, control, test)

    @cached_property
    def changed(self) -> Bools:
        return changed_lines(self.control, self.test)

    @property
    def added(self) -> Bools:
        return self.test.offered & ~self.control.offered

    @property
    def dropped(self) -> Bools:
        return self.control.offered & ~self.test.offered

    @property
    def price_move(self) -> Floats:
        """The log change in price of each line that is on both shelves, and 0 for the rest."""
        kept = self.control.offered & self.test.offered & self.changed
        return np.where(kept, np.log(self.test.price / self.control.price), 0.0)

    def only(self, lines: Bools) -> "TwoShelves":
        """The same shelves, with no change but on `lines`."""
        return replace(self, test=part_way(self.control, self.test, lines))

    def positions(self, history: SalesHistory) -> tuple[Ints, Ints]:
        """Where each of the history's locations and products is here, or −1."""
        return (
            pd.Index(self.locations).get_indexer(history.locations.index),
            pd.Index(self.products).get_indexer(history.products.index),
        )

    def regridded(self, grid: np.ndarray, history: SalesHistory, fill: float = 0) -> np.ndarray:
        """A grid over these locations and products, laid over the history's instead."""
        padding = ((0, 1), (0, 1), *[(0, 0)] * (grid.ndim - 2))
        return np.pad(grid, padding, constant_values=fill)[np.ix_(*self.positions(history))]

    def laid_over(self, shelves: Shelves, history: SalesHistory) -> Shelves:
        """Shelves in the history's positions. What it has gained since is not offered."""
        lever = pd.Index(self.levers).get_indexer(history.levers.columns)
        levers = np.pad(shelves.levers, ((0, 0), (0, 0), (0, 1)))[..., lever]
        return Shelves(
            self.regridded(shelves.offered, history),
            self.regridded(shelves.price, history, float(np.median(shelves.price))),
            self.regridded(levers, history),
        )

    def catalogue(self, history: SalesHistory) -> SalesHistory:
        """The history with these locations, products and levers, to name these shelves by."""
        places = dict(zip(history.locations.index, history.location_names, strict=True))
        names = dict(zip(history.products.index, history.product_names, strict=True))
        return replace(
            history,
            locations=history.locations.reindex(list(self.locations)),
            products=history.products.reindex(list(self.products)),
            levers=history.levers.reindex(columns=list(self.levers)),
            location_names=tuple(places.get(code, code) for code in self.locations),
            product_names=tuple(names.get(code, code) for code in self.products),
        )

    def on(self, history: SalesHistory) -> "TwoShelves":
        control, test = (self.laid_over(shelves, history) for shelves in (self.control, self.test))
        return TwoShelves.of(history, control, test)
