import itertools
from dataclasses import replace

import numpy as np
import pytest

from hicoab_core.planning.changes import NO_PARTNER, list_changes, partners
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.optimiser import best_shelves
from hicoab_core.planning.rules import Rules
from hicoab_core.planning.scenarios import Edit, edited
from hicoab_core.sales.history import Shelves
from tests.planning.logit_shop import logit_shop


def gain(market, current, planned):
    return market.expected(planned).sum() - market.expected(current).sum()


def test_worths_are_shapley_values():
    market, shop = logit_shop(0, locations=1)
    on, off = np.flatnonzero(shop.current.offered[0]), np.flatnonzero(~shop.current.offered[0])
    edits = (
        Edit(f"p{on[0]}", offered=False),
        Edit(f"p{on[1]}", price=2.5),
        Edit(f"p{off[0]}", offered=True),
    )

    def earned(made):
        return market.expected(edited(shop.history, shop.current, made, shop.trading))[0]

    exact = {edit.product: 0.0 for edit in edits}
    for order in itertools.permutations(edits):
        for count, edit in enumerate(order):
            exact[edit.product] += (earned(order[: count + 1]) - earned(order[:count])) / 6
    planned = edited(shop.history, shop.current, edits, shop.trading)
    changes = list_changes(market, shop.current, planned, gain(market, shop.current, planned))
    changes = changes.set_index("product").loc[[on[0], on[1], off[0]]]
    assert changes["change"].tolist() == ["drop", "reprice", "add"]
    assert changes["partner"].tolist() == [off[0], NO_PARTNER, on[0]]
    assert changes["worth"].tolist() == pytest.approx(list(exact.values()), rel=0.05)


@pytest.mark.parametrize("kept", [1.0, 0.6, -0.1])
def test_worths_add_up_to_the_headline_and_the_list_rebuilds_the_plan(kept):
    market, shop = logit_shop(1)
    planned = best_shelves(market, Limits.of(shop, Rules(promotion_budget=2)))
    total = kept * gain(market, shop.current, planned)
    changes = list_changes(market, shop.current, planned, total)
    assert changes["worth"].sum() == pytest.approx(total)
    price = np.where(shop.current.offered, shop.current.price, np.nan)
    price[changes["location"], changes["product"]] = changes["new_price"]
    np.testing.assert_array_equal(price, np.where(planned.offered, planned.price, np.nan))


def test_the_same_shelves_have_no_changes():
    market, shop = logit_shop(1)
    same = Shelves(shop.current.offered, shop.current.price, shop.current.levers)
    assert list_changes(market, shop.current, same, 0.0).empty


def test_first_order_worths_agree_with_shapley_values_on_a_long_shelf(monkeypatch):
    market, shop = logit_shop(0, locations=1, products=80, size=60)
    planned = replace(shop.current, price=shop.current.price * 0.95)
    total = gain(market, shop.current, planned)
    exact = list_changes(market, shop.current, planned, total).set_index("product")["worth"]
    monkeypatch.setattr("hicoab_core.planning.changes.MOST_TAKEN_IN_TURN", 10)
    quick = list_changes(market, shop.current, planned, total).set_index("product")["worth"]
    assert 0 < (quick - exact).abs().sum() < 0.1 * exact.abs().sum()


def test_a_long_list_of_swaps_is_paired_in_order_of_price():
    price = np.random.default_rng(0).lognormal(size=60)
    added = (np.arange(60) < 30)[None]
    coming, going = np.argsort(price[:30]), 30 + np.argsort(price[30:])
    assert np.array_equal(partners(price, added, ~added)[0, coming], going)
