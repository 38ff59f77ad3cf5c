"""The price changes that worked in the shop's own history, which a plan must not undo."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints
from hicoab_core.planning.margins import ASSUMED_MARGIN
from hicoab_core.sales.history import PERIODS_PER_YEAR, SalesHistory
from hicoab_core.sales.offers import Offers

# A smaller step in log price may be the jitter of an average.
LEAST_STEP = 0.03
# Sales drift, so their rise must be this many standard errors, with enough periods on each side.
CLEAR_RISE, LEAST_PERIODS = 3.0, 6


def proven_directions(history: SalesHistory, offers: Offers) -> Ints:
    """Return 1 for each product whose last rise worked, −1 for such a cut, and otherwise 0.

    A change in the last year worked if revenue and profit for each location were both clearly
    higher in the half year after it than in the half year before, at the price before.
    """
    year = round(PERIODS_PER_YEAR[history.period_length])
    sold = offers.take((offers.period > offers.period[-1] - 1.5 * year) & (offers.cut == 0))
    cost = np.where(np.isnan(sold.cost), (1 - ASSUMED_MARGIN) * sold.regular, sold.cost)
    lines = pd.DataFrame({"price": np.log(sold.regular), "cost": cost, "units": sold.units})
    directions = np.zeros(len(history.products), dtype=int)
    for product, past in lines.groupby([sold.product, sold.period]).mean().groupby(level=0):
        spell = (past["price"].diff().abs() > LEAST_STEP).cumsum()
        before = past[spell == spell.max() - 1].tail(year // 2)
        since = past[spell == spell.max()].head(year // 2)
        if min(len(before), len(since)) < LEAST_PERIODS:
            continue
        step = since["price"].mean() - before["price"].mean()
        # A rise that adds revenue adds profit too. A cut must also pay for the extra goods.
        unit_cost = before["cost"].mean() if step < 0 else 0.0
        old, new = (side["units"] * (np.exp(side["price"]) - unit_cost) for side in (before, since))
        if new.mean() - old.mean() > CLEAR_RISE * np.hypot(old.sem(), new.sem()):
            directions[product] = np.sign(step)
    return directions
