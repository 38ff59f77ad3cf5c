"""A calendar's lines as a study keeps them, and how plans and forecasts follow them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.planning.prices import price_decimals
from hicoab_core.promotions.finding import PromotedOffers
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import Offers
from hicoab_core.sales.shelves import Shelves


@dataclass(frozen=True, eq=False)
class CalendarLines:
    """Every line of every shelf in a run of `periods`, in ids, so that it outlasts added sales.

    `table` has `step` (periods from `start`), `location`, `product`, `price`, `regular` and
    `promoted`. `levers` is row for row with it, and holds the levers that promotions switch.
    """

    start: pd.Timestamp
    periods: int
    table: pd.DataFrame
    levers: pd.DataFrame

    @classmethod
    def of(
        cls, history: SalesHistory, marked: PromotedOffers, first: int, periods: int
    ) -> "CalendarLines":
        within = marked.offers.period < first + periods
        offers, mechanics = marked.offers.take(within), marked.mechanics
        table = pd.DataFrame(
            {
                "step": offers.period - first,
                "location": pd.Categorical.from_codes(offers.location, history.locations.index),
                "product": pd.Categorical.from_codes(offers.product, history.products.index),
                "price": offers.price,
                "regular": offers.regular,
                "promoted": marked.promoted[within],
            }
        )
        levers = pd.DataFrame(offers.levers, columns=list(mechanics.names))
        start = history.dates(np.array([first]))[0]
        return cls(start, periods, table, levers.loc[:, mechanics.switched])

    def first_period(self, history: SalesHistory) -> int:
        if history.period_length == "month":
            years = self.start.year - history.start.year
            return 12 * years + self.start.month - history.start.month
        return (self.start - history.start).days // (7 if history.period_length == "week" else 1)

    def covers(self, history: SalesHistory, period: int) -> bool:
        return 0 <= period - self.first_period(history) < self.periods

    def offers(self, history: SalesHistory) -> Offers:
        """Return the lines in this history's positions. A lever that is not held is NaN."""
        table = self.table.assign(
            location=history.locations.index.get_indexer(self.table["location"]),
            product=history.products.index.get_indexer(self.table["product"]),
        ).query("location >= 0 and product >= 0")
        table = table.sort_values(["step", "location", "product"])
        levers = self.levers.reindex(index=table.index, columns=history.levers.columns)
        unknown = np.full(len(table), np.nan)
        return Offers(
            period=table["step"].to_numpy(np.int32) + self.first_period(history),
            location=table["location"].to_numpy(np.int32),
            product=table["product"].to_numpy(np.int32),
            price=table["price"].to_numpy(),
            cost=unknown,
            levers=levers.to_numpy(float),
            units=unknown,
            revenue=unknown,
            regular=table["regular"].to_numpy(),
        )

    def followed(
        self, history: SalesHistory, period: int, shelves: Shelves, regular: Floats
    ) -> Shelves:
        """Return `shelves` with this calendar's promotions for `period`, and no others.

        `regular` (locations, products) holds the prices that the calendar's cuts are taken from.
        A period that the calendar does not cover leaves `shelves` as they are.
        """
        if not self.covers(history, period):
            return shelves
        this = self.table["promoted"] & (self.table["step"] == period - self.first_period(history))
        run = CalendarLines(self.start, self.periods, self.table[this], self.levers).offers(history)
        switched, at = history.levers.columns.isin(self.levers), (run.location, run.product)
        price = np.where(shelves.offered, regular, shelves.price)
        levers = np.where(switched, 0.0, shelves.levers)
        price[at] *= np.where(shelves.offered[at], run.price / run.regular, 1)
        levers[at] = np.where(switched & shelves.offered[at][:, None], run.levers, levers[at])
        return Shelves(shelves.offered, price.round(price_decimals(regular)), levers)
