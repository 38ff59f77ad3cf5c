"""The model on a simulated grocer, whose categories are truly separate."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.shops.grocer import GrocerSpec, open_grocer
from hicoab_core.demand.footfall import noticed_rise
from hicoab_core.demand.gain import GainModel
from hicoab_core.demand.price_checks import FOOTFALL_QUESTION, price_checks
from hicoab_core.evidence.checks import skilful_levels
from hicoab_core.features.regular_prices import with_regular_prices
from hicoab_core.lab.shops.shop import as_offers
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.sales.account import Reading
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study

WEEKS = 60


@cache
def grocer():
    shop = open_grocer(GrocerSpec(2, ("hi_lo",), stores=6, categories=3, periods=WEEKS))
    recipe = Recipe(plan=PlanSpec(practical=True, aim="profit", decisions=6, group_by=()))
    return shop, Study(Reading.of(shop.history), recipe).planned()


def dearer(shelves, chosen, multiple=1.05):
    return replace(shelves, price=shelves.price * np.where(chosen, multiple, 1))


def test_a_dearer_category_leaves_the_others_alone():
    shop, study = grocer()
    market, today = study.stage().gain_model.market, study.plan.current
    before, after = (
        market.line_units(shelves).sum(axis=0) @ shop.shoppers.members
        for shelves in (today, dearer(today, shop.world.category == 0, 1.1))
    )
    assert after[0] / before[0] < 0.97
    assert after[1:] == pytest.approx(before[1:], rel=0.01)


def test_the_elasticity_of_revenue_is_the_markets_own():
    _, study = grocer()
    model = study.fit.model
    market, correction = model.market(study.history, WEEKS, "revenue"), model.correction
    usual = replace(study.plan.current, price=market.band_centre)
    before, after = (market.expected(s).sum() for s in (usual, dearer(usual, True, 1.01)))
    stated = correction.response.revenue_elasticities(
        correction.elasticity, correction.independence
    )
    assert correction.independence < 0.7
    assert stated.mean() == pytest.approx(np.log(after / before) / np.log(1.01), abs=0.15)


def test_stocking_up_does_not_make_a_general_rise_seem_to_lose_revenue():
    shop, study = grocer()
    market, today = study.fit.model.market(study.history, WEEKS, "revenue"), study.plan.current
    shelves = today, dearer(today, True)
    before, after = (market.expected(each).sum() for each in shelves)
    true_before, true_after = (shop.expected(each, WEEKS).sum() for each in shelves)
    assert after / before == pytest.approx(true_after / true_before, abs=0.02)


def test_option_values_and_predictions_agree_with_a_market_whose_categories_are_damped():
    shop, study = grocer()
    model, today = study.fit.model.settled, study.plan.current
    market, risen = model.market(study.history, WEEKS, "revenue"), dearer(today, True)
    assert model.shares.nesting.damping > 0.05
    predicted = model.expected(study.history, as_offers(risen, WEEKS), "revenue")
    assert market.expected(risen) == pytest.approx(predicted, rel=1e-4)
    values = market.option_values(
        today, today.price[..., None] * [1, 1.001], today.levers[:, :, None]
    )
    stocked, before = np.flatnonzero(today.offered[0]), market.expected(today)[0]
    one = np.eye(shop.spec.products, dtype=bool)
    exact = [market.expected(dearer(today, one[j], 1.001))[0] - before for j in stocked]
    assert np.diff(values[0, stocked]).ravel() == pytest.approx(
        exact, abs=0.05 * np.abs(exact).max()
    )


def test_skill_shows_on_lines_and_categories_and_a_true_gain_is_not_refused():
    shop, study = grocer()
    plan = study.plan
    assert set(skilful_levels(study.fit.validation.block_losses)) == {"lines", "categories"}
    before, after = (shop.expected(s, WEEKS, "profit").sum() for s in (plan.current, plan.planned))
    assert plan.gain.low < after / before - 1 and plan.verdict != "unsupported"
    assert all(decision.evidence in ("supported", "weak") for decision in plan.decisions)
    assert all(each.low > 0 for each in plan.decisions if each.evidence == "supported")


def test_the_dip_is_borrowed_from_the_promoted_product_and_no_rival_gains():
    _, study = grocer()
    model, history = study.fit.model, study.history
    offers = study.offers.take(study.offers.period >= 20)
    cut = (offers.period == 20) & (offers.product == np.bincount(offers.product).argmax())
    offers = replace(offers, price=offers.regular * (1 - 0.3 * cut), levers=0 * offers.levers)
    offers = with_regular_prices(history, offers, offers.regular)
    undipped, extra = model.promoted_units(history, offers)
    dip = undipped - model.expected_units(history, offers)
    assert model.borrowing.own > 0.2 and model.borrowing.shared < 0.1
    assert (dip >= 0).all() and not dip[offers.period == 20].any()
    borrowed = (model.borrowing.own + model.borrowing.shared) * extra.sum()
    assert dip.sum() == pytest.approx(borrowed, rel=0.05)


def test_footfall_lowers_only_the_lower_end_and_best_sellers_count_for_more():
    _, study = grocer()
    gain_model, today = study.stage().gain_model, study.plan.current
    risen, model = dearer(today, True), gain_model.model
    interval = replace(model.settings.interval, footfall_elasticity=0.0)
    older = replace(model, settings=replace(model.settings, interval=interval))
    with_risk = gain_model.gain(today, risen)
    without = GainModel.of(older, study.history, WEEKS, "profit").gain(today, risen)
    assert (with_risk.gain, with_risk.high) == (without.gain, without.high)
    assert with_risk.low < without.low - 0.02
    checks = {check.question: check for check in price_checks(gain_model, today, risen, with_risk)}
    cancelling = 1 - 1 / (1 + with_risk.gain)
    assert checks[FOOTFALL_QUESTION].finding.startswith(f"Losing {cancelling:.1%} of shoppers")

    revenue = (gain_model.market.line_units(today) * today.price).sum(axis=0)
    best = dearer(today, revenue == revenue.max())
    by_sales = np.log(1.05) * revenue.max() / revenue.sum()
    assert noticed_rise(gain_model.market, today, best) > 1.1 * by_sales
    assert noticed_rise(gain_model.market, today, dearer(today, True, 0.9)) == 0
