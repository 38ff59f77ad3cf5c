from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from hicoab_core.demand.fit import fit_line_method
from hicoab_core.demand.shortcuts import sampled_lines
from hicoab_core.features.availability import infer_offers
from hicoab_core.lab.shops.shop import open_shop
from hicoab_core.lab.shops.spec import ShopSpec
from hicoab_core.planning.recommend import recommend
from hicoab_core.planning.stage import Stage
from hicoab_core.study.recipe import Recipe

HISTORY = open_shop(ShopSpec(seed=4, stores=6, products=10, slots=7, periods=48)).history

INPUTS = Recipe().fit_inputs()


def sales(periods):
    kept = (HISTORY.lines["period"] < periods).to_numpy()
    history = replace(
        HISTORY, lines=HISTORY.lines[kept], levers=HISTORY.levers[kept], period_count=periods
    )
    return history, infer_offers(history)


@cache
def cold(periods):
    return fit_line_method(*sales(periods), INPUTS)


def stage(periods, fit):
    return Stage(*sales(periods), fit, Recipe().plan_inputs())


def gain(periods, fit):
    return recommend(stage(periods, fit))[1]


def test_a_refit_on_one_more_period_keeps_its_tests_says_so_and_plans_as_a_cold_fit_does():
    warm = fit_line_method(*sales(45), INPUTS, warm=cold(44))
    assert warm.validation is cold(44).validation
    assert any(note.startswith("Accuracy was tested up to") for note in warm.notes)
    assert warm.converged
    ours, theirs = gain(45, warm), gain(45, cold(45))
    for figure in ("gain", "low", "high"):
        assert getattr(ours, figure) == pytest.approx(getattr(theirs, figure), rel=0.1)


def test_a_refit_on_many_more_periods_is_tested_again():
    warm = fit_line_method(*sales(48), INPUTS, warm=cold(44))
    assert warm.validation.blocks["period"].max() == 47
    assert not any(note.startswith("Accuracy") for note in warm.notes)


def test_a_huge_history_is_tested_on_some_locations_and_fitted_on_all(monkeypatch):
    history, offers = sales(44)
    monkeypatch.setattr("hicoab_core.demand.shortcuts.MOST_SAMPLED_LINES", len(offers) // 2 + 1)
    monkeypatch.setattr("hicoab_core.demand.shortcuts.FEWEST_SAMPLED_LOCATIONS", 2)
    sampled = np.unique(offers.location[sampled_lines(offers)])
    fit = fit_line_method(history, offers, INPUTS)
    assert sorted(set(fit.validation.blocks["location"])) == sampled.tolist()
    assert any("tested on 3 of the 6 locations" in note for note in fit.notes)
    assert fit.model.expected(history, offers, "revenue") == pytest.approx(
        cold(44).model.expected(history, offers, "revenue"), rel=0.05
    )


def test_the_fit_is_the_same_on_any_number_of_workers(monkeypatch):
    alone = cold(44)
    monkeypatch.setenv("HICOAB_WORKERS", "3")
    shared = fit_line_method(*sales(44), INPUTS)
    assert np.array_equal(shared.theta_draws, alone.theta_draws)
    assert shared.validation.loo.equals(alone.validation.loo)


def test_the_shortcuts_for_many_lines_leave_the_gain_and_its_interval_much_the_same(monkeypatch):
    plain = gain(45, cold(45))
    monkeypatch.setattr("hicoab_core.demand.shortcuts.MANY_LINES", 0)
    large = fit_line_method(*sales(44), INPUTS)
    draws = [draw.shares.coefficients for draw in large.model.draws]
    assert np.mean(draws, axis=0) == pytest.approx(large.model.shares.coefficients, abs=1e-9)
    warm = fit_line_method(*sales(45), INPUTS, warm=large)
    assert warm.model.price_readings is large.model.price_readings
    assert any("except for the overall response to price" in note for note in warm.notes)
    for figure in ("gain", "low", "high"):
        assert getattr(gain(45, warm), figure) == pytest.approx(getattr(plain, figure), rel=0.15)
    history, offers = sales(45)
    expected = [m.expected(history, offers, "revenue").sum() for m in warm.model.draws]
    assert expected == pytest.approx([offers.revenue.sum()] * len(expected), rel=0.02)
