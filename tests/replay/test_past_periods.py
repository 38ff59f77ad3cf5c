from dataclasses import replace

import pytest

from hicoab_core.replay.past_periods import Markets, PastPeriods
from tests.planning.planned_shop import practical_study


def test_a_past_period_doubts_only_the_moves_from_its_own_regular_prices():
    stage = practical_study().stage()
    model = stage.fit.model
    then = PastPeriods(stage.shop, stage.offers, stage.spec, model.shares.frame.lines).at(5)
    then = replace(then, regular=0.9 * stage.regular)
    markets = Markets(model, stage.shop, "revenue")
    held, moved = (replace(then.shop.current, price=p) for p in (then.regular, stage.regular))
    cautious, plain = markets.to_choose_on(then), markets.at(then)
    assert cautious.expected(held) == pytest.approx(plain.expected(held), rel=1e-9)
    assert cautious.expected(moved).sum() < 0.999 * plain.expected(moved).sum()
