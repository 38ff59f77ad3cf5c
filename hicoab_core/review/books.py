"""A shop's sales laid out by week, and the words for their amounts, dates and products."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, sum_on_grid
from hicoab_core.features.categories import categories
from hicoab_core.promotions.mechanics import Mechanics
from hicoab_core.sales.account import Reading
from hicoab_core.sales.history import Offers, Reward
from hicoab_core.sales.summary import counted

# An amount under this share of a year's revenue is not worth an owner's attention.
MATERIAL = 0.001
MOST_BARS = 6


class ShopBooks:
    """The offers in whole weeks, counted back from the last day.

    A "week" is a month where the sales are monthly, and `unit` says which. `week` is each offer's,
    `weeks` is how many there are, and `year` how many make a year.
    """

    def __init__(self, reading: Reading, offers: Offers) -> None:
        self.reading, self.history = reading, reading.history
        length = self.history.period_length
        self.unit, self.year = ("month", 12) if length == "month" else ("week", 52)
        self._periods = 7 if length == "day" else 1
        # A part period would look like a slump.
        trimmed = int("part-periods" in reading.options.keep and length != "day")
        end = self.history.period_count - trimmed
        self.weeks = max(end - trimmed, 0) // self._periods
        self._first = end - self.weeks * self._periods
        self.offers = offers.take(slice(*np.searchsorted(offers.period, [self._first, end])))
        self.week = (self.offers.period.astype(np.int64) - self._first) // self._periods
        self.quarter = self.year // 4
        self.latest = np.arange(max(self.weeks - self.year, 0), self.weeks)
        self.measure: Reward = "profit" if self.history.has_costs else "revenue"
        self.pooled = self.history.products.index.isin(self.history.pooled_products)

    @cached_property
    def mechanics(self) -> Mechanics:
        return Mechanics.learn(self.reading, self.offers)

    @cached_property
    def category(self) -> Ints:
        return pd.factorize(categories(self.history))[0]

    @cached_property
    def revenue(self) -> Floats:
        return self.by_product(self.offers.revenue)

    @cached_property
    def units(self) -> Floats:
        return self.by_product(self.offers.units)

    def by_week(self, values: Floats | Bools, key: Ints, count: int) -> Floats:
        """Total a value of each offer by week and `key`, with shape (weeks, count)."""
        return sum_on_grid((self.week, key), values, (self.weeks, count))

    def by_product(self, values: Floats | Bools) -> Floats:
        return self.by_week(values, self.offers.product, len(self.history.products))

    def yearly(self, weekly: Floats | Bools) -> Floats:
        """Return the latest year's total, scaled up to a year if the history is shorter."""
        return weekly[self.latest].mean(axis=0) * self.year

    def material(self, amount: float) -> bool:
        return bool(abs(amount) > MATERIAL * self.yearly(self.revenue).sum())

    def dates(self, weeks: Ints) -> pd.DatetimeIndex:
        return self.history.dates(self._first + weeks * self._periods)

    def when(self, week: int) -> str:
        """Return a week as "March 2024", or as "week 40" where the file has no dates."""
        if (first := self.history.first_number) is not None:
            return f"{self.history.period_length} {first + self._first + week * self._periods}"
        return f"{self.dates(np.array([week]))[0] + pd.Timedelta(days=3):%B %Y}"

    def span(self, weeks: int) -> str:
        return "year" if weeks == self.year else counted(weeks, self.unit)

    def money(self, amount: float | Floats, signed: bool = False) -> str:
        """Return an amount to three significant figures, such as "€12,300"."""
        size, currency = float(f"{abs(amount):.3g}"), self.history.currency
        digits = f"{size:,.2f}" if 0 < size < 10 else f"{size:,.0f}"
        sign = "−" if amount < 0 else "+" if signed and amount > 0 else ""
        return f"{sign}{currency}{' ' if currency[-1:].isalpha() else ''}{digits}"

    def names(self, products: Iterable[int]) -> list[str]:
        return [self.history.product_names[product] for product in products]

    def ids(self, products: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.history.products.index[list(products)])

    def labels(self, noun: str) -> list[str]:
        """Return the name of each "product", "category" or "location". A number gets its noun."""
        own = self.history.product_names if noun == "product" else self.history.location_names
        names = categories(self.history).unique() if noun == "category" else own
        return [f"{noun.capitalize()} {name}" if name.isdigit() else name for name in names]


def bars(amounts: Floats, names: Sequence[str], shown: Ints) -> pd.DataFrame:
    """Return the first few of the positions `shown`, with their amounts and names."""
    return pd.DataFrame({"amount": amounts}, list(names)).iloc[shown[:MOST_BARS]]


def largest(amounts: Floats, among: Bools) -> Ints:
    """Return the positions that are marked, from the largest amount to the smallest in size."""
    marked = np.flatnonzero(among)
    return marked[np.argsort(-np.abs(amounts[marked]), kind="stable")]


def percent(fraction: float | Floats, signed: bool = False) -> str:
    """Return a fraction's size as a percentage, with a decimal place only if it is small."""
    sign = ("−" if fraction < 0 else "+") if signed else ""
    return f"{sign}{abs(fraction):,.{1 if np.abs(fraction) < 0.095 else 0}%}"


def some(names: list[str], most: int = 2) -> str:
    """Return the first few names as in a sentence: "Rye, Spelt and 4 others"."""
    shown = names if len(names) <= most + 1 else [*names[:most], f"{len(names) - most:,} others"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
