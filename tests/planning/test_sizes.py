"""Shelves and categories stay near their sizes on record, unless the user's rules force them."""

from dataclasses import replace

import numpy as np
import pytest

from hicoab_core.planning.binding import workable_limits
from hicoab_core.planning.optimiser import best_shelves
from hicoab_core.planning.rules import CategoryLimit, Rules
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
