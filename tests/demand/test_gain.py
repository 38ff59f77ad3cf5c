from dataclasses import replace

import numpy as np
import pytest

from hicoab_core.demand.gain import Gain, GainModel
from hicoab_core.demand.plan_checks import interval_check, straying_check
from tests.demand.fitted_shops import fitted
from tests.planning.planned_shop import practical_study


def near_history(change):
    shop, model = fitted("logit")
    market, current = model.market(shop.history, 80, "revenue"), shop.shelves[-1]
    planned = change(replace(current, price=0 * current.price + market.usual_price))
    return straying_check(shop.offers, market, current, planned)


@pytest.mark.parametrize(("multiple", "status"), [(1.0, "pass"), (0.65, "warn"), (1.5, "warn")])
def test_prices_far_from_any_shelf_on_record_are_doubted(multiple, status):
    assert near_history(lambda s: replace(s, price=multiple * s.price)).status == status


def test_a_range_far_from_any_size_on_record_is_doubted_and_an_empty_one_fails():
    doubled = near_history(lambda s: replace(s, offered=np.ones_like(s.offered)))
    assert (doubled.status, "100% beyond" in doubled.finding) == ("warn", True)
    assert near_history(lambda s: replace(s, offered=np.zeros_like(s.offered))).status == "fail"


def test_a_gain_that_optimism_takes_whole_is_still_in_doubt(monkeypatch):
    stage = practical_study().stage()
    move = practical_study().plan.current, practical_study().plan.planned
    whole = stage.gain_model.gain(*move, least_half_width=0.0)
    monkeypatch.setattr(GainModel, "_optimism", lambda *_: 1.0)
    none = stage.gain_model.gain(*move, replan=lambda _: move[1], least_half_width=0.0)
    assert none.low < none.gain == 0 < none.high
    assert none.high - none.low == pytest.approx((whole.high - whole.low) / 2)
    check = interval_check(none)
    assert (check.status, "Nothing changes" in check.finding) == ("fail", False)


def test_an_end_of_the_interval_shows_which_side_of_zero_it_is_on():
    check = interval_check(Gain(0.003, -2e-4, 0.006, 1, 1, 1, 1))
    assert check.finding == "The 90% interval runs from −0.02% to +0.6%."


def test_an_old_fits_interval_is_scaled_to_centre_on_its_gain(monkeypatch):
    shop, model = fitted("logit")
    assert model.correction is None
    exact = replace(model.settings.interval, form_doubt=0, price_doubt=0, footfall_elasticity=0)
    model = replace(model, settings=replace(model.settings, interval=exact))
    gain_model = GainModel.of(model, shop.history, 80, "revenue")
    current = shop.shelves[-1]
    move = current, replace(current, offered=np.ones_like(current.offered))
    claim = gain_model.gain(*move).gain

    def ends(centre):
        """The interval over the gain, for draws a fifth either side of `centre` times it."""
        draws = claim * centre * np.repeat([0.8, 1.2], 10)
        monkeypatch.setattr("hicoab_core.demand.gain._gain_draws", lambda *_: draws)
        gain = gain_model.gain(*move, least_half_width=0.0)
        return [gain.low / claim, gain.high / claim]

    assert ends(1.4) == pytest.approx([0.8, 1.2])
    # Draws that are over half the gain away are left where they are.
    assert ends(2.0) == pytest.approx([1.0, 2.4])
