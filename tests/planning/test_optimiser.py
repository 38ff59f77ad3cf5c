import itertools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hicoab_core.errors import InputError
from hicoab_core.planning.binding import workable_limits
from hicoab_core.planning.clauses import clauses
from hicoab_core.planning.limits import OFF, Limits
from hicoab_core.planning.optimiser import best_choice, unless_pointless
from hicoab_core.planning.rules import CategoryLimit, Rules
from hicoab_core.replay.lines.exploration import nearest_choice
from hicoab_core.sales.history import Shelves
from tests.planning.logit_shop import FLAVOURS, broken_rules, logit_shop


def plan(market, shop, rules):
    limits = workable_limits(shop, rules)
    return limits.shelves(best_choice(market, limits))


def every_shelf(shop, rules):
    """Each shelf of at most three products at half-unit prices, the same at every location."""
    locations, products = shop.current.offered.shape
    mixes = [None] if rules.promotion_budget is None else [(0, 0), (0, 1), (1, 0), (1, 1)]
    lines = [
        [(j, p, mix) for p in np.arange(0.5, 8, 0.5) if abs(p / usual - 1) <= 0.2 for mix in mixes]
        for j, usual in enumerate(shop.usual_price)
    ]
    for size in range(1, (rules.slots or 3) + 1):
        for chosen in itertools.combinations(lines, size):
            for shelf in itertools.product(*chosen):
                offered = np.zeros((locations, products), bool)
                price, levers = shop.current.price.copy(), shop.current.levers.copy()
                for j, p, mix in shelf:
                    offered[:, j], price[:, j] = True, p
                    if mix is not None:
                        levers[:, j] = mix
                yield Shelves(offered, price, levers)


def brute_force(market, shop, rules):
    """The best total reward, or None where no shelves obey the rules."""
    locations = range(len(shop.trading))
    rewards = np.array(
        [
            np.where(
                [bool(broken_rules(shop, rules, shelves, n)) for n in locations],
                -np.inf,
                market.expected(shelves),
            )
            for shelves in every_shelf(shop, rules)
        ]
    )
    best = rewards.sum(axis=1).max() if rules.one_shelf else rewards.max(axis=0).sum()
    return best if np.isfinite(best) else None


