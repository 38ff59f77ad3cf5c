from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hicoab_core.lab.shops.shop import as_offers
from tests.demand.fitted_shops import fitted

KINDS = ["logit", "nested", "elastic", "promoted"]


def market_of(kind, reward="revenue"):
    shop, model = fitted(kind)
    return shop, model.market(shop.history, shop.spec.periods, reward), shop.shelves[-1]


@pytest.mark.parametrize("reward", ["revenue", "profit"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_plans_market_and_a_prediction_agree(kind, reward):
    shop, market, shelves = market_of(kind, reward)
    offers = as_offers(shelves, shop.spec.periods)
    offers = replace(offers, cost=shop.world.cost[offers.product])
    predicted = fitted(kind)[1].expected(shop.history, offers, reward)
    assert market.expected(shelves) == pytest.approx(predicted, rel=1e-5)
    earned = market.line_units(shelves) * (shelves.price - shop.unit_costs(reward))
    assert earned.sum(axis=1) == pytest.approx(predicted, rel=1e-5)


@pytest.mark.parametrize("reward", ["revenue", "profit"])
@pytest.mark.parametrize("kind", KINDS)
def test_option_values_have_the_slope_of_the_exact_reward(kind, reward):
    _, market, shelves = market_of(kind, reward)
    prices = shelves.price[..., None] * [1.0, 1.001]
    values = market.option_values(shelves, prices, shelves.levers[:, :, None].repeat(2, axis=2))
    slopes, exact = [], []
    for product in np.flatnonzero(shelves.offered[0]):
        price = shelves.price.copy()
        price[0, product] *= 1.001
        exact.append((market.expected(replace(shelves, price=price)) - market.expected(shelves))[0])
        slopes.append(np.diff(values[0, product])[0])
    assert slopes == pytest.approx(exact, abs=0.05 * np.abs(exact).max())


def test_options_are_worth_the_same_when_valued_a_few_lines_at_a_time(monkeypatch):
    _, market, shelves = market_of("nested", "profit")
    options = shelves.price[..., None] * [0.9, 1.1], shelves.levers[:, :, None].repeat(2, axis=2)
    together = market.option_values(shelves, *options)
    monkeypatch.setattr("hicoab_core.demand.market.OPTIONS_AT_ONCE", 50)
    assert market.option_values(shelves, *options) == pytest.approx(together, rel=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_the_model_knows_what_a_general_price_rise_does(kind):
    shop, market, shelves = market_of(kind)
    dearer = replace(shelves, price=shelves.price * 1.08)
    true = [shop.expected(s, shop.spec.periods).sum() for s in (shelves, dearer)]
    fitted_change = market.expected(dearer).sum() / market.expected(shelves).sum()
    assert fitted_change == pytest.approx(true[1] / true[0], abs=0.02)


def test_shoppers_never_return_as_a_price_goes_on_rising():
    shop, model = fitted("logit")
    coefficients = model.shares.coefficients.copy()
    coefficients[0, 2, 0] = 0.3
    bent = replace(model, shares=replace(model.shares, coefficients=coefficients))
    market, shelves = bent.market(shop.history, 80, "revenue"), shop.shelves[-1]
    product, units = int(shelves.offered[0].argmax()), []
    for rise in (1.0, 1.1, 1.2, 1.3):
        price = shelves.price.copy()
        price[0, product] = rise * market.usual_price[product]
        units.append(market.line_units(replace(shelves, price=price))[0, product])
    assert (np.diff(units) < 0).all()


def test_an_empty_shelf_earns_nothing():
    _, market, shelves = market_of("nested")
    offered = shelves.offered.copy()
    offered[[0, -1]] = False
    earned = market.expected(replace(shelves, offered=offered))
    assert earned[[0, -1]].tolist() == [0, 0]
    assert earned[1:-1] == pytest.approx(market.expected(shelves)[1:-1])


def test_a_new_location_is_taken_to_be_of_average_size():
    shop, model = fitted("logit")
    offers, stores = as_offers(shop.shelves[-1], 80), shop.history.locations
    history = replace(
        shop.history, locations=pd.concat([stores, stores.head(1).add_suffix("n", 0)])
    )
    new = offers.take(offers.location == 0)
    expected = model.expected(history, replace(new, location=new.location + 12), "revenue")
    assert expected == pytest.approx(model.expected(history, offers, "revenue").mean(), rel=0.25)
