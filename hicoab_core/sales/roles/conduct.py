"""Telling places from customers and product codes, by how a column's values trade.

A place is one of few, trades on most dates and sells much of the range. A customer is one of
many, and comes now and then. A product code goes with one product.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints
from hicoab_core.sales import vocabulary
from hicoab_core.sales.roles.guess import Guess
from hicoab_core.sales.shares import MOST
from hicoab_core.sales.values import dates
from hicoab_core.sales.values.cells import Cells, count_groups, determines, group_codes

# Up to this many values are few. More need stronger evidence, as customers come in numbers.
_FEW = 10
# The share of dates on which the typical one of few, and of many, places must trade.
_REGULAR_IF_FEW, _REGULAR_IF_MANY = 0.45, 0.7
# One of many that trades on a smaller share of dates is no shop, even if its heading hints so.
_RARE = 0.15
# The share of all rows that the products sold by a typical place must account for.
_WIDE_RANGE = 0.3
# Fewer dates than this are probably months, and a customer too may come every month. Many values
# must then each sell this share of the range on a typical date.
_TELLING_DATES, _FULL_SHELF = 30, 0.65
# A shop may open late or close early, but a few visits close together are not a shop's life.
_SHORTEST_LIFE = 1 / 3
_FIRM_OR_CARD = re.compile(
    r"\b(?:ltd|llc|inc|gmb ?h|sarl|srl|bv|ооо|ип|mrs?|ms|\d{8,})\b|公司|会社"
)
# This many values show how a column is spelt.
_VALUES_TRIED = 100


@dataclass(frozen=True)
class Conduct:
    """How the typical (median) value of a column trades.

    Attributes
    ----------
    count, dates
        How many values there are, and how many dates the file has.
    regularity
        The share of the file's dates, between its first and last, on which it has a row.
    breadth, breadth_on_a_date
        The share of the range that it sells, ever and on one date. Products are weighted by rows.
    follows_product
        Whether each product has just one value, or each value just one product.
    spelt_like_customers
        Whether many values are card numbers, firms' names or such as "Client 12".
    """

    count: int
    dates: int
    regularity: float
    breadth: float
    breadth_on_a_date: float
    follows_product: bool
    spelt_like_customers: bool

    @classmethod
    def of(cls, guess: Guess, column: str) -> "Conduct":
        columns = guess.table.columns
        filled = ~columns[column].blank()
        cells = columns[column].take(filled)
        personal = [
            vocabulary.says(value, vocabulary.CUSTOMER, _FIRM_OR_CARD)
            for value in cells.values[:_VALUES_TRIED]
        ]
        product = guess.column("product") or guess.column("product_name")
        products = columns[product].take(filled) if product else Cells.filled("", len(cells))
        date = _date_ranks(guess)[filled]
        coded = determines(products, cells) or determines(cells, products)
        return cls(
            count=len(cells.values),
            dates=count_groups(date),
            regularity=_regularity(cells.codes, date),
            breadth=_breadth(cells.codes, products),
            breadth_on_a_date=_breadth(group_codes(cells.codes, date), products),
            follows_product=coded and min(len(cells.values), len(products.values)) > 1,
            spelt_like_customers=bool(np.mean(personal) > MOST),
        )

    @property
    def is_regular(self) -> bool:
        return self.regularity >= (_REGULAR_IF_FEW if self.count <= _FEW else _REGULAR_IF_MANY)

    @property
    def like_places(self) -> bool:
        """Evidence enough to make the location of a column whose heading says nothing."""
        trades_so = self.is_regular and self.breadth >= _WIDE_RANGE
        if self.count > _FEW and self.dates < _TELLING_DATES:
            trades_so = trades_so and self.breadth_on_a_date >= _FULL_SHELF
        return trades_so and not (self.follows_product or self.spelt_like_customers)

    @property
    def unlike_places(self) -> bool:
        """Evidence enough to overrule a heading that only hints at a place."""
        return self.follows_product or (self.count > _FEW and self.regularity < _RARE)


def _date_ranks(guess: Guess) -> Ints:
    """For each row, the place of its date among the file's dates, earliest first."""
    parts = [dates.without_times(guess.table.columns[c]) for c in guess.columns("date")]
    if len(parts) != 1:  # A year and a week: the file's own order is the best guide.
        return group_codes(np.zeros(len(guess.table), np.int32), *(part.codes for part in parts))
    days = dates.fullest(dates.readings(parts[0], guess.columns("date")[0]))[0].days
    return pd.factorize(days, sort=True, use_na_sentinel=False)[0]


def _breadth(groups: Ints, products: Cells) -> float:
    """The median, over groups of rows, of the share of all rows that a group's products have."""
    pairs = pd.DataFrame({"group": groups, "product": products.codes}).drop_duplicates()
    weights = products.counts()[pairs["product"]] / len(products)
    return float(np.median(np.bincount(pairs["group"], weights)))


def _regularity(values: Ints, date_ranks: Ints) -> float:
    """The median, over values, of the share of the dates in a value's life on which it trades."""
    visits = pd.Series(date_ranks).groupby(values).agg(["nunique", "min", "max"])
    life = (visits["max"] - visits["min"] + 1).clip(lower=_SHORTEST_LIFE * count_groups(date_ranks))
    return float((visits["nunique"] / life).median())


def withhold(guess: Guess, column: str, conduct: Conduct) -> None:
    """Leave out a column that may name customers, and ask about it without quoting any of them."""
    guess.roles[column] = "ignore"
    guess.notes.ask(
        "customers",
        f'"{column}" has {conduct.count:,} values. A typical one appears on '
        f"{conduct.regularity:.0%} of the dates, with {conduct.breadth_on_a_date:.0%} of the range "
        "each time. Are they customers or shops?",
        "Customers or something else: leave them out",
        {"Shops: use them as the locations": f"column location={column}"},
        matters=False,
    )
