"""Searches over one shelf within its limits, for scores that do not simply add up.

A choice (J,) holds each product's option, or `OFF`. `parts` (J, O, m) is what each option adds to
the shelf's totals.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from hicoab_core.arrays import Floats, Ints
from hicoab_core.planning.limits import OFF, Limits
from hicoab_core.planning.optimiser import NOISE
from hicoab_core.planning.selection import select

Score = Callable[[Floats], Floats]
"""From rows of totals to a number for each."""

# A climb ends well before this on any real shelf; the limit only guarantees that it ends.
MOST_MOVES = 100
# Swaps are tried only for the products that the shelf would miss least.
DROPS_TRIED = 3


def climb(limits: Limits, parts: Floats, score: Score, start: Ints) -> Ints:
    """Add, drop, reprice or swap one product at a time for as long as the score rises."""
    choice = start.copy()
    for _ in range(MOST_MOVES):
        held = np.where((choice != OFF)[:, None], parts[np.arange(len(choice)), choice], 0.0)
        total = held.sum(axis=0)
        best, reached = choice, float(score(total[None])[0])
        reached += NOISE * abs(reached)
        droppable = np.flatnonzero((choice != OFF) & ~limits.required[0])
        without = score(total - held[droppable])
        bases = [(choice, total, held)]
        for rank in np.argsort(-without, kind="stable")[:DROPS_TRIED]:
            smaller, rest = choice.copy(), held.copy()
            smaller[droppable[rank]], rest[droppable[rank]] = OFF, 0.0
            bases.append((smaller, rest.sum(axis=0), rest))
            if without[rank] > reached and limits.admit(smaller[None])[0]:
                best, reached = smaller, without[rank]
        for base, base_total, base_held in bases:
            product, option = np.nonzero(_permitted(limits, base))
            scores = score(base_total - base_held[product] + parts[product, option])
            if scores.max(initial=-np.inf) > reached:
                top = scores.argmax()
                best, reached = base.copy(), scores[top]
                best[product[top]] = option[top]
        if best is choice:
            break
        choice = best
    return choice


def seat(limits: Limits, values: Floats) -> tuple[Ints, Ints]:
    """Return the choice and each product's slot that give most `values` (J, O, slots).

    One assignment is exact under slots, must-stock and price rules. Where its answer breaks
    another rule, the range is chosen on each product's mean over the slots, and then seated.
    """
    values = values.copy()
    values[~limits.valid[0]] = -np.inf
    worth = values.max(axis=1)
    products, slots = worth.shape
    bonus = 4 * slots * np.abs(worth[np.isfinite(worth)]).max(initial=0.0) + 1
    most = min(int(limits.quotas.most[0, 0]), slots)
    least = min(max(int(limits.quotas.least[0, 0]), 0), most)
    # Blanks compete for slots: some must be seated, to cap the shelf, and the others may be.
    blanks = np.repeat([2 * bonus, 0.0], [slots - most, most - least])[:, None] + np.zeros(slots)
    bids = np.vstack([worth + bonus * limits.required[0, :, None], blanks])
    bidder, seats = linear_sum_assignment(np.maximum(bids, -bonus), maximize=True)
    chosen, seats = bidder[bidder < products], seats[bidder < products]
    choice = np.full(products, OFF)
    choice[chosen] = values[chosen, :, seats].argmax(axis=1)
    if not limits.admit(choice[None])[0]:
        choice = select(limits, np.nan_to_num(values.mean(axis=2), neginf=0.0)[None])[0]
        chosen = np.flatnonzero(choice != OFF)
        seats = linear_sum_assignment(values[chosen, choice[chosen]], maximize=True)[1]
    slot = np.zeros(products, dtype=int)
    slot[chosen] = seats
    return choice, slot


def _permitted(limits: Limits, choice: Ints) -> np.ndarray:
    """(J, O) The options that would leave the shelf within its limits."""
    offered, quotas = choice != OFF, limits.quotas
    members = quotas.members[0]
    counts = (members & offered).sum(axis=1, keepdims=True) + (members & ~offered)
    within = (counts >= quotas.least[0, :, None]) & (counts <= quotas.most[0, :, None])
    spent = np.where(offered, limits.spend[0, np.arange(len(choice)), choice], 0.0)
    affordable = (spent.sum() - spent)[:, None] + limits.spend[0] <= limits.budget
    return limits.valid[0] & within.all(axis=0)[:, None] & affordable
