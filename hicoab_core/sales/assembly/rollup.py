"""Adding the rows in use up to one line for each period, location and product."""

import math
from collections.abc import Collection

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints, numbered
from hicoab_core.sales.assembly.catalogue import typed_column
from hicoab_core.sales.options import DecimalMark
from hicoab_core.sales.roles.levers import lever_values
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values.cells import TABLE_PER_ROW, group_codes


class Rollup:
    """The rows in use, grouped into lines. `line` gives each such row's place in `keys`."""

    def __init__(self, rows: Rows, period: Ints, locations: Ints, products: Ints) -> None:
        """Group the rows into lines. `locations` and `products` give each code's position."""
        used = rows.used
        shape = (period[used].max() + 1, locations.max() + 1, products.max() + 1)
        parts = (
            period[used],
            locations[rows.location.codes[used]],
            products[rows.product.codes[used]],
        )
        place = np.ravel_multi_index(parts, shape)
        if math.prod(map(int, shape)) > TABLE_PER_ROW * len(place):
            line, distinct = pd.factorize(place, sort=True)
        else:
            distinct, line = numbered(place)
        keys = np.column_stack(np.unravel_index(distinct, shape)).astype(np.int32)
        self.rows, self.used, self.line = rows, used, line
        self.keys = pd.DataFrame(keys, columns=["period", "location", "product"])

    def lines(self) -> pd.DataFrame:
        """The history's lines. Price and cost are averaged over units, or rows if none sold."""
        rows = self.rows
        units, price = rows.units[self.used], rows.price[self.used]
        sold = np.nan_to_num(units).clip(min=0)
        lines = self.keys.assign(
            price=self._mean(np.where(price > 0, price, np.nan), sold),
            cost=self._mean(rows.cost[self.used], sold),
            units=np.bincount(self.line, units),
            revenue=np.bincount(self.line, rows.revenue[self.used]),
        )
        for role, values in rows.optional.items():
            held = values[self.used]
            lines[role] = self._least(held) if role == "stock" else self._mean(held, sold)
        return lines

    def levers(
        self, columns: list[str], decimal: DecimalMark | None, held: Collection[str] | None = None
    ) -> pd.DataFrame:
        """Each line's levers, as plain averages. Weights of units would let sales decide them."""
        counts = np.bincount(self.line)
        levers = {
            name: np.bincount(self.line, values) / counts
            for column in columns
            for name, values in lever_values(
                column, self.rows.extras[column].take(self.used), decimal, held
            ).items()
        }
        return pd.DataFrame(levers, index=self.keys.index)

    def contexts(self, columns: list[str], decimal: DecimalMark | None) -> pd.DataFrame:
        """Each context for each period and location: its mean, or its commonest label."""
        if not columns:
            return pd.DataFrame()
        cells = self.keys[["period", "location"]]
        cell = (~cells.duplicated()).cumsum().to_numpy()[self.line] - 1
        index = pd.MultiIndex.from_frame(cells.drop_duplicates())
        contexts = {}
        for column in columns:
            written = self.rows.extras[column].take(self.used)
            values = typed_column(column, written.values, decimal)
            if values.dtype == float:
                if values.dropna().eq(1).all():
                    values = values.fillna(0)
                contexts[column] = pd.Series(written.spread(values)).groupby(cell).mean().to_numpy()
            else:
                usual = written.renamed(values.fillna("")).commonest_in(cell, len(index))
                texts = pd.Series(usual.texts(), dtype="str")
                contexts[column] = texts.mask(texts == "").array
        return pd.DataFrame(contexts, index=index)

    def takings(self) -> pd.DataFrame:
        """The history's takings, for rows that are dated by the day."""
        rows, used = self.rows, self.used
        hours = rows.labels["hour"]
        hour = hours.spread(hours.values.replace("", "-1").astype(np.int8))[used]
        day = rows.day[used].astype(np.int64)
        slot = group_codes(day, rows.location.codes[used], hour)
        first = np.flatnonzero(~pd.Series(slot).duplicated())
        takings = self.keys.iloc[self.line[first]][["period", "location"]].assign(
            date=day[first].astype("M8[D]").astype("M8[s]"),
            hour=hour[first],
            revenue=np.bincount(slot, rows.revenue[used]),
            units=np.bincount(slot, rows.units[used]),
        )
        return takings.sort_values(["date", "location", "hour"], ignore_index=True)

    def baskets(self) -> pd.DataFrame | None:
        """The history's baskets. Order numbers may start again each day and at each location."""
        rows = self.rows
        if "order" not in rows.labels:
            return None
        orders = rows.labels["order"]
        bought = self.used & ~orders.blank() & (rows.units > 0)
        basket = group_codes(rows.day[bought], rows.location.codes[bought], orders.codes[bought])
        table = self.keys.iloc[self.line[bought[self.used]]].assign(basket=basket)
        return table.drop_duplicates(["basket", "product"], ignore_index=True)

    def _least(self, values: Floats) -> Floats:
        """The lowest in each line. A pool of products runs out only if they all do."""
        product = self.rows.product.codes[self.used]
        return (
            pd.Series(values).groupby([self.line, product]).min().groupby(level=0).max().to_numpy()
        )

    def _mean(self, values: Floats, weights: Floats) -> Floats:
        if len(self.keys) == len(self.line):  # Each line has one row, which needs no averaging.
            mean = np.empty(len(self.line))
            mean[self.line] = values
            return mean
        # A trace of weight lets rows with no units count when they are all there is.
        weights = np.where(np.isfinite(values), np.where(weights > 0, weights, 1e-12), 0)
        total = np.bincount(self.line, weights)
        weighted = np.bincount(self.line, np.nan_to_num(values) * weights)
        mean = weighted / np.where(total > 0, total, np.nan)
        # Averaging equal prices leaves float dust, which would pass for a price change.
        return mean.round(8)
