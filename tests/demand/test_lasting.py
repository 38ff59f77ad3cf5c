"""The lasting response, on shops that people run and whose truth is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import statsmodels.api as sm

from benchmarks.shops.habits import PeopleSpec
from benchmarks.shops.people import open_people_shop
from hicoab_core.demand.fitter import LineFitter
from hicoab_core.demand.gain import GainModel
from hicoab_core.demand.lasting import with_price_response
from hicoab_core.demand.lines import LineSpec
from hicoab_core.demand.model import LineSettings
from hicoab_core.demand.price_checks import SENSITIVITY_QUESTION, break_even, price_checks
from hicoab_core.demand.price_readings import weigh_sources
from hicoab_core.demand.price_sources import SourceEstimates, estimate_sources, softened
from hicoab_core.demand.priors import WIDEST_SOURCE
from hicoab_core.features.availability import infer_offers
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.parallel import one_blas_thread

SETTINGS = LineSettings(LineSpec(), ContextSpec(), 0.0)
CHAIN = PeopleSpec(stores=6, products=16, slots=11, merchant="ordinary")
TRAITS = {"units_per_line": 60.0, "line_noise": 0.08, "elasticity": 2.0, "writes_zeros": True}


def fitter_of(history):
    fitter = LineFitter(history, infer_offers(history, "rows"), SETTINGS)
    fitter.start()
    for _ in range(3):
        fitter.shares.refine(2 * fitter.shares.noise_penalty())
    return fitter


@cache
def corrected(*habits):
    shop = open_people_shop(replace(CHAIN, habits=habits), **TRAITS)
    fitter = fitter_of(shop.history)
    return shop, fitter.corrected(fitter.model(SETTINGS))


def lasting_lift(units, shelves):
    """What a tenth off does to each product's share in turn, averaged by units."""
    before, lifts = units(shelves), []
    for product in range(before.shape[1]):
        price = np.where(np.arange(before.shape[1]) == product, 0.9, 1.0) * shelves.price
        after = units(replace(shelves, price=price))
        lifts.append(
            (after / after.sum(1, keepdims=True) * before.sum(1, keepdims=True))[:, product]
        )
    return np.sum(lifts) / before.sum() - 1


@pytest.mark.parametrize("habit", ["stocking_up", "displays", "markdowns", "busy_prices"])
def test_a_habit_does_not_mislead_the_lasting_response(habit):
    shop, model = corrected(habit)
    market = model.market(shop.history, 104, "revenue")
    shelves = replace(shop.shelves[-1], price=market.regular_price)
    true = lasting_lift(lambda s: shop.expected_units(s, 104), shelves)
    assert lasting_lift(market.line_units, shelves) == pytest.approx(true, rel=0.25)


def test_sources_disagree_where_shoppers_stock_up_and_agree_where_nothing_misleads():
    misled, plain = (corrected(*habits)[1].price_readings for habits in (["stocking_up"], []))
    assert (misled.disagree, misled.dip, plain.disagree, plain.dip) == (True, True, False, False)


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_the_sources_are_those_of_poisson_regression_with_dummies():
    spec = replace(CHAIN, stores=3, products=5, slots=5, periods=24, pricing="chain", seed=1)
    shop = open_people_shop(spec, **TRAITS)
    fitter = fitter_of(shop.history)
    offers, shares = fitter.offers, fitter.shares.model()
    found = estimate_sources(
        shares, fitter.encoded, offers.units, fitter.shares.fitted_units(shares)
    )
    usual = fitter.encoded.usual_price[offers.product]
    paid, regular = (softened(np.log(price / usual)) for price in (offers.price, offers.regular))
    product = np.eye(5)[offers.product]
    design = np.column_stack(
        [
            (paid - regular) * (offers.cut < 0),
            (paid - regular) * (offers.cut == 0),
            regular,
            regular * (offers.cut < 0),
            offers.earlier_cuts,
            np.eye(15)[offers.location * 5 + offers.product],
            np.eye(72)[offers.cells()[2]],
            product * offers.period[:, None] / 24,
        ]
    )
    # The five moves have the same weak ridge as ours, and the dummies next to none.
    ridge = np.where(np.arange(design.shape[1]) < 5, shares.dispersion / WIDEST_SOURCE**2, 1e-6)
    model = sm.GLM(offers.units, design, sm.families.Poisson())
    with one_blas_thread():
        slopes = model.fit().params
        for _ in range(5):
            gradient = model.score(slopes) - ridge * slopes
            slopes += np.linalg.solve(np.diag(ridge) - model.hessian(slopes), gradient)
    assert found.elasticities[2] == pytest.approx(slopes[0], abs=0.05)


