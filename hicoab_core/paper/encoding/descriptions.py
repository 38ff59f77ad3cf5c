"""A product on offer as numbers: its attributes, its price and its promotion levers."""

from dataclasses import dataclass, replace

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


@dataclass(frozen=True, eq=False)
class Description:
    """Columns run: attributes, a 1 for being on offer (where `counted`), price, levers.

    `measured` marks those that a lift applies to, and `averaged` those that aggregates average
    over the shelf. `usual_price` is NaN for a product that was never offered.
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
        """`spec` is resolved, and `training` marks the offers that usual prices come from."""
        names = () if spec.encoding == "products" else spec.attributes or ()
        fields = tuple(Field.of(history.products[n], n in history.list_attributes) for n in names)
        if spec.encoding == "slots":
            fields = tuple(replace(f, measured=f.listed or f.levels is None) for f in fields)
        counted = spec.encoding == "products" or (spec.range_size and spec.encoding != "slots")
        levers = history.levers.columns.get_indexer(pd.Index(spec.levers or ()))

        # Each entry: the column, whether it is a measure, and whether aggregates average it.
        entries = [
            (column, field.measured, field.name in spec.shares)
            for field in fields
            for column in field.columns("attribute")
        ]
        entries += [(RANGE, False, False)] * counted + [(PRICE, True, True)] * (
            spec.price != "none"
        )
        for name, lever in zip(spec.levers or (), offers.levers.T[levers], strict=True):
            entries.append(
                (Column(name, "Promotion", "lever"), (lever * lever != lever).any(), True)
            )
        usual = [known_means(f.values(history.products)) * (f.levels is None) for f in fields]
        return cls(
            spec,
            fields,
            np.concatenate([[], *usual]),
            _usual_prices(offers, training, len(history.products)),
            counted,
            levers,
            tuple(entry[0] for entry in entries),
            np.array([entry[1] for entry in entries], dtype=bool),
            np.array([entry[2] for entry in entries], dtype=bool),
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
        if self.spec.price == "relative":
            usual = np.append(self.usual_price, np.nan)[np.minimum(product, len(self.usual_price))]
            price = np.minimum(np.nan_to_num(price / usual, nan=1.0), HIGHEST_RELATIVE_PRICE) - 1
        prices = price[:, None][:, : self.spec.price != "none"]
        return np.hstack([catalogue[product], prices, levers[:, self.levers]])


def _usual_prices(offers: Offers, training: Bools, count: int) -> Floats:
    """The median in training; for a product not offered then, the price it was launched at."""
    price = pd.Series(offers.price)
    median = price[training].groupby(offers.product[training]).median().reindex(range(count))
    return median.fillna(price.groupby(offers.product).first()).to_numpy()
