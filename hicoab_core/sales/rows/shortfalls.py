"""Files with under two of price, units and revenue, and what can stand in for the rest."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values.cells import count_distinct

# Totals have a key of their own in at least this share of rows.
_OWN_KEYS = 0.97
# A product's price is taken to be this quantile of its amounts, and this multiple is several items.
_ONE_ITEM, _SEVERAL = 0.1, 1.9
# The user is asked if this share of rows are several items' worth.
_WORTH_ASKING = 0.05
# They are assumed to be so if this share of them are whole multiples, to within this share.
_SHARE_EXACT, _EXACT = 0.8, 0.01


def lists_single_sales(rows: Rows, which: Bools) -> bool:
    """Whether these rows have no quantity and are single sales: timed, or with repeated keys."""
    keys = count_distinct(rows.day[which], rows.location.codes[which], rows.product.codes[which])
    uncounted = np.isnan(rows.units[which]).all()
    return bool(uncounted) and (rows.timed or keys < _OWN_KEYS * int(which.sum()))


def count_sales(rows: Rows, which: Bools, notes: Notes) -> None:
    """Take each row as one item, unless its amounts are plainly multiples of one price."""
    amount = np.where(which, np.where(np.isnan(rows.revenue), rows.price, rows.revenue), np.nan)
    sizes = pd.Series(np.where(amount != 0, np.abs(amount), np.nan))
    least = sizes.groupby(rows.product.codes).transform("quantile", _ONE_ITEM, "lower")
    times = (sizes / least).fillna(1).to_numpy()
    several = times[which] > _SEVERAL
    units = np.ones(len(rows))
    if several.mean() > _WORTH_ASKING:
        multiples = times[which][several]
        exact = np.isclose(multiples, multiples.round(), _EXACT).mean() > _SHARE_EXACT
        answer = notes.choose(
            "quantity",
            "There is no quantity column, and a product's amount is sometimes several times its "
            "usual one. How many items is a row?",
            {"one": "Always one", "multiples": "Its amount over the product's usual price"},
            "multiples" if exact else "one",
        )
        units = times.round().clip(min=1) if answer == "multiples" else units
    if (units == 1).all():
        notes.warn("There is no quantity column, so each row was taken as one item sold.")
    rows.units = np.where(which, np.where(amount < 0, -units, units), rows.units)
    rows.revenue = np.where(which, amount, rows.revenue)
    supply_prices(rows, which, np.abs(amount) / units)
    # Two of one item make two rows that are alike in every cell.
    rows.timed, rows.copies = True, rows.copies & ~which


def supply_prices(rows: Rows, which: Bools, price: Floats) -> None:
    rows.price = np.where(which & (price > 0), price, rows.price)
    priced = np.where(rows.price != 0, rows.price, np.nan)
    rows.units = np.where(np.isnan(rows.units), rows.revenue / priced, rows.units)
    rows.revenue = np.where(np.isnan(rows.revenue), rows.units * rows.price, rows.revenue)
