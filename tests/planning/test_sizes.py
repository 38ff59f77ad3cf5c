"""Shelves and categories stay near their sizes on record, unless the user's rules force them."""

from dataclasses import replace

import numpy as np
import pytest

from hicoab_core.planning.binding import workable_limits
from hicoab_core.planning.notes import plan_notes
from hicoab_core.planning.optimiser import best_shelves
from hicoab_core.planning.practical.moves import after
from hicoab_core.planning.practical.search import best_moves
from hicoab_core.planning.rules import CategoryLimit, PlanSpec, Rules
from hicoab_core.planning.selection import _programme, select
from hicoab_core.planning.shop import CategorySizes
from tests.planning.grocer import grocer, scope_and_markets
from tests.planning.logit_shop import logit_shop


def sizes(rules, **facts):
    """In a shop of ten slots where all but one product sell at a loss, so fewer is better."""
    market, shop = logit_shop(0, products=15, size=10)
    market = replace(market, cost=np.where(np.arange(15) > 0, 20, market.cost), for_profit=True)
    return best_shelves(market, workable_limits(replace(shop, **facts), rules)).sizes.tolist()


@pytest.mark.parametrize(
    "rules",
    [
        Rules(),
        Rules(swap_within="Flavour"),
        Rules(category_limits=(CategoryLimit("Flavour", most=5),)),
        Rules(category_limits=(CategoryLimit("Flavour", "Beef", most=0),)),
        Rules(one_shelf=True, max_changes=9),
    ],
)
def test_no_rule_removes_the_floor_on_a_shelfs_size(rules):
    assert sizes(rules) == [9, 9, 9]


def test_the_floor_gives_way_only_as_far_as_the_rules_force_it():
    assert sizes(Rules(category_limits=(CategoryLimit("Flavour", most=2),))) == [6, 6, 6]
    assert sizes(Rules(slots=4, swap_within="Flavour")) == [4, 4, 4]


def test_beside_an_old_plan_a_rule_on_categories_still_removes_the_floor():
    assert sizes(Rules(swap_within="Flavour"), sizes_guarded=False) == [1, 1, 1]


def shop_of_flavours(seed=0):
    """Each shelf has always had 4 of each of 3 flavours. Shoppers far prefer the first, Beef."""
    market, shop = logit_shop(seed, products=30, size=12)
    market.appeal[:, np.arange(30) % 3 > 0] -= 4
    market.appeal -= 4
    offered = np.tile(np.arange(30) < 12, (3, 1))
    always = np.full((3, 3), 4)
    record = CategorySizes("Flavour", shop.groups("Flavour")[:3], always, always)
    today = replace(shop.current, offered=offered)
    return market, replace(shop, current=today, incumbent=offered, category_sizes=record)


def flavours(rules, **facts):
    market, shop = shop_of_flavours()
    planned = best_shelves(market, workable_limits(replace(shop, **facts), rules))
    return planned.offered.astype(int) @ shop.category_sizes.members.T


@pytest.mark.parametrize("rules", [Rules(), Rules(one_shelf=True), Rules(max_changes=6)])
def test_each_category_stays_near_its_size_on_record(rules):
    assert flavours(rules, sizes_guarded=False)[:, 0].min() > 5
    counts = flavours(rules)
    assert (counts[:, 0] == 5).all() and counts.min() >= 3


@pytest.mark.parametrize("one_shelf", [False, True])
@pytest.mark.parametrize("guarded", [False, True])
def test_a_plan_says_that_it_keeps_the_sizes_of_categories(one_shelf, guarded):
    market, shop = shop_of_flavours()
    limits = workable_limits(replace(shop, sizes_guarded=guarded), Rules(one_shelf=one_shelf))
    notes = list(plan_notes(limits, best_shelves(market, limits)))
    assert any("near its size on record" in note for note in notes) == guarded


def test_the_sizes_of_categories_give_way_to_the_users_rules():
    beef, chicken = (tuple(f"p{j}" for j in range(first, 30, 3)) for first in (0, 1))
    assert (flavours(Rules(must_stock=beef[:8]))[:, 0] == 8).all()
    assert (flavours(Rules(excluded=chicken))[:, 1] == 0).all()
    assert (
        flavours(Rules(category_limits=(CategoryLimit("Flavour", "Beef", 9),)))[:, 0] >= 9
    ).all()
    assert (flavours(Rules(slots=6))[:, 1:] >= 1).all()
    assert flavours(Rules(slots=24))[:, 0].min() > 5


@pytest.mark.parametrize("seed", range(5))
def test_sorting_within_categories_earns_what_an_integer_programme_does(seed):
    limits = workable_limits(shop_of_flavours(seed)[1], Rules(must_stock=("p20",)), rungs=1)
    values = np.random.default_rng(seed).normal(size=limits.valid.shape)
    masked = np.where(limits.valid, values, -np.inf)
    assert np.array_equal(select(limits, values), _programme(limits, masked, np.arange(3), True)[0])


def test_a_practical_plan_moves_few_slots_between_categories():
    drinks = (grocer(0)[0].products["Category"] == "Drinks").to_numpy()
    spec = PlanSpec(practical=True, swap_anything=True, supply_anywhere=True, spend_profit=True)

    def growth(guarded):
        scope, markets = scope_and_markets(0, spec, sizes_guarded=guarded)
        markets[0].appeal[:, ~drinks] += 3
        planned = after(scope.today, best_moves(scope, markets))
        return (planned.offered[:, ~drinks].sum(1) - scope.today.offered[:, ~drinks].sum(1)).max()

    assert growth(guarded=False) > 1 == growth(guarded=True)
