from types import SimpleNamespace

import numpy as np

from hicoab_core.replay.backdating import StandingChanges
from hicoab_core.sales.history import Shelves

REGULAR = np.array([[2.0, 3.0, 3.0]])


def shelf(offered, price):
    return Shelves(np.array([offered], dtype=bool), np.array([price], float), np.zeros((1, 3, 0)))


# Raise the first product by a tenth, and swap the second for the third.
CHANGES = StandingChanges.between(
    shelf([1, 1, 0], [2, 3, 3]), shelf([1, 0, 1], [2.2, 3, 3]), REGULAR
)


def applied(run, regular=REGULAR, on_sale=(True, True, True)):
    trading = np.array([True])
    shop = SimpleNamespace(current=run, recent=np.array(on_sale), trading=trading, decimals=2)
    shelves = CHANGES.applied_to(SimpleNamespace(shop=shop, regular=regular))
    return np.where(shelves.offered, shelves.price, 0)[0].tolist()


def test_in_an_unchanged_shop_the_changes_give_the_planned_shelf():
    assert applied(CHANGES.before) == [2.2, 0, 3]


def test_a_swap_waits_until_the_newcomer_is_on_sale_and_has_a_slot():
    assert applied(CHANGES.before, on_sale=(True, True, False)) == [2.2, 3, 0]
    assert applied(shelf([1, 0, 0], [2, 3, 3])) == [2.2, 0, 0]
    assert applied(shelf([1, 1, 1], [2, 3, 2.5])) == [2.2, 3, 2.5]


def test_a_temporary_cut_stays_as_it_was_run():
    assert applied(shelf([1, 1, 0], [1.5, 3, 3])) == [1.5, 0, 3]


def test_at_another_regular_price_a_rise_is_in_proportion():
    cheaper = shelf([1, 1, 0], [1, 1.5, 1.5]), REGULAR / 2
    assert applied(*cheaper) == [1.1, 0, 1.5]
