"""The time of year in which a product sells, for those that stop and start again."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Ints
from hicoab_core.sales.history import PERIODS_PER_YEAR, SalesHistory

YEAR = 365
# A shorter break, in days, is more likely a holiday or a gap in supply than the end of a season.
LEAST_BREAK = 70
# A day with under this part of the product's best sales only clears stock or fills an odd order.
TRICKLE = 0.05
# A season is regular if two years each sold this many units, over about half of it or more.
# Feasts such as Easter move, which makes the season longer by some days than any one year's.
LEAST_UNITS, DRIFT_DAYS = 20, 14


def seasons(history: SalesHistory) -> pd.DataFrame:
    """Return a row for each product that has sat out the same part of the year and come back.

    The index is the product's position. The season `starts` on that day of the year and lasts for
    `days`. It was seen in `years` years, and took `revenue` in the average one. Chance can leave
    such a gap in a slow or rotating product's sales, so report only the `regular` seasons.
    """
    sales = history.lines.groupby(["product", "period"])[["units", "revenue"]].sum().reset_index()
    sales = sales[sales["units"] > TRICKLE * sales.groupby("product")["units"].transform("max")]
    dates, length = history.dates(sales["period"].to_numpy()), _days_in_a_period(history)
    sales = sales.assign(day=dates.day_of_year, year=dates.year).sort_values(["product", "day"])
    days = sales.groupby("product")["day"]
    sales["wait"] = days.diff().fillna(sales["day"] + YEAR - days.transform("max"))
    opening = sales.loc[sales.groupby("product")["wait"].idxmax()].set_index("product")

    # Each sale is placed within its own season, which may run over the new year.
    since = sales["day"] - sales["product"].map(opening["day"])
    sales = sales.assign(since=since % YEAR, year=sales["year"] - (since < 0))
    each = sales.groupby(["product", "year"])
    found = pd.DataFrame({"starts": opening["day"], "days": YEAR - opening["wait"] + length})
    spans = each["since"].max() - each["since"].min() + length + DRIFT_DAYS
    full = spans.ge(found["days"] / 2, level="product") & (each["units"].sum() >= LEAST_UNITS)
    found["years"] = each.size().groupby("product").size()
    found["revenue"] = each["revenue"].sum().groupby("product").mean()
    found["regular"] = full.groupby("product").sum() > 1
    return found[(found["days"] <= YEAR - LEAST_BREAK) & (found["years"] > 1)]


def in_season(history: SalesHistory, periods: Ints) -> Bools:
    """Return whether each product is in season, or has no regular one, (periods, products)."""
    found = seasons(history).query("regular")
    within = np.ones((len(periods), len(history.products)), dtype=bool)
    last_day = history.dates(periods).day_of_year.to_numpy() + _days_in_a_period(history) - 1
    days_into_season = (last_day[:, None] - found["starts"].to_numpy()) % YEAR
    within[:, found.index] = days_into_season < found["days"].to_numpy()
    return within


def _days_in_a_period(history: SalesHistory) -> int:
    return round(YEAR / PERIODS_PER_YEAR[history.period_length])
