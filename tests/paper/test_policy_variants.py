import numpy as np
import pytest

from hicoab_core.lab.problems import arms_problem, sparse_theta
from hicoab_core.lowrank.observations import Observations
from hicoab_core.paper.bandit.blend import SparseBlend
from hicoab_core.paper.bandit.policy import HiCCAB, Optimism
from hicoab_core.paper.bandit.settings import PolicySettings
from hicoab_core.paper.bandit.spaces import Arms


def blended(theta, low_rank, action_units=1.0, context_units=1.0):
    """The blend after 80 noiseless periods, beside a low-rank estimate that never changes."""
    rng = np.random.default_rng(0)
    actions, contexts = rng.normal(size=(80, 5)), rng.normal(size=(80, 2, 12))
    rewards = np.einsum("ti,ij,tlj->tl", actions, theta, contexts)
    actions, contexts = actions * action_units, contexts * context_units
    blend = SparseBlend(theta.shape)
    for t in range(80):
        blend.score(actions[t], contexts[t], rewards[t])
        seen = Observations.of(actions[: t + 1], contexts[: t + 1], rewards[: t + 1])
        estimate = blend.refit(seen, low_rank)
    return estimate, blend.sparse_share


def test_the_blend_follows_whichever_estimate_predicts_better():
    theta = sparse_theta(5, 12, np.random.default_rng(1))
    estimate, share = blended(theta, np.zeros_like(theta))
    assert share > 0.9
    assert np.linalg.norm(estimate - theta) < 0.15 * np.linalg.norm(theta)
    estimate, share = blended(theta, theta)
    assert share == pytest.approx(0, abs=1e-9)


def test_the_sparse_estimate_does_not_depend_on_units():
    theta = sparse_theta(5, 12, np.random.default_rng(1))
    units = np.geomspace(0.01, 1e4, 5), np.geomspace(1e3, 0.1, 12)
    plain, scaled = blended(theta, 0 * theta)[0], blended(theta, 0 * theta, *units)[0]
    np.testing.assert_allclose(scaled * np.outer(*units), plain, atol=1e-8)


def test_optimism_is_largest_for_the_arm_tried_least():
    optimism = Optimism(3)
    for arm in [0] * 30 + [1] * 10:
        optimism.add(np.eye(3)[arm], miss=2.0)
    np.testing.assert_allclose(optimism.bonus(-np.ones(3)), [1, 2**0.5, 2])


def test_optimism_pushes_a_signed_coordinate_the_way_it_already_leans():
    optimism = Optimism(2)
    optimism.add(np.array([-1.0, -1.0]), miss=1.0)
    assert list(np.sign(optimism.bonus(np.array([-3.0, 3.0])))) == [-1, 1]


def test_optimism_finds_an_arm_that_history_never_played():
    def last_arm(exploration):
        policy = HiCCAB(Arms(np.eye(2)), PolicySettings(2, exploration=exploration))
        rng = np.random.default_rng(0)
        for t in range(40):
            action = policy.choose([1.0]) if t >= 2 else np.eye(2)[0]
            policy.update(action, [1.0], action @ [0.5, 5] + rng.normal(0, 2))
        return action.argmax()

    assert (last_arm("none"), last_arm("optimistic")) == (0, 1)


def test_the_blend_cuts_regret_where_theta_is_sparse():
    rng = np.random.default_rng(0)
    problem = arms_problem(sparse_theta(5, 60, rng), 200, rng)
    plain, blend = (
        problem.regret(
            HiCCAB(problem.space, PolicySettings(20, initial_penalty=0.2, blend_sparse=on))
        )[100:].mean()
        for on in (False, True)
    )
    assert blend < plain / 2
