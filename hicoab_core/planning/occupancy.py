"""How many products a shelf really holds, where sales are too slow to show it.

A product with no row may be unsold or gone, and counting every one that may still be there
overfills a shelf whose range rotates. Here each line is a hidden Markov chain: on the shelf, where
it sells with its own chance, or off it. The rates of leaving and joining are the likeliest ones.
"""

from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from hicoab_core.arrays import Bools, Floats, numbered, sum_by
from hicoab_core.sales.history import Offers, SalesHistory

CHANCES_OF_A_SALE = np.array([0.02, 0.05, 0.1, 0.2, 0.35, 0.55, 0.75, 0.95])
LEAVING_RATES = (0.001, 0.004, 0.015, 0.03, 0.05, 0.08, 0.13)
SHARES_ON_SHELF = (0.2, 0.3, 0.4, 0.55, 0.75, 0.97)
PERIODS_READ, PERIODS_AVERAGED, LINES_SAMPLED = 80, 8, 400
ROUNDS, EM_STEPS = 3, 6
# The shelves on record stand unless they hold more than this many times what the chains allow.
OVERFULL = 1.2


class _Filtered(NamedTuple):
    """`speeds` is the mix of `CHANCES_OF_A_SALE`, and `on_shelf` is (last periods, lines)."""

    log_likelihood: float
    speeds: Floats
    on_shelf: Floats


def really_held(history: SalesHistory, offers: Offers, offered: Bools) -> Bools:
    """`offered` (L, J) cut to each shelf's capacity, keeping what is likeliest to be there."""
    sales = (offers.units > 0) & (offers.period > offers.period[-1] - PERIODS_READ)
    if len(offers) <= len(history.lines) or not sales.any():
        return offered
    period, place = offers.period[sales] - offers.period[sales][0], offers.location[sales]
    last_open = np.zeros(len(offered), dtype=int)
    last_open[place] = period
    just_sold = sum_by(place, period == last_open[place], len(offered))
    if offered.sum() <= OVERFULL * just_sold.sum():
        return offered

    lines, line = numbered(place.astype(np.int64) * offered.shape[1] + offers.product[sales])
    location = lines // offered.shape[1]
    sold = np.zeros((period.max() + 1, len(lines)), dtype=bool)
    trading = np.zeros((len(sold), len(offered)), dtype=bool)
    sold[period, line] = trading[period, place] = True
    on_shelf = _chances_on_shelf(sold, trading[:, location])
    held = sum_by(location, on_shelf.mean(axis=0), len(offered))
    capacity = np.maximum(np.round(held), np.maximum(just_sold, 1))
    if offered.sum() <= OVERFULL * np.minimum(capacity, offered.sum(axis=1)).sum():
        return offered
    chance = np.zeros(offered.shape)
    chance.flat[lines] = on_shelf[-1]
    rank = np.where(offered, -chance, 1).argsort(axis=1, kind="stable").argsort(axis=1)
    return offered & (rank < capacity[:, None])


def _chances_on_shelf(sold: Bools, trading: Bools) -> Floats:
    """Return each line's chance of being on the shelf, under the likeliest rates.

    The shape is (last periods, lines).
    """
    sample = slice(None, None, 1 + sold.shape[1] // LINES_SAMPLED)
    speeds = np.full(len(CHANCES_OF_A_SALE), 1 / len(CHANCES_OF_A_SALE))
    fitted = partial(_filtered, sold[:, sample], trading[:, sample])
    pairs = list(product(LEAVING_RATES, SHARES_ON_SHELF))
    for _ in range(ROUNDS):
        rates = pairs[int(np.argmax([fitted(speeds, *pair).log_likelihood for pair in pairs]))]
        for _ in range(EM_STEPS):
            speeds = fitted(speeds, *rates).speeds
    return _filtered(sold, trading, speeds, *rates).on_shelf


def _filtered(
    sold: Bools, trading: Bools, speeds: Floats, leaving: float, share: float
) -> _Filtered:
    """Run the forward algorithm, for lines that leave at this rate and are on for this share."""
    joining = min(leaving * share / (1 - share), 1.0)
    on, off = (np.tile(part * speeds, (sold.shape[1], 1)) for part in (share, 1 - share))
    log_likelihood, chances = 0.0, []
    for sale, is_open in zip(sold[..., None], trading[..., None], strict=True):
        moved = is_open * (leaving * on - joining * off)
        on = (on - moved) * np.where(sale, CHANCES_OF_A_SALE, 1 - is_open * CHANCES_OF_A_SALE)
        off = (off + moved) * ~sale
        total = (on + off).sum(axis=1, keepdims=True)
        on, off = on / total, off / total
        log_likelihood += np.log(total).sum()
        chances.append(on.sum(axis=1))
    return _Filtered(log_likelihood, (on + off).mean(axis=0), np.array(chances[-PERIODS_AVERAGED:]))
