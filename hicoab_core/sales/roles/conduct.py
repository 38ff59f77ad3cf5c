"""Telling places from customers and product codes, by how a column's values trade.

A place is one of few, trades on most dates and sells much of the range. A customer is one of
many, and comes now and then. A product code goes with one product.
"""

import re

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints
from hicoab_core.sales import vocabulary
from hicoab_core.sales.roles.guess import Guess
from hicoab_core.sales.values import dates
from hicoab_core.sales.values.cells import MOST, Cells, count_groups, determines, group_codes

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
_FIRM_OR_CARD = re.compile(r"\b(?:ltd|llc|inc|gmb ?h|sarl|srl|ооо|ип|mrs?|\d{8,})\b|公司|会社")
# This many values show how a column is spelt.
_VALUES_TRIED = 100


class Conduct:
    """How the typical (median) value of a column trades, and what that makes it like.

    `like_places` is evidence enough to make the location of a column whose heading says nothing,
    and `unlike_places` to overrule a heading that only hints at a place.
    """

    def __init__(self, guess: Guess, column: str) -> None:
        self._guess, self._column = guess, column
        columns = guess.table.columns
        filled = ~columns[column].blank()
        cells, date = columns[column].take(filled), _date_ranks(guess)[filled]
        product = guess.column("product") or guess.column("product_name")
        products = columns[product].take(filled) if product else Cells.filled("", len(cells))
        many = len(cells.values) > _FEW
        self._regularity = _regularity(cells.codes, date)
        self._daily_breadth = _breadth(group_codes(cells.codes, date), products)
        self.is_regular = self._regularity >= (_REGULAR_IF_MANY if many else _REGULAR_IF_FEW)
        coded = determines(products, cells) or determines(cells, products)
        self.follows_product = coded and min(len(cells.values), len(products.values)) > 1
        wide = _breadth(cells.codes, products) >= _WIDE_RANGE
        if many and count_groups(date) < _TELLING_DATES:
            wide = self._daily_breadth >= _FULL_SHELF
        cues = (vocabulary.CUSTOMER, _FIRM_OR_CARD)
        personal = np.mean([vocabulary.says(x, *cues) for x in cells.values[:_VALUES_TRIED]]) > MOST
        self.like_places = self.is_regular and wide and not (self.follows_product or personal)
        self.unlike_places = self.follows_product or (many and self._regularity < _RARE)

    def withhold(self) -> None:
        """Leave the column out, and ask about it without quoting any of its values."""
        guess, column = self._guess, self._column
        guess.roles[column] = "ignore"
        guess.notes.ask(
            "customers",
            f'A typical value of "{column}" appears on {self._regularity:.0%} of the dates, with '
            f"{self._daily_breadth:.0%} of the range each time. Are they customers or shops?",
            "Customers or something else: leave them out",
            {"Shops: use them as the locations": f"column location={column}"},
            matters=False,
        )


def _date_ranks(guess: Guess) -> Ints:
    """For each row, the place of its date among the file's dates, earliest first."""
    if len(columns := guess.columns("date")) != 1:  # A year and a week: go by the file's order.
        return guess.codes("date")
    days = dates.fullest(dates.readings(guess.table.columns[columns[0]], columns[0]))[0].days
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
