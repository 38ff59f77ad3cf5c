import numpy as np
import pytest

from hicoab_core.features.availability import infer_offers
from hicoab_core.planning.supply import has_slots, supplied
from tests.planning.grocer import history_of


def shop(on_shelf, products=4, periods=60, stores=10):
    on = np.vectorize(on_shelf)(*np.indices((periods, stores, products)))
    history = history_of(np.where(on, 9.0, np.nan), 2.0)
    return history, infer_offers(history, "rows")


def taking_turns(t, j):
    """Products 1 to 4 share two slots, each resting for ten weeks at a time."""
    return (t // 10 + j) % 2


def test_a_product_that_left_a_stable_range_is_gone_though_one_store_has_stock_left():
    grid = supplied(*shop(lambda t, store, j: j > 0 or t < 30 or store == 0))
    assert grid[[29, 40, 45, 59], 0].tolist() == [True, True, False, False]
    assert grid[:, 1:].all()


def test_a_product_cannot_be_had_before_its_launch():
    assert supplied(*shop(lambda t, store, j: j > 0 or t >= 20))[:, 0].argmax() == 20


def test_a_product_can_be_had_while_it_rests_but_a_staple_that_was_dropped_cannot():
    history, offers = shop(lambda t, store, j: taking_turns(t, j) if j else t < 75, 5, periods=80)
    assert supplied(history, offers)[-1].tolist() == [False, True, True, True, True]


def test_a_brief_gap_is_a_rest_only_for_a_product_that_has_had_them():
    gaps = {0: (10, 11, 30, 31, 58, 59), 1: (58, 59)}
    grid = supplied(*shop(lambda t, store, j: t not in gaps.get(j, ())))
    assert grid[-1, :2].tolist() == [True, False]


def test_a_product_on_sale_cannot_be_had_for_a_period_after_its_season():
    history, offers = shop(lambda t, store, j: j > 0 or 10 <= t % 52 < 20, periods=118)
    assert supplied(history, offers, periods_ahead=12)[[118, 129], 0].tolist() == [True, False]


def test_a_thing_that_sold_once_cannot_be_had():
    assert not supplied(*shop(lambda t, store, j: t == j, 30, periods=30, stores=1)).any()


@pytest.mark.parametrize(
    ("on_shelf", "limited"),
    [
        (lambda t, store, j: taking_turns(t, j), True),
        (lambda t, store, j: (store + j) % 3 > 0, True),
        (lambda t, store, j: (t + j) % 6 > 0, True),
        (lambda t, store, j: t >= 4 * j, False),
        (lambda t, store, j: j < 6 + 2 * store, False),
        (lambda t, store, j: True, False),
    ],
    ids=[
        "turns",
        "each store has a part",
        "a new range each week",
        "growing",
        "a flagship has it all",
        "constant",
    ],
)
def test_slots_are_assumed_only_where_the_range_shows_a_limit(on_shelf, limited):
    assert has_slots(*shop(on_shelf, products=12, stores=4)) == limited
