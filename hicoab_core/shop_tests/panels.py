"""Sales totalled for each row of a test in each period."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints, sum_on_grid
from hicoab_core.features.categories import category_attribute
from hicoab_core.sales.history import PERIODS_PER_YEAR, Offers, SalesHistory
from hicoab_core.shop_tests.change import TwoShelves
from hicoab_core.shop_tests.record import ShopTestLayout

# Products that sell more than this multiple of the rest of a shop are not measured against it.
MOST_AGAINST_THE_REST = 1.25


def panel(
    history: SalesHistory, offers: Offers, values: Floats, layout: ShopTestLayout, periods: int
) -> Floats:
    """Return the total of `values`, which go with `offers`, shape (rows, periods).

    It is NaN where the location took nothing: it was shut, or its sales are missing.
    """
    location = pd.Index(layout.locations).get_indexer(history.locations.index)[offers.location]
    inside = (location >= 0) & (offers.period < periods)
    row = shop = layout.row_of_location[location]
    if layout.products:
        row = pd.Index(layout.products).get_indexer(history.products.index)[offers.product]
    if layout.measured:
        row = np.where(history.products.index.isin(layout.measured)[offers.product], row, -1)

    def totals(rows: np.ndarray, count: int, amounts: Floats) -> Floats:
        used = inside & (rows >= 0)
        return sum_on_grid((rows[used], offers.period[used]), amounts[used], (count, periods))

    traded = totals(shop, 1 if layout.together else layout.rows, offers.revenue) > 0
    return np.where(traded, totals(row, layout.rows, values), np.nan)


def footfall(
    history: SalesHistory, offers: Offers, layout: ShopTestLayout, span: range
) -> tuple[Floats | float, float]:
    """Return what to divide the panels of a test over `span` by, and how far that may mislead.

    One shop has no other to show how busy each period was, so the rest of its shelf does, as far
    as it has in the past. If the rest wins every unit that the measured products lose, their lift
    is overstated by the fraction returned. A chain's panels are never divided.
    """
    if layout.rows > 1 or not layout.measured:
        return 1.0, 0.0
    wider = replace(layout, measured=())
    own, whole = (panel(history, offers, offers.units, x, span.stop)[0] for x in (layout, wider))
    sales = pd.DataFrame({"own": own, "rest": whole - own}) + 1
    past = sales[: span.start]
    steps = pd.DataFrame(np.log(past)).diff(7 if history.period_length == "day" else 1).dropna()
    slope = steps["own"] @ steps["rest"] / (steps["rest"] @ steps["rest"] or 1)
    share = past["own"].sum() / past["rest"].sum()
    power = float(np.clip(slope, 0, 1)) if share <= MOST_AGAINST_THE_REST else 0.0
    return (sales["rest"] / past["rest"].mean()).to_numpy() ** power, power * share


def usual_sales(
    history: SalesHistory, offers: Offers, values: Floats, shelves: TwoShelves, end: int
) -> Floats:
    """Return `recent_sales` over the locations and products of a test's `shelves`."""
    # The last row and column take what the history has gained since the design.
    grid = np.zeros(np.add(shelves.changed.shape, 1))
    grid[np.ix_(*shelves.positions(history))] = recent_sales(history, offers, values, end)
    return grid[:-1, :-1]


def category_numbers(history: SalesHistory, shelves: TwoShelves) -> Ints:
    """Number the products of a test's shelves by category. Those with none share a number."""
    attribute = category_attribute(history)
    names = history.products[attribute] if attribute else pd.Series(0, history.products.index)
    return pd.factorize(names.reindex(list(shelves.products)))[0]


def recent_sales(history: SalesHistory, offers: Offers, values: Floats, end: int) -> Floats:
    """Return the mean of `values` in each location's last quarter before `end`.

    The shape is (locations, products).
    """
    shape = len(history.locations), len(history.products)
    end = min(end, int(offers.period[offers.period < end].max(initial=0)) + 1)
    quarter = max(round(PERIODS_PER_YEAR[history.period_length] / 4), 3)
    recent = (offers.period >= end - quarter) & (offers.period < end)
    totals = sum_on_grid((offers.location[recent], offers.product[recent]), values[recent], shape)
    return totals / max(len(np.unique(offers.period[recent])), 1)
