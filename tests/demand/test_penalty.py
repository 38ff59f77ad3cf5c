import numpy as np

from hicoab_core.demand.fitter import LineFitter
from hicoab_core.demand.lines import LineSpec
from hicoab_core.demand.model import LineSettings
from hicoab_core.demand.penalty import PenaltySearch, chosen_step
from hicoab_core.demand.shortcuts import penalty_multiples
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.lab.shops.shop import open_shop
from hicoab_core.lab.shops.spec import ShopSpec


def test_the_largest_penalty_that_is_nearly_the_best_is_chosen():
    assert chosen_step(np.array([2.0, 1.5, 1.02, 1.0, 1.1])) == 2
    assert chosen_step(np.array([2.0, 1.5, 1.04, 1.0, 1.1])) == 3
    assert chosen_step(np.array([1.0, 1.1, 1.2, 1.3, 1.4])) == 0


def search(taste):
    spec = ShopSpec(stores=8, products=12, slots=9, periods=40)
    shop = open_shop(spec, regional_taste=taste, seasonal_taste=0.0, taste_drift=0.0, elasticity=1)
    settings = LineSettings(LineSpec(), ContextSpec(), 0.0)
    held = shop.offers.period >= 30
    fitter = LineFitter(shop.history, shop.offers.take(~held), settings)
    fitter.start()
    return PenaltySearch.along_path(fitter, shop.offers.take(held), penalty_multiples(shop.offers))


def test_theta_is_let_in_where_tastes_differ_and_kept_out_where_they_do_not():
    plain, varied = search(0.0), search(0.6)
    assert varied.ranks[chosen_step(varied.deviances)] >= 3
    assert varied.deviances.min() < 0.8 * varied.deviances[0]
    assert plain.ranks[chosen_step(plain.deviances)] <= 1
