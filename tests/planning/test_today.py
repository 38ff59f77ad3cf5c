from dataclasses import replace

import numpy as np
import pytest

from hicoab_core.features.availability import infer_offers, latest_shelves
from hicoab_core.planning.binding import workable_limits
from hicoab_core.planning.optimiser import best_shelves
from hicoab_core.planning.rules import Rules
from hicoab_core.planning.shop import RefutedMoves
from hicoab_core.planning.supply import briefly_missing
from hicoab_core.planning.today import opening_period, todays_shelves
from tests.planning.grocer import history_of
from tests.planning.logit_shop import logit_shop


def orders(on_shelf, rng):
    """Slow sellers, with no row for a period without a sale."""
    sold = rng.poisson(rng.lognormal(-0.4, 0.8, on_shelf.shape[2]) * on_shelf).astype(float)
    history = history_of(np.where(sold > 0, sold, np.nan), 2.0, from_orders=True)
    return history, infer_offers(history)


@pytest.mark.parametrize("seed", range(3))
def test_a_machine_holds_as_many_products_as_it_has_slots(seed):
    rng = np.random.default_rng(seed)
    on_shelf = np.repeat([rng.random((4, 70)).argsort(axis=1) < 18], 40, axis=0)
    for week, machine in np.ndindex(40, 4):
        shelf = on_shelf[week, machine]
        swap = [rng.choice(np.flatnonzero(side)) for side in (shelf, ~shelf)]
        on_shelf[week:, machine, swap] = False, True
    history, offers = orders(on_shelf, rng)
    recorded, held = latest_shelves(history, offers), todays_shelves(history, offers)
    assert recorded.sizes.mean() > 26
    assert held.sizes.mean() == pytest.approx(18, abs=2.5)
    cut = recorded.offered & ~held.offered
    assert on_shelf[-1][cut].mean() < 0.5 < on_shelf[-1][held.offered].mean()


def test_a_steady_range_of_slow_sellers_is_not_cut():
    history, offers = orders(np.ones((40, 4, 50)), np.random.default_rng(0))
    assert todays_shelves(history, offers).sizes.min() >= 47


def test_buyers_regions_are_offered_one_range_at_one_price():
    rng = np.random.default_rng(0)
    sold = np.where(rng.random((20, 6, 15)) < 0.1, 1.0, np.nan)
    history = history_of(sold, rng.uniform(5, 6, sold.shape), from_orders=True, buyer_regions=True)
    shelves = todays_shelves(history, infer_offers(history))
    assert len(np.unique((shelves.price * shelves.offered)[shelves.sizes > 0], axis=0)) == 1


def test_a_plan_is_for_a_period_in_which_the_shop_opens():
    weekdays = np.where(np.arange(40) % 7 < 5, 9.0, np.nan)[:, None, None]
    daily = history_of(weekdays, 2.0, period_length="day")
    assert [opening_period(daily, day) for day in (40, 41, 42, 43)] == [42, 42, 42, 43]
    summers = np.where(np.isin(np.arange(34) % 12, (10, 11)), np.nan, 9.0)[:, None, None]
    assert opening_period(history_of(summers, 2.0, period_length="month"), 34) == 36


@pytest.mark.parametrize(
    ("rules", "stays"),
    [(Rules(), True), (Rules(firm_band=True), False), (Rules(price_band=0.21), False)],
)
def test_only_a_band_that_the_user_set_forces_a_price_into_it(rules, stays):
    market, shop = logit_shop(0, size=8)
    market.sensitivity[0], shop.current.price[:, 0] = 0.0, 2 * shop.usual_price[0]
    planned = best_shelves(market, workable_limits(replace(shop, spares_today=True), rules))
    assert np.array_equal(planned.price[:, 0], shop.current.price[:, 0]) == stays


def test_a_refuted_move_is_made_only_where_a_rule_demands_it():
    market, shop = logit_shop(0)
    barred = np.ones_like(shop.current.offered)
    shop = replace(shop, spares_today=True, refuted=RefutedMoves(barred, barred, barred, barred))
    planned = best_shelves(market, workable_limits(shop, Rules()))
    assert np.array_equal(
        planned.price * planned.offered, shop.current.price * shop.current.offered
    )
    assert best_shelves(market, workable_limits(shop, Rules(slots=2))).sizes.max() == 2


def test_a_line_that_often_misses_a_week_is_still_in_the_range():
    sold = np.where(np.random.default_rng(0).random((30, 5, 12)) < 0.15, np.nan, 40.0)
    sold[-1, 0, 0], sold[-2, 0, 0], sold[-10:, 0, 1] = np.nan, 40.0, np.nan
    history = history_of(sold, 2.0)
    assert briefly_missing(history, infer_offers(history, "rows"))[0, :2].tolist() == [True, False]
