import math

import numpy as np
import pytest

from hicoab_core.errors import InputError
from hicoab_core.lab.problems import pricing_problem
from hicoab_core.lowrank.solver import fit_theta
from hicoab_core.paper.bandit.policy import HiCCAB, is_exploration_step
from hicoab_core.paper.bandit.settings import PolicySettings
from hicoab_core.paper.bandit.spaces import Arms, Ball, Box

THETA = np.outer([1.0, -0.5, 0.8, 0.0], [0.5, -1.0, 0.3, 0.0, 0.7])
BOX = Box(-np.ones(4), np.ones(4))


def play(policy, periods, locations=2):
    """Actions, contexts, rewards and exploration flags from a run against THETA."""
    rng = np.random.default_rng(5)
    rows = []
    for _ in range(periods):
        contexts = rng.standard_normal((locations, 5))
        action = policy.choose(contexts)
        rewards = contexts @ THETA.T @ action + rng.standard_normal(locations)
        policy.update(action, contexts, rewards)
        rows.append((action, contexts, rewards, policy.exploring))
    return [np.array(column) for column in zip(*rows, strict=True)]


def settings(**changes):
    return PolicySettings(**{"initial_periods": 10, "initial_penalty": 0.5, **changes})


@pytest.mark.parametrize("space", [Ball(4), Arms(np.eye(4)), Box(BOX.low, BOX.high, widen=False)])
def test_regret_falls_on_a_known_theta(space):
    actions, contexts, *_ = play(HiCCAB(space, PolicySettings(initial_periods=20)), 200)
    weights = contexts.sum(axis=1) @ THETA.T
    regret = np.array([(space.best(w) - a) @ w for w, a in zip(weights, actions, strict=True)])
    assert regret.min() > -1e-9
    assert regret[-80:].mean() < regret[:20].mean() / 4


def test_a_seed_reproduces_a_run_and_another_seed_does_not():
    first, again, other = (play(HiCCAB(BOX, settings(), seed), 30)[0] for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("exponent", [1.01, 1.2, 1.5, 2.0, 3.0])
def test_the_schedule_is_the_floors_of_powers(exponent):
    expected = {math.floor(w**exponent) for w in range(1, 2000)}
    found = {t for t in range(2000) if is_exploration_step(t, exponent)}
    assert found == {t for t in expected if t < 2000}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [({}, [11, 14, 18, 22, 27]), ({"exponent": 2.0}, [16, 25]), ({"exploration": "none"}, [])],
)
def test_it_explores_on_the_schedule_only(changes, expected):
    *_, exploring = play(HiCCAB(BOX, settings(**changes)), 30)
    assert list(np.flatnonzero(exploring)) == [*range(10), *expected]


@pytest.mark.parametrize("exploration", ["fixed", "per-coordinate"])
def test_exploration_noise_has_the_stated_variance(exploration):
    policy = HiCCAB(Box(np.zeros(4), np.arange(1.0, 5)), settings(exploration=exploration))
    actions, contexts, *_ = play(policy, 11)
    draws = [policy.choose(contexts[0]) for _ in range(2000)]
    expected = 0.1 if exploration == "fixed" else actions.var(axis=0)
    np.testing.assert_allclose(np.var(draws, axis=0), expected, rtol=0.12)


def test_the_box_widens_to_hold_what_was_played():
    policy = HiCCAB(BOX, settings())
    actions, *_ = play(policy, 30)
    assert actions.max() > 1
    np.testing.assert_array_equal(policy.space.high, np.maximum(actions.max(axis=0), 1))


def test_the_estimate_solves_the_papers_objective_at_the_decayed_penalty():
    policy = HiCCAB(BOX, settings(tol=1e-9))
    actions, contexts, rewards, _ = play(policy, 25)
    expected = fit_theta(actions, contexts, rewards, penalty=0.5 / 5, tol=1e-9).theta
    np.testing.assert_allclose(policy.theta, expected, atol=1e-4)


def test_the_starting_penalty_is_the_papers_formula_on_the_initial_fits_residuals():
    initial_fit = HiCCAB(
        BOX, settings(initial_penalty=None, penalty_rule="cross-validated", tol=1e-6)
    )
    policy = HiCCAB(BOX, settings(initial_penalty=None, penalty_constant=0.5, tol=1e-6))
    play(initial_fit, 10)
    actions, contexts, rewards, _ = play(policy, 10)
    misses = np.abs(np.einsum("ti,ij,tlj->tl", actions, initial_fit.theta, contexts) - rewards)
    total = np.einsum("tl,tlj,ti->ji", misses, contexts, actions)
    assert policy.initial_penalty == pytest.approx(0.5 / 20 * np.linalg.norm(total, 2), rel=1e-3)


def test_rewards_of_zero_lead_to_the_largest_action():
    policy = HiCCAB(Box([0, -3], [1, 2]), PolicySettings(initial_periods=3))
    for _ in range(3):
        policy.update([1, 1], [1.0, 2.0], 0)
    assert list(policy.choose([1.0, 2.0])) == [1, -3]


@pytest.mark.parametrize(
    "period",
    [
        ([1, 2], np.ones((2, 5)), [1, 1]),
        (np.ones(4), np.ones((2, 4)), [1, 1]),
        (np.ones(4), np.ones((2, 5)), [1]),
        (np.ones(4), np.ones((2, 5)), [1, np.nan]),
        (np.ones(4), "north", 1),
    ],
)
def test_a_bad_period_is_refused_and_not_learnt(period):
    policy = HiCCAB(BOX, settings())
    play(policy, 2)
    with pytest.raises(InputError):
        policy.update(*period)
    assert policy.periods == 2


def test_there_is_no_estimate_before_the_initial_periods():
    with pytest.raises(InputError, match="until 10 periods"):
        _ = HiCCAB(BOX, settings()).theta


@pytest.mark.parametrize(
    "change",
    [{"exponent": 1}, {"variance": np.nan}, {"initial_periods": 1}, {"exploration": "off"}],
)
def test_bad_settings_are_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        PolicySettings(**change)


@pytest.mark.parametrize("seed", [5, 23])
def test_an_initial_fit_with_fewer_rows_than_unknowns_does_not_stall_the_policy(seed):
    """On these seeds, five-fold cross-validation of the first 20 periods finds no signal."""
    problem = pricing_problem(120, np.random.default_rng([seed, 0]))
    policy = HiCCAB(problem.space, PolicySettings(20), np.random.default_rng([seed, 1]))
    assert np.median(problem.regret(policy)[-40:]) < 0.002
