"""The lines to forecast: today's shelves, the plan's, or those in a file of actions."""

from dataclasses import replace

import numpy as np

from hicoab_core.arrays import Ints
from hicoab_core.features.regular_prices import todays_regular_prices, with_regular_prices
from hicoab_core.planning.changes import changed_lines, part_way
from hicoab_core.planning.prices import price_decimals
from hicoab_core.planning.results import Plan
from hicoab_core.planning.stage import CalendarFollower
from hicoab_core.planning.today import todays_shelves
from hicoab_core.sales.history import Offers, SalesHistory, Shelves, as_offers

# The dip after a cut has gone within this many periods, even of days.
DIP_PERIODS = 60


def regular_shelves(history: SalesHistory, past: Offers, plan: Plan | None = None) -> Shelves:
    """Return today's range at regular prices and with no promotion, and then any plan's changes."""
    today, regular = todays_shelves(history, past), todays_regular_prices(history, past)
    price, levers = regular.round(price_decimals(regular)), today.levers * past.levers.all(axis=0)
    price = np.where(price > 0, price, regular)
    shelves = Shelves(today.offered, price, levers)
    if plan is None:
        return shelves
    return part_way(shelves, plan.planned, changed_lines(plan.current, plan.planned))


def repeated(
    history: SalesHistory,
    past: Offers,
    shelves: Shelves,
    periods: Ints,
    follow: CalendarFollower | None = None,
) -> Offers:
    """Return the lines of `shelves` in each of `periods`, with a calendar's promotions if given."""
    parts = [past.take(past.period >= past.period[-1] - DIP_PERIODS)]
    for period in periods.tolist():
        run = follow(history, period, shelves, shelves.price) if follow else shelves
        parts.append(replace(as_offers(run, period), regular=shelves.price[shelves.offered]))
    # The dip after a cut depends on the cuts before it, so the latest periods go in front.
    both = Offers.joined(parts)
    return with_regular_prices(history, both, both.regular).take(slice(len(parts[0]), None))