def estimates(**known):
    order = ("steps", "local_steps", "cuts", "local_cuts", "blips", "local_blips", "tests")
    values = np.array([known.get(name, 0.0) for name in order])
    variances = np.array([0.1**2 if name in known else 36.0 for name in order])
    return weigh_sources(SourceEstimates(values, np.diag(variances), 0.0), -2.0, 1.0)


def test_cuts_alone_leave_room_for_a_weaker_lasting_response():
    alone, confirmed = estimates(cuts=-3.0), estimates(cuts=-3.0, steps=-3.0)
    assert alone.at(0.9) > -1.8
    assert confirmed.at(0.9) < -2.5
    assert estimates() is None


def test_a_test_outranks_history():
    assert estimates(cuts=-3.5, steps=-0.4, tests=-1.7).elasticity == pytest.approx(-1.7, abs=0.15)


def test_a_price_response_is_rescaled_about_the_usual_price():
    shop, model = corrected()
    market = model.market(shop.history, 104, "revenue")
    doubled = replace(model.settled, shares=with_price_response(model.settled.shares, 2.0))
    usual = replace(shop.shelves[-1], price=0 * market.regular_price + market.usual_price)
    units = doubled.market(shop.history, 104, "revenue").line_units
    assert units(usual) == pytest.approx(market.line_units(usual), rel=1e-4)
    assert lasting_lift(units, usual) > 1.9 * lasting_lift(market.line_units, usual)


def test_the_usual_price_follows_inflation():
    shop, model = corrected("inflation")
    assert 52.18 * model.shares.frame.lines.inflation == pytest.approx(np.log(1.15), abs=0.04)
    usual = model.market(shop.history, 104, "revenue").usual_price
    level = np.median(usual / shop.world.list_price)
    assert level == pytest.approx(shop.world.price_level(104), rel=0.05)
    assert corrected()[1].shares.frame.lines.inflation == 0


def test_a_product_is_expected_to_do_worse_where_a_knowing_merchant_never_stocked_it():
    shop, model = corrected("local_ranges")
    everything = replace(shop.shelves[-1], offered=np.ones((6, 16), dtype=bool))
    untried, trusting = model.untried.pairs, replace(model.correction, shortfall=0.0)

    def untried_share(units):
        return np.log(units[untried].sum() / units[~untried].sum())

    ours, naive = (
        untried_share(m.market(shop.history, 104, "revenue").line_units(everything))
        for m in (model, replace(model, correction=trusting))
    )
    true = untried_share(shop.expected_units(everything, 104))
    assert abs(ours - true) < (naive - true) / 2


@pytest.mark.parametrize("stated", [False, True])
def test_running_out_is_not_taken_for_low_demand(stated):
    history = corrected()[0].history
    lines = history.lines
    out = (lines["product"] == lines["product"].mode()[0]) & (lines["period"] % 3 == 0)
    left = np.where(out, 0.3 * stated, 1.0)
    short = lines.assign(units=lines["units"] * left, revenue=lines["revenue"] * left)
    fitter = fitter_of(replace(history, lines=short.assign(stock=1.0 - out) if stated else short))
    pulls = (
        shares.pull(fitter.encoded) for shares in (fitter.shares.model(), corrected()[1].shares)
    )
    share, true = (pull[out].sum() / pull.sum() for pull in pulls)
    assert share == pytest.approx(true, rel=0.05)


def test_a_gain_from_price_alone_says_when_it_is_gone_and_is_doubted():
    shop, model = corrected()
    gain_model = GainModel.of(model, shop.history, 104, "revenue")
    current = replace(shop.shelves[-1], price=gain_model.market.regular_price)
    moves = (replace(current, price=multiple * current.price) for multiple in (0.95, 1.05))
    planned = max(moves, key=lambda shelves: gain_model.market.expected(shelves).sum())
    gain = gain_model.gain(current, planned)
    assert (gain.range_gain, gain.price_gain) == (0, gain.gain)
    (multiple,) = filter(None, break_even(gain_model, current, planned, gain))
    market = gain_model.with_sensitivity(multiple)
    assert market.expected(planned).sum() == pytest.approx(market.expected(current).sum(), rel=1e-3)
    check = price_checks(gain_model, current, planned, gain)[0]
    assert (check.question, check.status) == (SENSITIVITY_QUESTION, "warn")


def test_the_cautious_market_doubts_every_move_and_nothing_else():
    shop, model = corrected("stocking_up")
    gain_model = GainModel.of(model, shop.history, 104, "revenue")
    today = replace(shop.shelves[-1], price=gain_model.market.regular_price)
    assert gain_model.cautious.expected(today) == pytest.approx(gain_model.market.expected(today))
    for multiple in (0.9, 1.1):
        moved = replace(today, price=multiple * today.price)
        assert (gain_model.cautious.expected(moved) < gain_model.market.expected(moved)).all()
