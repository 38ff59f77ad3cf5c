"""A product on offer as numbers: its attributes, its price and its promotion levers."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.features.columns import Column
from hicoab_core.features.fields import Field, known_means
from hicoab_core.paper.encoding.action_spec import ActionSpec
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import Offers

RANGE = Column("Products on offer", "Range", "range")
PRICE = Column("Price", "Price", "price")
# Beyond this a price is likelier a slip or another pack, and its square would swamp the rest.
HIGHEST_RELATIVE_PRICE = 2.0


class _Entry(NamedTuple):
    column: Column
    measured: bool
    averaged: bool


@dataclass(frozen=True, eq=False)
class Description:
    """Turns one product on offer into a row of numbers.

    The columns are its attributes, a 1 for being on offer (where `counted`), its price and its
    levers. `measured` marks those that an expansion applies to, and `averaged` those that
    aggregates average over the shelf. `usual_price` is NaN for a product that was never offered.
    """

    spec: ActionSpec
    fields: tuple[Field, ...]
    usual_attributes: Floats
    usual_price: Floats
    counted: bool
    levers: Ints
    columns: tuple[Column, ...]
    measured: Bools
    averaged: Bools

    @classmethod
    def learn(
        cls, history: SalesHistory, offers: Offers, spec: ActionSpec, training: Bools
    ) -> "Description":
        """The description that `spec` asks for.

        `spec` is resolved, and `training` marks the offers that usual prices come from.
        """
        names = () if spec.encoding == "products" else spec.attributes or ()
        fields = tuple(Field.of(history.products[n], n in history.list_attributes) for n in names)
        if spec.encoding == "slots":
            fields = tuple(replace(f, measured=f.listed or f.levels is None) for f in fields)
        counted = spec.encoding == "products" or (spec.range_size and spec.encoding != "slots")
        levers = history.levers.columns.get_indexer(pd.Index(spec.levers or ()))

        entries = [
            _Entry(column, field.measured, averaged=field.name in spec.shares)
            for field in fields
            for column in field.columns("attribute")
        ]
        if counted:
            entries.append(_Entry(RANGE, measured=False, averaged=False))
        if spec.price != "none":
            entries.append(_Entry(PRICE, measured=True, averaged=True))
        for name, lever in zip(spec.levers or (), offers.levers.T[levers], strict=True):
            is_flag = np.isin(lever, (0, 1)).all()
            entries.append(_Entry(Column(name, "Promotion", "lever"), not is_flag, averaged=True))
        usual = [known_means(f.values(history.products)) * (f.levels is None) for f in fields]
        return cls(
            spec,
            fields,
            np.concatenate([[], *usual]),
            _usual_prices(offers, training, len(history.products)),
            counted,
            levers,
            tuple(entry.column for entry in entries),
            np.array([entry.measured for entry in entries], dtype=bool),
            np.array([entry.averaged for entry in entries], dtype=bool),
        )

    def catalogue(self, history: SalesHistory) -> Floats:
        """The columns that are fixed for each product of `history`, new ones included."""
        count = len(history.products)
        known = np.hstack(
            [np.zeros((count, 0)), *(f.values(history.products) for f in self.fields)]
        )
        attributes = np.where(np.isnan(known), self.usual_attributes, known)
        return np.hstack([attributes, np.ones((count, int(self.counted)))])

    def rows(self, catalogue: Floats, product: Ints, price: Floats, levers: Floats) -> Floats:
        """A row for each offer. A relative price is the fraction above the product's usual one."""
        if self.spec.price == "relative":
            usual = np.append(self.usual_price, np.nan)[np.minimum(product, len(self.usual_price))]
            price = np.minimum(np.nan_to_num(price / usual, nan=1.0), HIGHEST_RELATIVE_PRICE) - 1
        prices = [] if self.spec.price == "none" else [price[:, None]]
        return np.hstack([catalogue[product], *prices, levers[:, self.levers]])


def _usual_prices(offers: Offers, training: Bools, count: int) -> Floats:
    """Each product's median price in training or, if it was not offered then, its first price."""
    price = pd.Series(offers.price)
    median = price[training].groupby(offers.product[training]).median().reindex(range(count))
    return median.fillna(price.groupby(offers.product).first()).to_numpy()
