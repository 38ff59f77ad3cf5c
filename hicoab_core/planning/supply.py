"""Which products can be had, and whether shelves have room, as far as the record shows."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, ratio, sum_on_grid
from hicoab_core.features.seasons import in_season
from hicoab_core.sales.history import PERIODS_PER_YEAR, Offers, SalesHistory

# After a quarter below this part of its widest distribution, a product's last stock is being sold.
REMNANT = 0.25
# A range rotates if these shares of long absences, and of all products, saw a return.
RETURNING_SHARE, ROTATING_SHARE = 0.3, 0.1
# Products trade slots if shelves differ in size by under half of what their differences in range
# would make by chance. A few exchanges could be chance too, so this many more are needed.
CHANCE_EXCHANGES = 8
# A chain is short of room if even its fullest shelf holds no more than this part of its range.
FULLEST_SHELF = 0.8
# A file shows every slot if shelves keep their size from one period to the next this often.
STEADY_SIZE = 0.7


def supplied(history: SalesHistory, offers: Offers, periods_ahead: int = 0) -> Bools:
    """Return whether each product can be had, shape (periods + `periods_ahead`, products).

    It must have sold more than once, be in season, and be carried somewhere or only resting. An
    absence is a rest for as long as the product has twice been away and come back. Where products
    take turns in limited slots, it may also rest as long as any other has, unless it was a staple.
    """
    shape = history.period_count, len(history.products)
    locations = sum_on_grid((offers.period, offers.product), None, shape)
    trading = np.bincount(offers.cells()[0], minlength=shape[0])[:, None]
    reach = locations / np.maximum(trading, 1)
    carried = reach > REMNANT * np.maximum.accumulate(reach)
    # Time stands still while every location is closed.
    clock = np.cumsum(trading > 0)[:, None]
    last_carried = np.maximum.accumulate(np.where(carried, clock, 0))
    absence = np.where(last_carried > 0, clock - last_carried, -1)

    year = PERIODS_PER_YEAR[history.period_length]
    returns = carried[1:] & (absence[:-1] > 0)
    rests = np.where(returns, absence[:-1], 0)
    # With room for it, a product that stays away has a reason to. Only a brief gap is a rest then.
    slots = has_slots(history, offers)
    own = np.where(rests <= (year / 4 if slots else year / 12), rests, 0)
    patience = np.sort(own, axis=0)[-2:].min(axis=0, initial=year)
    long_rests, still_away = rests > year / 12, absence[-1] > year / 12
    rotates = long_rests.sum() > RETURNING_SHARE * (long_rests.sum() + still_away.sum())
    if rotates and long_rests.any(axis=0).mean() >= ROTATING_SHARE and slots:
        staple = (carried.sum(axis=0) > year) & ~long_rests.any(axis=0)
        patience = np.where(staple, patience, rests.max())
    sold_again = np.bincount(offers.product, offers.units > 0, shape[1]) > 1
    at_hand = (absence <= patience) | ((locations > 0) & (absence < year / 4))
    at_hand &= (absence >= 0) & sold_again
    periods = np.arange(shape[0] + periods_ahead)
    return at_hand[periods.clip(max=shape[0] - 1)] & in_season(history, periods)


def has_slots(history: SalesHistory, offers: Offers) -> bool:
    """Return whether shelves show a limit, so that one product must leave for another to join.

    They do if comings and goings offset each other, over time or between locations, or if no
    location holds most of what is on sale. A café or a web shop usually shows neither sign.
    """
    quarter = max(round(min(PERIODS_PER_YEAR[history.period_length], history.period_count) / 4), 1)
    period, location, _ = offers.cells()
    block, cell_block = ((period[-1] - each) // quarter for each in (offers.period, period))
    shape = block.max() + 1, len(history.locations), len(history.products)
    periods_open = sum_on_grid((cell_block, location), None, shape[:2])[..., None]
    # Each line's share of a quarter on the shelf, which a brief stock-out hardly moves.
    share = ratio(sum_on_grid((block, offers.location, offers.product), None, shape), periods_open)
    is_open = periods_open > 0
    average = share.sum(axis=1, keepdims=True) / is_open.sum(axis=1, keepdims=True).clip(min=1)

    def offset(differences: Floats) -> bool:
        in_size, in_range = (differences.sum(axis=2) ** 2).sum(), (differences**2).sum()
        return bool(2 * in_size + CHANCE_EXCHANGES < in_range)

    def offset_over_time(held: Floats) -> bool:
        trading = held.sum(axis=2, keepdims=True) > 0
        return offset(np.diff(held, axis=0) * (trading[1:] & trading[:-1]))

    # A range that turns over every period looks steady by the quarter, so the last is seen whole.
    latest = offers.take(block == 0)
    lines = np.zeros((quarter, *shape[1:]), dtype=np.float32)
    lines[period[-1] - latest.period, latest.location, latest.product] = 1
    if offset_over_time(share) or offset_over_time(lines):
        return True
    cramped = share[0].sum(axis=1).max() <= FULLEST_SHELF * share[0].max(axis=0).sum()
    # Buyers' regions differ only in what they happened to order.
    return not history.buyer_regions and (bool(cramped) or offset((share - average) * is_open))


def briefly_missing(history: SalesHistory, offers: Offers) -> Bools:
    """Return the lines on offer in the last month, shape (locations, products).

    One that is absent now is out of stock or unsold, so adding it would change nothing. None is
    marked where the file shows every slot, since another product has then taken its place.
    """
    _, location, cell = offers.cells()
    steps = pd.Series(np.bincount(cell)).groupby(location).diff().dropna()
    missing = np.zeros((len(history.locations), len(history.products)), dtype=bool)
    if (steps == 0).mean() < STEADY_SIZE or not has_slots(history, offers):
        lately = offers.period >= offers.period[-1] - PERIODS_PER_YEAR[history.period_length] / 12
        missing[offers.location[lately], offers.product[lately]] = True
    return missing
