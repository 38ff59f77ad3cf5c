from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from hicoab_core.errors import InputError
from hicoab_core.planning.rules import CategoryLimit, PlanSpec, Rules
from hicoab_core.replay.lines.run import replay_lines
from hicoab_core.sales.history import Shelves
from tests.planning.planned_shop import (
    planned_study,
    simulated_shop,
    with_replay,
    with_rules,
)

START, DECISIONS, TRIES = 24, 4, 2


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


@pytest.mark.slow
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


@pytest.mark.slow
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
    other = replay_lines(study.history, scrambled, fit, study.recipe.replay_inputs()).shelves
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


def test_the_parts_of_the_gain_add_up_to_it_in_every_period():
    replay = replayed()[0]
    totals = replay.cells.groupby("period").sum()
    gains = replay.expected.mean(axis=0) - replay.historical
    np.testing.assert_allclose(totals["range"] + totals["price"], gains)
    np.testing.assert_allclose(totals["revenue_gain"], gains)
    np.testing.assert_allclose(totals["run"], replay.historical)


def test_the_split_between_range_and_price_is_near_the_true_one():
    replay, shop = replayed()[0], simulated_shop()
    run = sum(shop.expected(shop.shelves[t], t).sum() for t in replay.periods)
    ranges = {
        t: replace(shop.shelves[t], offered=played(replay, t).offered) for t in replay.periods
    }
    truth = sum(shop.expected(shelves, t).sum() for t, shelves in ranges.items()) / run - 1
    assert replay.cells["range"].sum() / replay.historical.sum() == pytest.approx(truth, abs=0.06)


@cache
def practical_replay(**choices):
    spec = PlanSpec(Rules(excluded=("P04",)), practical=True, decisions=DECISIONS, margin=0.4)
    study = planned_study()
    study = study.with_recipe(replace(study.recipe, plan=spec))
    return quick(study, tries=TRIES, **choices).replayed().replay


def changes(replay):
    """By period after the first: the products that joined some shelf."""
    ranges = np.array([played(replay, period).offered for period in replay.periods])
    return (ranges[1:] & ~ranges[:-1]).any(axis=1).sum(axis=1)


@pytest.mark.slow
def test_a_practical_replay_keeps_its_own_range_and_changes_it_only_at_reviews():
    replay, shop = practical_replay(explore=False), simulated_shop()
    reviews = np.arange(1, len(replay.periods)) % 4 == 0
    merchant = np.array([shop.shelves[period].offered for period in replay.periods])
    assert (merchant[1:] != merchant[:-1]).any(axis=(1, 2))[~reviews].any()
    assert not changes(replay)[~reviews].any()
    assert 0 < changes(replay)[reviews].max() <= DECISIONS
    for period in replay.periods:
        assert (played(replay, period).sizes == shop.shelves[period].sizes).all()


def test_practical_decisions_build_on_each_other_and_claim_no_more_than_they_earn():
    replay, shop = practical_replay(explore=False), simulated_shop()
    earned, run = (
        np.array([shop.expected(shelves(t), t).sum() for t in replay.periods])
        for shelves in (lambda t: played(replay, t), shop.shelves.__getitem__)
    )
    assert earned[-8:].sum() / run[-8:].sum() > earned[:4].sum() / run[:4].sum() + 0.03
    assert 0.03 < replay.gain < earned.sum() / run.sum() - 1
    assert replay.gain < replay.unconstrained.gain
    assert not replay.exploration_costs.any()


@pytest.mark.slow
def test_practical_exploration_is_on_schedule_bounded_lawful_and_passing():
    calm, bold = practical_replay(explore=False), practical_replay(noise="isotropic", variance=1.0)
    assert bold.periods[bold.exploring].tolist() == [27, 31, 36, 41, 46]
    assert not (bold.shelves["product"] == 3).any()
    # Until the first refit the two runs know the same, so they differ only by exploring.
    for period, exploring in zip(bold.periods[:8], bold.exploring, strict=False):
        tried, best = played(bold, period), played(calm, period)
        kept = tried.offered & best.offered
        moved = (tried.offered & ~best.offered | kept & (tried.price != best.price)).any(axis=0)
        assert 0 < moved.sum() <= TRIES if exploring else not moved.any()
        assert np.abs(tried.price / best.price - 1)[kept].max() <= 0.1 + 1e-9
    assert bold.exploration_costs.sum() > 0
    assert not bold.exploration_costs[~bold.exploring].any()


@pytest.mark.slow
def test_rules_set_for_a_replay_leave_the_plan_alone_and_each_run_is_kept():
    first = quick(initial_periods=44).replayed()
    second = with_replay(first, practical=True, decisions=2).replayed()
    assert second.plan is first.plan and first.replay.unconstrained is None
    assert second.replay.rules.decisions == 2
    merged = first.with_results_of(second).with_results_of(second)
    assert [run.gain for run in merged.replay_runs["lines"]] == [
        first.replay.gain,
        second.replay.gain,
    ]


def test_without_costs_profit_follows_the_typed_margin():
    study = planned_study()
    history = replace(study.history, lines=study.history.lines.assign(cost=np.nan))
    offers = replace(study.offers, cost=np.full(len(study.offers), np.nan))
    recipe = replace(quick(initial_periods=44).recipe, plan=PlanSpec(margin=0.6))
    totals = replay_lines(history, offers, study.fit, recipe.replay_inputs()).cells.sum()
    assert totals["profit"] / totals["revenue"] == pytest.approx(0.6, abs=0.03)


@pytest.mark.slow
def test_on_a_large_history_trials_share_a_run_but_not_a_world(monkeypatch):
    monkeypatch.setattr("hicoab_core.replay.lines.run.LINES_TO_SHARE", 1_000)
    study = quick(trials=3, initial_periods=46, refit_every=None)
    shared = study.replayed().replay
    alone = with_replay(study, refit_every=shared.refit_every).replayed().replay
    assert any("scored in 2 trials" in note for note in shared.notes)
    assert len(set(shared.gain_curves[:, -1])) == 3
    assert shared.gain == pytest.approx(alone.gain, abs=0.02)


def test_one_winning_trial_does_not_show_that_every_version_of_the_model_agrees():
    last, shown = replayed()
    first = next(r for r in shown if len(r.periods) == len(last.periods))
    assert first.trials == 1 and first.gain > 0
    assert [r.assessment.checks[-1].status for r in (first, last)] == ["warn", "pass"]
