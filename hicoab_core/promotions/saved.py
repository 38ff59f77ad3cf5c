"""Calendars as a study keeps them: in ids, so that they outlast added sales."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.planning.prices import price_decimals
from hicoab_core.promotions.events import SAME_DEPTH
from hicoab_core.promotions.finding import PromotedOffers
from hicoab_core.promotions.ledger import PromotionLedger
from hicoab_core.sales.history import Offers, SalesHistory, Shelves


@dataclass(frozen=True, eq=False)
class CalendarLines:
    """Every line of every shelf in a run of `periods`.

    `table` has `step` (periods from `start`), `location`, `product`, `price`, `regular` and
    `promoted`. `levers` is row for row with it, and holds the levers that promotions switch.
    """

    start: pd.Timestamp
    periods: int
    table: pd.DataFrame
    levers: pd.DataFrame

    @classmethod
    def of(cls, history: SalesHistory, marked: PromotedOffers) -> "CalendarLines":
        offers, mechanics, first = marked.offers, marked.mechanics, marked.offers.period[:1]
        table = {
            "step": offers.period - first,
            "location": pd.Categorical.from_codes(offers.location, history.locations.index),
            "product": pd.Categorical.from_codes(offers.product, history.products.index),
            "price": offers.price,
            "regular": offers.regular,
            "promoted": marked.promoted,
        }
        levers = pd.DataFrame(offers.levers, columns=list(mechanics.names)).loc[
            :, mechanics.switched
        ]
        return cls(history.dates(first)[0], int(table["step"][-1]) + 1, pd.DataFrame(table), levers)

    def span(self, history: SalesHistory) -> range:
        """Return its periods in this history's calendar."""
        first = (self.start - history.start).days // (7 if history.period_length == "week" else 1)
        if history.period_length == "month":
            first = (self.start.to_period("M") - history.start.to_period("M")).n
        return range(first, first + self.periods)

    def offers(self, history: SalesHistory) -> Offers:
        """Return the lines in this history's positions. A lever that is not held is NaN."""
        table = self.table.assign(
            location=history.locations.index.get_indexer(self.table["location"]),
            product=history.products.index.get_indexer(self.table["product"]),
        ).query("location >= 0 and product >= 0")
        table = table.sort_values(["step", "location", "product"])
        levers = self.levers.reindex(index=table.index, columns=history.levers.columns)
        step, location, product = table[["step", "location", "product"]].to_numpy(np.int32).T
        price, regular = table[["price", "regular"]].to_numpy().T
        keys, unknown = (step + self.span(history).start, location, product), np.nan * price
        return Offers(*keys, price, unknown, levers.to_numpy(float), unknown, unknown, regular)

    def followed(
        self, history: SalesHistory, period: int, shelves: Shelves, regular: Floats
    ) -> Shelves:
        """Return `shelves` with this calendar's promotions for `period`, and no others.

        `regular` (locations, products) holds the prices that the calendar's cuts are taken from.
        A period that the calendar does not cover leaves `shelves` as they are.
        """
        if period not in (span := self.span(history)):
            return shelves
        this = self.table["promoted"] & (self.table["step"] == period - span.start)
        run = replace(self, table=self.table[this]).offers(history)
        run = run.take(shelves.offered[run.location, run.product])
        switched, at = history.levers.columns.isin(self.levers), (run.location, run.product)
        price = np.where(shelves.offered, regular, shelves.price)
        levers = np.where(switched, 0.0, shelves.levers)
        price[at] *= run.price / run.regular
        levers[at] = np.where(switched, run.levers, levers[at])
        return Shelves(shelves.offered, price.round(price_decimals(regular)), levers)


@dataclass(frozen=True, eq=False)
class SavedCalendar:
    """`promised` has each row's `step`, `product` id, `depth`, `units` and `profit_change`."""

    lines: CalendarLines
    promised: pd.DataFrame

    def earned(self, ledger: PromotionLedger) -> pd.DataFrame:
        """Return the promised promotions whose periods are now on record, beside what they did.

        Columns that end in `_promised` are the promise. `ran` marks those that ran as planned.
        """
        due = self.promised.assign(
            period=self.promised["step"] + self.lines.span(ledger.history).start,
            product=ledger.history.products.index.get_indexer(self.promised["product"]),
        )
        due = due[due["period"] < ledger.history.period_count]
        both = due.merge(ledger.rows, "left", ["period", "product"], suffixes=("_promised", ""))
        return both.assign(ran=(both["depth"] - both["depth_promised"]).abs() <= SAME_DEPTH)