SMALL_CASES = {
    "slots": Rules(),
    "must and never": Rules(must_stock=("p0",), excluded=("p1",)),
    "changes": Rules(max_changes=1),
    "categories": Rules(category_limits=(CategoryLimit("Flavour", most=1),), max_changes=2),
    "within": Rules(swap_within="Flavour"),
    "margin": Rules(margin_floor=0.45, category_limits=(CategoryLimit("Flavour", "Beef", 1),)),
    "budget": Rules(slots=2, promotion_budget=3, promotion_costs={"Display": 2}),
    "one shelf": Rules(slots=3, one_shelf=True, margin_floor=0.3),
    "one shelf, few changes": Rules(slots=3, one_shelf=True, max_changes=1),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", SMALL_CASES)
def test_the_plan_matches_brute_force(case, seed):
    market, shop = logit_shop(seed, locations=2, products=5, size=3)
    shop, rules = replace(shop, smallest=1), replace(SMALL_CASES[case], price_step=0.5)
    best = brute_force(market, shop, rules)
    if best is None:
        with pytest.raises(InputError, match="Loosen"):
            plan(market, shop, rules)
    else:
        assert market.expected(plan(market, shop, rules)).sum() == pytest.approx(best, rel=1e-9)


product_ids = st.lists(st.sampled_from([f"p{j}" for j in range(8)]), max_size=2).map(tuple)
category_limits = st.builds(
    CategoryLimit,
    st.just("Flavour"),
    st.sampled_from(("", *FLAVOURS)),
    st.integers(0, 1),
    st.none() | st.integers(1, 3),
)
any_rules = st.builds(
    Rules,
    slots=st.none() | st.integers(2, 7),
    must_stock=product_ids,
    excluded=product_ids,
    category_limits=st.lists(category_limits, max_size=2).map(tuple),
    price_band=st.sampled_from([0.0, 0.05, 0.2, 0.5]),
    price_step=st.sampled_from([None, None, 0.05]),
    price_endings=st.sampled_from([(), (), ("5",), ("49", "99", "50")]),
    margin_floor=st.sampled_from([None, 0.2, 0.45]),
    max_changes=st.none() | st.integers(0, 4),
    promotion_budget=st.none() | st.integers(0, 4),
    promotion_costs=st.sampled_from([{}, {"Display": 1.5}]),
    one_shelf=st.booleans(),
    swap_within=st.sampled_from(["", "", "Flavour"]),
)


@pytest.mark.slow
@settings(max_examples=120)
@given(seed=st.integers(0, 1000), rules=any_rules)
def test_every_plan_and_every_exploration_obeys_its_rules(seed, rules):
    market, shop = logit_shop(seed)
    try:
        limits = workable_limits(shop, rules)
    except InputError as error:
        assert "Loosen" in str(error)
        return
    choice = best_choice(market, limits)
    noise = np.random.default_rng(seed).normal(size=(*choice.shape, 2))
    planned = limits.shelves(choice)
    for shelves in (planned, limits.shelves(nearest_choice(limits, choice, noise))):
        assert [broken_rules(shop, rules, shelves, n) for n in range(3)] == [[], [], []]
        assert not [clause.words for clause in clauses(shop, rules) if clause.broken_by(shelves)]
        if rules.one_shelf:
            assert len(np.unique(shelves.price * shelves.offered, axis=0)) == 1
    obeys = [not (rules.one_shelf or broken_rules(shop, rules, shop.current, n)) for n in range(3)]
    assert (market.expected(planned) >= market.expected(shop.current))[obeys].all()


def test_a_price_that_never_varied_stays_put():
    market, shop = logit_shop(0)
    shop = replace(shop, price_low=shop.usual_price, price_high=shop.usual_price)
    planned = plan(market, shop, Rules(price_endings=("99",)))
    assert np.array_equal(planned.price, shop.current.price)
    assert not np.array_equal(planned.offered, shop.current.offered)


def test_a_promotion_that_never_varied_is_not_bought():
    market, shop = logit_shop(0)
    levers = np.array([[0.0, 0.0], [1.0, 0.0]])
    shop = replace(
        shop,
        current=replace(shop.current, levers=np.zeros_like(shop.current.levers)),
        promotions=shop.promotions.seen_in(levers, np.array([True, False])),
    )
    planned = plan(market, shop, Rules(promotion_budget=8))
    assert planned.levers.any(axis=(0, 1)).tolist() == [True, False]


def test_a_range_that_never_varied_loses_only_what_the_rules_force_out():
    market, shop = logit_shop(1, size=8)
    market.appeal += 2
    assert plan(market, replace(shop, range_varied=True, smallest=1), Rules()).sizes.max() < 7
    assert plan(market, shop, Rules()).sizes.tolist() == [8, 8, 8]
    assert plan(market, shop, Rules(slots=7)).sizes.tolist() == [7, 7, 7]


def test_a_shelf_is_not_shrunk_far_below_any_on_record():
    market, shop = logit_shop(1, size=8)
    market.appeal += 2
    shop = replace(shop, range_varied=True, smallest=np.array([7, 7, 8]))
    assert plan(market, shop, Rules()).sizes.tolist() == [7, 7, 8]
    assert plan(market, shop, Rules(slots=2)).sizes.max() == 2


@pytest.mark.parametrize("one_shelf", [False, True])
def test_pooled_products_and_closed_locations_stay_as_they_are(one_shelf):
    market, shop = logit_shop(2, locations=5, pooled=("p0",))
    shop.current.offered[1] = False
    planned = plan(market, shop, Rules(slots=3, one_shelf=one_shelf, must_stock=("p3",)))
    assert planned.sizes[1] == 0
    assert planned.sizes.max() == 3
    assert np.array_equal(planned.offered[:, 0], shop.current.offered[:, 0])
    assert np.array_equal(planned.price[:, 0], shop.current.price[:, 0])


def test_a_discontinued_product_comes_back_only_when_allowed():
    market, shop = logit_shop(0)
    shop.current.offered[:, 7] = False
    market.appeal[:, 7] += 3
    shop = replace(shop, recent=np.arange(8) < 7)
    assert not plan(market, shop, Rules()).offered[:, 7].any()
    assert plan(market, shop, Rules(allow_discontinued=True)).offered[:, 7].all()
    assert plan(market, shop, Rules(must_stock=("p7",))).offered[:, 7].all()


def test_a_band_narrower_than_a_coin_gives_the_usual_price():
    market, shop = logit_shop(0)
    shop = replace(shop, usual_price=shop.usual_price + 0.004)
    planned = plan(market, shop, Rules(price_band=0))
    assert planned.offered.any(axis=1).all()
    assert np.array_equal(planned.price * planned.offered, shop.usual_price * planned.offered)


def test_exploring_without_noise_changes_nothing_and_with_noise_keeps_the_size():
    market, shop = logit_shop(4)
    limits = Limits.of(shop, Rules(promotion_budget=2))
    choice = best_choice(market, limits)
    noise = np.random.default_rng(0).normal(size=(*choice.shape, 2))
    still = limits.shelves(nearest_choice(limits, choice, 0 * noise))
    assert market.expected(still) == pytest.approx(market.expected(limits.shelves(choice)))
    explored = nearest_choice(limits, choice, noise)
    assert not np.array_equal(explored != OFF, choice != OFF)
    assert np.array_equal((explored != OFF).sum(axis=1), (choice != OFF).sum(axis=1))


def test_a_discontinued_product_may_stay_where_it_still_is():
    market, shop = logit_shop(0)
    shop.current.offered[:, 7] = [True, False, False]
    market.appeal[:, 7] += 3
    planned = plan(market, replace(shop, recent=np.arange(8) < 7), Rules())
    assert planned.offered[:, 7].tolist() == [True, False, False]


def test_a_shelf_that_would_gain_next_to_nothing_is_left_alone():
    market, shop = logit_shop(0)
    limits = Limits.of(shop, Rules(price_band=0.5))
    choice = best_choice(market, limits)
    assert (choice != limits.unchanged()).any(axis=1).all()
    fixed_income = np.array([0, 1e9, 0])
    diluted = SimpleNamespace(expected=lambda shelves: market.expected(shelves) + fixed_income)
    kept = unless_pointless(diluted, limits, choice)
    assert np.array_equal(kept, [choice[0], limits.unchanged()[1], choice[2]])
