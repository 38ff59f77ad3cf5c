from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hicoab_core.errors import InputError
from hicoab_core.planning.binding import rule_effects, workable_limits
from hicoab_core.planning.optimiser import best_shelves
from hicoab_core.planning.rules import CategoryLimit, Rules
from hicoab_core.planning.shop import categories
from tests.planning.logit_shop import logit_shop


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        (Rules(slots=1, must_stock=("p0", "p1")), ["At most 1 product on", "Must stock"]),
        (Rules(must_stock=("p0",), excluded=("p0",)), ["Must stock Noodles 0", "Never stock"]),
        (Rules(slots=1, max_changes=2), ["At most 1 product on", "2 products swapped"]),
        (Rules(must_stock=("p0",), margin_floor=0.9), ["Margin of at least 90%"]),
        (
            Rules(must_stock=("p0", "p3"), category_limits=(CategoryLimit("Flavour", most=1),)),
            ["Must stock", "At most 1 per Flavour"],
        ),
        (Rules(category_limits=(CategoryLimit("Flavour", "Prawn", 3),)), ["3 with Flavour Prawn"]),
    ],
)
def test_a_conflict_names_its_rules_and_no_others(rules, named):
    _, shop = logit_shop(0)
    with pytest.raises(InputError) as raised:
        workable_limits(shop, replace(rules, price_step=0.05, promotion_budget=2))
    message = str(raised.value)
    assert all(words in message for words in named)
    assert message.count("“") == len(named)


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (Rules(must_stock=("nothing",)), "not in the sales"),
        (Rules(excluded=("p7",)), "many small products"),
        (Rules(category_limits=(CategoryLimit("Colour", most=1),)), "no product attribute"),
        (Rules(category_limits=(CategoryLimit("Flavour", "Lamb", 1),)), "No product has"),
        (Rules(promotion_costs={"Radio": 2}), "no promotion"),
        (Rules(price_step=0.1, price_endings=("99",)), "conflict"),
        (Rules(price_step=0.001), "smallest coin"),
    ],
)
def test_a_rule_that_does_not_fit_the_shop_is_explained(rules, cause):
    _, shop = logit_shop(0, pooled=("p7",))
    with pytest.raises(InputError, match=cause):
        workable_limits(shop, rules)


@pytest.mark.parametrize(
    "bad",
    [
        {"slots": 0},
        {"price_band": 20},
        {"price_band": float("nan")},
        {"price_step": 0},
        {"price_endings": (".99",)},
        {"margin_floor": 25},
        {"max_changes": -1},
        {"promotion_budget": -1},
    ],
)
def test_senseless_rules_are_refused(bad):
    with pytest.raises(InputError):
        Rules(**bad)


def test_only_rules_that_cost_something_bind():
    market, shop = logit_shop(0)
    market.appeal[:, 0] += 4
    market.appeal[:, 1] -= 9

    def effects(excluded):
        limits = workable_limits(shop, Rules(slots=2, excluded=(excluded,), margin_floor=0.0))
        planned = best_shelves(market, limits)
        return rule_effects(market, limits, planned).set_index("rule"), planned

    costly, planned = effects("p0")
    free = best_shelves(market, workable_limits(shop, Rules(slots=2)))
    forgone = market.expected(free).sum() - market.expected(planned).sum()
    assert costly.loc["Never stock Noodles 0", "worth"] == pytest.approx(forgone, rel=1e-3)
    assert costly["binds"].tolist()[:2] == [True, True]
    assert not costly.loc["Margin of at least 0%", "binds"]
    assert not effects("p1")[0].loc["Never stock Noodles 1", "binds"]


def test_a_product_counts_towards_each_item_of_a_list():
    _, shop = logit_shop(0, products=4, size=2)
    products = pd.DataFrame({"Colour": ["red; white", "red", None, "white; white"]})
    history = replace(shop.history, products=products, list_attributes=("Colour",))
    found = categories(history, "Colour")
    assert {name: np.flatnonzero(marks).tolist() for name, marks in found.items()} == {
        "red": [0, 1],
        "white": [0, 3],
    }
