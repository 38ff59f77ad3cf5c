"""Loss rates: the share of what a shop buys that spoils or goes missing before it is sold."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.money import as_fraction
from hicoab_core.sales.rows.records import Rows

# A higher rate would multiply the cost more than tenfold, and is taken for a slip.
_HIGHEST_RATE = 0.9


def choose_loss_rates(rows: Rows, stated: Sequence[pd.Series], notes: Notes) -> dict[str, float]:
    """Each product's loss rate as a fraction, if the user chooses to add losses to the costs.

    Each of `stated` holds one table's rates, indexed by product id. A product's are averaged.
    """
    if not stated or not (rows.cost[rows.used] > 0).any():
        return {}
    rates = pd.concat([pd.Series(as_fraction(table.to_numpy()), table.index) for table in stated])
    rates = rates[rates.between(0, _HIGHEST_RATE)].groupby(level=0).mean()
    spent = np.nan_to_num(np.where(rows.used, rows.cost * rows.units, 0))
    by_row = rows.product.spread(rows.product.values.map(rates).fillna(0))
    added = float((spent / (1 - by_row) - spent).sum())
    if added <= 0:
        return {}
    answer = notes.choose(
        "losses",
        f"The loss rates would add {added / spent.sum():.0%} to the costs, and take {added:,.0f} "
        "off the profit. Should what is lost count as a cost of what is sold?",
        {"apart": "No, use the costs as written", "added": "Yes, add the losses to the costs"},
        "apart",
        matters=False,
    )
    return rates.to_dict() if answer == "added" else {}
