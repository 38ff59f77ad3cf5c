"""The lines to forecast: today's shelves, the plan's, or those in a file of actions."""

from dataclasses import replace

import numpy as np

from hicoab_core.arrays import Ints
from hicoab_core.features.regular_prices import todays_regular_prices, with_regular_prices
from hicoab_core.planning.changes import changed_lines
from hicoab_core.planning.prices import price_decimals
from hicoab_core.planning.results import Plan
from hicoab_core.planning.stage import CalendarFollower
from hicoab_core.planning.today import todays_shelves
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import Offers
from hicoab_core.sales.shelves import Shelves

# The dip after a cut has gone within this many periods, even of days.
DIP_PERIODS = 60


def regular_shelves(history: SalesHistory, past: Offers, plan: Plan | None = None) -> Shelves:
    """Return today's range at regular prices and with no promotion, and then any plan's changes."""
    today, regular = todays_shelves(history, past), todays_regular_prices(history, past)
    price, levers = regular.round(price_decimals(regular)), today.levers * past.levers.all(axis=0)
    price = np.where(price > 0, price, regular)
    if plan is None:
        return Shelves(today.offered, price, levers)
    changed, planned = changed_lines(plan.current, plan.planned), plan.planned
    return Shelves(
        np.where(changed, planned.offered, today.offered),
        np.where(changed, planned.price, price),
        np.where(changed[..., None], planned.levers, levers),
    )


def repeated(
    history: SalesHistory,
    past: Offers,
    shelves: Shelves,
    periods: Ints,
    follow: CalendarFollower | None = None,
) -> Offers:
    """Return the lines of `shelves` in each of `periods`, with a calendar's promotions if given."""
    at = np.nonzero(shelves.offered)
    parts = [past.take(past.period >= past.period[-1] - DIP_PERIODS)]
    unknown = np.full(len(at[0]), np.nan)
    for period in periods.tolist():
        run = follow(history, period, shelves, shelves.price) if follow else shelves
        keys = np.full(len(unknown), period), at[0], at[1]
        lines = Offers(*keys, run.price[at], unknown, run.levers[at], unknown, unknown)
        parts.append(replace(lines, regular=shelves.price[at]))
    # The dip after a cut depends on the cuts before it, so the latest periods go in front.
    both = Offers.joined(parts)
    return with_regular_prices(history, both, both.regular).take(slice(len(parts[0]), None))
