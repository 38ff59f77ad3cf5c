from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from hicoab_core.errors import InputError
from hicoab_core.features.shelves import Shelves
from hicoab_core.planning.rules import CategoryLimit
from hicoab_core.study.lines.replay import replay_lines
from tests.study.planned_shop import planned_study, simulated_shop, with_replay, with_rules

START = 24


def quick(study=None, **choices):
    return with_replay(
        study or planned_study(),
        **{"initial_periods": START, "trials": 1, "refit_every": 8} | choices,
    )


@cache
def replayed():
    shown = []
    return quick(trials=4).replayed(on_trial=shown.append).replay, shown


def played(replay, period):
    run, rows = simulated_shop().shelves[period], replay.shelves.query("period == @period")
    offered, price = np.zeros_like(run.offered), run.price.copy()
    offered[rows["location"], rows["product"]] = True
    price[rows["location"], rows["product"]] = rows["price"]
    return Shelves(offered, price, run.levers)


def test_the_claimed_gain_is_near_what_the_true_shoppers_would_pay():
    replay, shop = replayed()[0], simulated_shop()
    earned = sum(shop.expected(played(replay, t), t).sum() for t in replay.periods)
    run = sum(shop.expected(shop.shelves[t], t).sum() for t in replay.periods)
    assert earned / run - 1 > 0.1
    assert replay.gain == pytest.approx(earned / run - 1, abs=0.1)
    assert 0 <= replay.regret < replay.historical_regret / 2


def test_curves_grow_through_the_first_trial_and_then_by_trials():
    replay, shown = replayed()
    sizes = [partial.expected.shape for partial in shown]
    assert sizes == sorted(sizes)
    assert sizes[0][1] < sizes[-1][1] == 24
    assert replay.periods[replay.exploring].tolist() == [27, 31, 36, 41, 46]


def test_a_seed_reproduces_a_replay():
    first = replayed()[0].shelves
    assert quick().replayed().replay.shelves.equals(first)
    assert not quick(seed=1).replayed().replay.shelves.equals(first)


def test_the_learner_sees_neither_the_fitted_model_nor_later_sales():
    study = quick()
    offers, model = study.offers, study.fit.model
    units = np.where(offers.period < START, offers.units, offers.units[::-1])
    scrambled = replace(offers, units=units, revenue=units * offers.price)
    reversed_tastes = replace(model.shares, coefficients=-model.shares.coefficients)
    fit = replace(study.fit, model=replace(model, shares=reversed_tastes, draws=()))
    other = replay_lines(study.history, scrambled, fit, study.recipe).shelves
    first, before_refit = replayed()[0].shelves, f"period < {START + 8}"
    assert other.query(before_refit).equals(first.query(before_refit))
    assert not other.equals(first)


def test_the_plans_rules_hold_in_every_period():
    study = with_rules(planned_study(), excluded=("P04",), max_changes=2, price_endings=("9",))
    replay = quick(study, penalty_rule="paper", noise="isotropic", variance=1.0).replayed().replay
    ranges = np.array([played(replay, period).offered for period in replay.periods])
    assert not ranges[..., 3].any()
    assert (ranges[1:] & ~ranges[:-1]).sum(axis=2).max() == 2
    assert (np.round(replay.shelves["price"] * 100) % 10 == 9).all()


def test_rules_that_no_shelf_can_obey_are_named():
    study = with_rules(planned_study(), category_limits=(CategoryLimit("flavour", "Herb", 12),))
    with pytest.raises(InputError, match="At least 12 with flavour Herb"):
        quick(study).replayed()


def test_a_replay_can_start_from_two_periods():
    assert np.isfinite(quick(initial_periods=2, refit_every=23).replayed().replay.gain)
