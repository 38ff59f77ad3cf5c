"""Held-out errors on single lines and on categories, where a shelf's total is too noisy to tell.

Every forecast here is told each shelf's total, and each line's or category's level in the periods
held out. So season and footfall cannot count as skill: only prices, promotions and range can.
"""

import numpy as np
import pandas as pd
from scipy import special

from hicoab_core.arrays import Floats, Ints, numbered, sum_by
from hicoab_core.sales.offers import Offers


def line_losses(offers: Offers, nest: Ints, predicted: Floats, neutral: Floats) -> pd.DataFrame:
    """Return the Poisson deviance of the model and of a baseline, by `level` and `period`.

    `predicted` and `neutral` are the held-out lines' units, up to a factor shared by each cell,
    with and without their prices and promotions. `nest` is each product's category.
    """
    sold, pair = np.maximum(offers.units, 0), offers.pairs()
    period, location, cell = offers.cells()
    tables = [_losses("lines", offers.period, cell, pair, sold, predicted, neutral)]
    if (nests := int(nest.max()) + 1) > 1:
        keys, group = numbered(cell * nests + nest[offers.product])
        group_cell, group_nest = np.divmod(keys, nests)
        # A category's baseline follows its products' seasons, but not which of them are stocked.
        season = neutral * (np.bincount(pair)[pair] / sum_by(pair, neutral)[pair])
        tables.append(
            _losses(
                "categories",
                period[group_cell],
                group_cell,
                location[group_cell] * nests + group_nest,
                sum_by(group, sold),
                sum_by(group, predicted),
                sum_by(group, season) / np.bincount(group),
            )
        )
    return pd.concat(tables, ignore_index=True)


def _losses(
    level: str, period: Ints, cell: Ints, series: Ints, sold: Floats, model: Floats, blind: Floats
) -> pd.DataFrame:
    """Rescale both forecasts to the totals of each cell and series, and sum deviance by period."""
    periods, at = numbered(period)
    totals = [(key, sum_by(key, sold)) for key in (cell, series)]

    def deviance(forecast: Floats) -> Floats:
        for key, total in (*totals, *totals, totals[0]):
            forecast = forecast * (total / (sum_by(key, forecast) + 1e-300))[key]
        return sum_by(at, 2 * special.kl_div(sold, forecast + 1e-12))

    losses = {"loss": deviance(model), "baseline_loss": deviance(blind)}
    return pd.DataFrame({"level": level, "period": periods, **losses})
