from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

from benchmarks.shops.habits import PeopleSpec
from hicoab_core.errors import InputError
from hicoab_core.lab.shops.best import best_shelves, price_band, search_shelves
from hicoab_core.lab.shops.shop import open_shop
from hicoab_core.lab.shops.spec import KINDS, NULL_KINDS, ShopSpec
from hicoab_core.sales.history import Shelves


def small_shop(kind, seed=0, pricing="store", **traits):
    spec = ShopSpec(kind, seed, pricing, stores=3, products=12, slots=6, periods=52)
    return open_shop(spec, **traits)


def test_a_seed_reproduces_a_shop():
    first, again, other = (small_shop("nested", seed).history.lines for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert not first.equals(other)


@pytest.mark.parametrize("kind", KINDS + NULL_KINDS)
def test_sales_average_to_the_expected_revenue(kind):
    shop, rng = small_shop(kind), np.random.default_rng(0)
    shelves = shop.shelves[-1]
    rate = shop.expected_units(shelves, 60)
    draws = [(shop.with_noise(rate, rng) * shelves.price).sum(axis=1) for _ in range(800)]
    assert np.mean(draws, axis=0) == pytest.approx(shop.expected(shelves, 60), rel=0.03)


@pytest.mark.parametrize("kind", NULL_KINDS)
def test_no_shelf_changes_revenue_in_a_null_shop(kind):
    shop = small_shop(kind)
    assert shop.expected(shop.shelves[0], 52) == pytest.approx(shop.expected(shop.shelves[-1], 52))


@pytest.mark.parametrize("kind", KINDS)
def test_a_dearer_product_sells_less_and_its_rivals_more(kind):
    shop = small_shop(kind, pricing="chain")
    shelves = shop.shelves[-1]
    first, *rivals = np.flatnonzero(shelves.offered[0])
    dearer = replace(shelves, price=shelves.price * np.where(np.arange(12) == first, 1.1, 1))
    change = shop.expected_units(dearer, 52) - shop.expected_units(shelves, 52)
    assert (change[:, first] < 0).all()
    assert (change[:, rivals] > 0).all()


def test_chain_pricing_runs_one_full_shelf_everywhere():
    for shelves in small_shop("promoted", pricing="chain").shelves:
        assert (shelves.sizes == 6).all()
        assert (shelves.price == shelves.price[0]).all()
        assert (shelves.offered == shelves.offered[0]).all()


def test_promotions_are_timed_to_the_peak():
    shop = small_shop("promoted", flags_promotions=True)
    promoted = [shelves.levers.sum() for shelves in shop.shelves]
    traffic = [shop.world.traffic(period).sum() for period in range(52)]
    assert np.corrcoef(promoted, traffic)[0, 1] > 0.6


def test_only_some_tills_write_rows_without_sales():
    silent, full = (small_shop("logit", units_per_line=2, writes_zeros=w) for w in (False, True))
    assert len(silent.history.lines) < len(full.history.lines) == 52 * 3 * 6
    assert silent.history.lines["revenue"].sum() == pytest.approx(full.offers.revenue.sum())


@pytest.mark.parametrize("reward", ["revenue", "profit"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_best_shelves_match_brute_force(kind, reward):
    spec = ShopSpec(kind, stores=2, products=5, slots=2, periods=60)
    shop = open_shop(spec, flags_promotions=kind == "promoted", rotation=1)
    band = price_band(shop.history, 0.2)
    grid = np.linspace(*band, 21)
    trials = []
    for pair in combinations(range(5), 2):
        for steps in product(range(21), repeat=2):
            price = grid[0].copy()
            price[list(pair)] = grid[steps, pair]
            trials.append((np.isin(range(5), pair), price))
    offered, price = (np.array(part)[:, None] for part in zip(*trials, strict=True))
    levers = shop.shelves[-1].levers
    brute = shop.expected(Shelves(offered, price, levers), 60, reward).max(axis=0)
    best = best_shelves(shop, 60, band, reward)
    assert shop.expected(best, 60, reward) == pytest.approx(brute, rel=1e-3)


def test_the_search_reaches_the_exact_logit_optimum():
    shop = small_shop("logit")
    band = price_band(shop.history, 0.2)
    exact = shop.expected(best_shelves(shop, 52, band), 52)
    found = shop.expected(search_shelves(shop, 52, band, "revenue"), 52)
    assert found == pytest.approx(exact, rel=1e-3)
    assert (found <= exact * (1 + 1e-9)).all()


def test_an_unknown_kind_is_named():
    with pytest.raises(InputError, match="probit"):
        PeopleSpec(kind="probit")
