import numpy as np
import pytest

from hicoab_core.demand.gain import GainModel
from hicoab_core.errors import InputError
from hicoab_core.study.study import Study
from tests.planning.planned_shop import planned_study, simulated_shop, with_rules


def test_the_plan_earns_more_from_the_true_shoppers():
    plan, shop = planned_study().plan, simulated_shop()
    planned, current = (shop.expected(s, plan.period).sum() for s in (plan.planned, plan.current))
    assert planned / current - 1 > 0.15
    assert plan.gain.low < planned / current - 1 < plan.gain.high


def test_the_changes_add_up_to_the_gain_less_its_optimism():
    study = planned_study()
    plan, gain = study.plan, study.plan.gain
    assert plan.changes["worth"].sum() == pytest.approx(gain.gain * gain.current_reward)
    gain_model = GainModel.of(study.fit.model, study.history, plan.period, "revenue")
    assert gain.gain < gain_model.gain(plan.current, plan.planned).gain


def test_with_no_swaps_and_no_band_prices_go_back_to_usual():
    study = with_rules(planned_study(), max_changes=0, price_band=0).planned()
    usual = study.fit.model.market(study.history, study.plan.period, "revenue").band_centre
    line = study.plan.changes["location"], study.plan.changes["product"]
    assert set(study.plan.changes["change"]) == {"reprice"}
    assert np.allclose(study.plan.changes["new_price"], usual[line])
    assert study.plan.rule_effects["binds"].tolist() == [False, True, True]


def test_conflicting_rules_stop_the_plan():
    with pytest.raises(InputError, match="These rules conflict at"):
        with_rules(planned_study(), slots=2, max_changes=1).planned()


def test_a_saved_plan_reopens_unchanged():
    study = planned_study()
    reopened = Study.open(study.to_bytes()).plan
    assert reopened.gain == study.plan.gain
    assert reopened.changes.equals(study.plan.changes)
