"""What the model and the next trial take from a trial, on simulated shops of known truth."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from hicoab_core.shop_tests.assignment import Deal
from hicoab_core.shop_tests.power import Backtest
from hicoab_core.shop_tests.timetable import Timetable
from tests.shop_tests.bakeries import PRICES, as_file, on_trial, sold

ELASTICITIES = dict.fromkeys(PRICES, 2.0) | {"Tart": 3.5}


@cache
def after_a_rise():
    schedule = on_trial().schedule()
    return on_trial().with_sales(as_file(sold(schedule, schedule["product"].map(ELASTICITIES))))


@cache
def planned():
    return after_a_rise().planned()


def share_elasticity(product, against):
    """At each location, of one product's units over another's as the first one's price rises."""
    study = planned()
    market, shelves = study.stage().gain_model.market, study.plan.current
    at, other = study.history.products.index.get_indexer([product, against])
    usual = np.broadcast_to(market.usual_price, shelves.price.shape)
    dearer = usual * np.where(np.arange(len(PRICES)) == at, 1.08, 1)
    before, after = (market.line_units(replace(shelves, price=p)) for p in (usual, dearer))
    change = np.log(after / before)
    return (change[:, at] - change[:, other]) / np.log(1.08)


def test_a_trial_finds_the_product_whose_shoppers_are_more_sensitive():
    assert planned().fit.model.correction.trusted == pytest.approx(0, abs=1e-6)
    extra = share_elasticity("Tart", "Rye") - share_elasticity("Bun", "Rye")
    assert extra.mean() == pytest.approx(-1.5, abs=0.4)


def test_a_trial_invents_no_difference_between_like_locations():
    assert share_elasticity("Bun", "Rye").std() < 0.05


def test_a_second_trial_starts_from_the_prices_that_a_failed_one_restores():
    assert after_a_rise().shop_test.finding == "failed"
    schedule = after_a_rise().with_test(subject="prices").schedule()
    move = schedule["price"] / schedule["product"].map(PRICES)
    assert (move[schedule["arm"] == "control"] == 1).all()
    assert 0.9 <= move.min() < 0.95
    assert move.max() == 1


@pytest.mark.parametrize(("gain", "subject"), [(0.07, None), (0.01, "prices")])
def test_live_use_takes_what_one_trial_taught_before_it_runs_another(gain, subject):
    plan = planned().plan
    plan = replace(plan, gain=replace(plan.gain, gain=gain, low=-0.01))
    due = planned().next_action(plan).due
    assert (due and due.subject) == subject


def test_a_calendars_stated_power_follows_a_change_in_the_shops_noise():
    timetable, rng = Timetable.of("calendar", 16, "week"), np.random.default_rng(0)
    noise = rng.standard_normal((8, 1, 104))

    def detectable(earlier, lately):
        sales = 1000 * np.exp(noise * np.where(np.arange(104) < 92, earlier, lately))
        return np.mean([Backtest(s, timetable).curve(Deal(1, 1, 8)).detectable for s in sales])

    # The last twelve weeks are under a tenth of the stretches, so those alone would hardly move.
    steady = detectable(0.1, 0.1)
    assert detectable(0.1, 0.03) < 0.8 * steady
    assert detectable(0.1, 0.3) > 1.4 * steady
