from dataclasses import replace

import numpy as np
import pytest

from hicoab_core.demand.gain import Gain
from hicoab_core.demand.plan_checks import plan_checks
from tests.demand.fitted_shops import fitted


def near_history(change):
    shop, model = fitted("logit")
    market, current = model.market(shop.history, 80, "revenue"), shop.shelves[-1]
    planned = change(replace(current, price=0 * current.price + market.usual_price))
    return plan_checks(shop.offers, market, current, planned, Gain(0.1, 0.05, 0.2, 1, 1, 1, 1))[0]


@pytest.mark.parametrize(("multiple", "status"), [(1.0, "pass"), (0.65, "warn"), (1.5, "warn")])
def test_prices_far_from_any_shelf_on_record_are_doubted(multiple, status):
    assert near_history(lambda s: replace(s, price=multiple * s.price)).status == status


def test_a_range_far_from_any_size_on_record_is_doubted_and_an_empty_one_fails():
    doubled = near_history(lambda s: replace(s, offered=np.ones_like(s.offered)))
    assert (doubled.status, "100% beyond" in doubled.finding) == ("warn", True)
    assert near_history(lambda s: replace(s, offered=np.zeros_like(s.offered))).status == "fail"
