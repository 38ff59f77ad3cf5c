"""Which product takes which slot. A product keeps its slot for as long as it is offered."""

import numpy as np

from hicoab_core.arrays import Ints
from hicoab_core.errors import InputError
from hicoab_core.sales.offers import Offers

EMPTY = -1


def seating_plan(offers: Offers, slots: int, shape: tuple[int, int]) -> Ints:
    """The product in each slot, shape (periods, locations, slots), given the first two.

    A location keeps its seating through any period in which it is closed.
    """
    plan = np.full((*shape, slots), EMPTY, dtype=np.int32)
    for period, location, products in _shelves(offers):
        plan[period:, location] = _reseated(plan[period, location], products)
    return plan


def slots_of(offers: Offers, plan: Ints) -> Ints:
    """Each offer's slot. Periods beyond the plan carry on from its end.

    A plan for one location serves them all, as it does any location that it does not know.
    """
    latest: dict[int, Ints] = {}
    slots = []
    for period, location, products in _shelves(offers):
        before = plan[min(period, len(plan) - 1), location if location < plan.shape[1] else 0]
        if period >= len(plan):
            before = latest[location] = _reseated(latest.get(location, before), products)
        seats = _reseated(before, products)
        slots.append(np.argsort(seats)[len(seats) - len(products) :])
    return np.concatenate(slots)


def _shelves(offers: Offers) -> list[tuple[int, int, Ints]]:
    period, location, cell = offers.cells()
    products = np.split(offers.product, np.flatnonzero(np.diff(cell)) + 1)
    return list(zip(period.tolist(), location.tolist(), products, strict=True))


def _reseated(seats: Ints, products: Ints) -> Ints:
    """The seating for a new shelf. Newcomers take the lowest free slots, in catalogue order."""
    if len(products) > len(seats):
        raise InputError(
            f"A shelf holds {len(products)} products, but there are only {len(seats)} slots. "
            "Raise the number of slots, or pool the attributes over the shelf."
        )
    offered, seated = set(products.tolist()), seats.tolist()
    newcomers = iter(sorted(offered.difference(seated)))
    return np.array([seat if seat in offered else next(newcomers, EMPTY) for seat in seated])
