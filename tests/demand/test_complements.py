"""Products that are bought together, in simulated shops whose cross elasticities are known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from hicoab_core.demand.checks import complement_checks
from hicoab_core.demand.complements import Complements
from hicoab_core.demand.fitter import fit_lines
from hicoab_core.demand.model import LineSettings
from hicoab_core.demand.shares.likelihood import Nesting
from hicoab_core.lab.shops.shop import as_offers
from hicoab_core.sales.history import Shelves
from hicoab_core.study.recipe import Recipe
from tests.demand.test_claims import sales

WEEKS = 100
PLAIN = Shelves(np.ones((1, 4), bool), np.ones((1, 4)), np.zeros((1, 4, 0)))
DEARER = replace(PLAIN, price=np.array([[1.1, 1, 1, 1]]))


def cafe(followers, products=4):
    """Every product has an elasticity of −1, and the `followers` one of −0.8 to the first."""
    rng = np.random.default_rng(0)
    price = rng.choice([0.8, 1.0, 1.2], (WEEKS, products))
    cross = np.isin(range(products), followers) * -0.8
    size = np.where(np.arange(products) < 4, 900, 300)
    return sales(price, rng.poisson(size / price * price[:, :1] ** cross))


@cache
def fitted_cafe():
    (history, offers), inputs = cafe([1, 2]), Recipe().fit_inputs()
    return history, fit_lines(history, offers, LineSettings(inputs.actions, inputs.contexts, 1.0))


@pytest.mark.parametrize("products", [4, 30])
def test_the_followers_are_named_however_long_the_menu(products):
    (check,) = complement_checks(Complements.learn(*cafe([1, 2], products)))
    assert "P0 also costs" in check.finding
    assert [f"P{at} " in check.finding for at in (1, 2, 3)] == [True, True, False]


@pytest.mark.parametrize("followers", [[], [1, 2, 3]])
def test_nothing_is_found_where_nothing_follows_or_all_moves_as_in_a_busy_week(followers):
    assert Complements.learn(*cafe(followers)) is None


def test_plans_and_forecasts_both_lower_the_followers_of_a_dearer_product():
    history, model = fitted_cafe()
    market = model.market(history, WEEKS, "revenue")
    planned = [market.line_units(shelves)[0] for shelves in (PLAIN, DEARER)]
    forecast = [model.expected_units(history, as_offers(s, WEEKS)) for s in (PLAIN, DEARER)]
    for before, after in (planned, forecast):
        elasticities = np.log(after / before) / np.log(1.1)
        assert elasticities == pytest.approx([-1, -0.8, -0.8, 0], abs=0.15)


@pytest.mark.parametrize("independence", [1.0, 0.5])
def test_a_leaders_price_is_valued_with_what_it_does_to_its_followers(independence):
    history, model = fitted_cafe()
    history = replace(history, products=history.products.assign(aisle=["a", "b", "a", "b"]))
    shares = replace(model.shares, nesting=Nesting("aisle", independence))
    market = replace(model, shares=shares).market(history, WEEKS, "revenue")
    prices = PLAIN.price[..., None] * [1.0, 1.001]
    values = market.option_values(PLAIN, prices, PLAIN.levers[:, :, None])
    nudged = replace(PLAIN, price=np.array([[1.001, 1, 1, 1]]))
    exact = market.expected(nudged) - market.expected(PLAIN)
    assert np.diff(values[0, 0]) == pytest.approx(exact, rel=0.02)
