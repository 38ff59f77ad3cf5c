"""The files, origins and horizons on which forecasts of lines are scored."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.forecast import REAL
from hicoab_core.features.availability import infer_offers
from hicoab_core.sales.history import Offers, SalesHistory
from hicoab_core.study.study import Study

# Every file with a year of history.
FILES = {name: files for name, files in REAL.items() if name != "vending"} | {
    "bakery": ("bakery/sales.csv.zip", None, None),
    "vegetables": ("vegetables/sales.csv.gz", "vegetables/products.xlsx", None),
}
HORIZON = {"day": 28, "week": 13, "month": 3}
QUARTER = {"day": 91, "week": 13, "month": 3}
MOST_ORIGINS = 4
# A line that is forecast to sell fewer units than this in a period is a slow seller.
SLOW_UNITS = 5


def read(name: str, folder: Path) -> SalesHistory:
    sales, products, locations = (file and folder / file for file in FILES[name])
    return Study.read(sales, None, products, locations).history


def origins(history: SalesHistory, tuning: bool = False) -> list[int]:
    """Return the first periods to forecast, a quarter apart and in the later half of history.

    The origins for `tuning` are the two before those, and their horizons end before those start.
    """
    length, count = history.period_length, history.period_count
    every = range(count - HORIZON[length], count // 5, -QUARTER[length])
    reported = [origin for origin in every[:MOST_ORIGINS] if 2 * origin >= count]
    return list(every[len(reported) :][:2]) if tuning else reported


def split(
    history: SalesHistory, offers: Offers, origin: int
) -> tuple[SalesHistory, Offers, Offers]:
    """Return the history before `origin`, the offers inferred from it alone, and the later ones."""
    past = history.until(origin)
    seen = infer_offers(past)
    ahead = (offers.period >= origin) & (offers.period < origin + HORIZON[history.period_length])
    return past, seen, offers.take(ahead & np.isin(offers.location, seen.location))


def hidden(offers: Offers) -> Offers:
    unknown = np.full(len(offers), np.nan)
    return replace(offers, units=unknown, revenue=unknown)
