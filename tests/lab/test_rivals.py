import numpy as np
import pytest
from mabwiser.mab import MAB, LearningPolicy

from hicoab_core.lab.problems import arms_problem, pricing_problem, sparse_theta
from hicoab_core.lab.rivals.demand_policy import ILQX, GreedyLeastSquares
from hicoab_core.lab.rivals.ee_net import EENet
from hicoab_core.lab.rivals.g_estt import GESTT
from hicoab_core.lab.rivals.lasso_bandit import LassoBandit, forced_arm
from hicoab_core.lab.rivals.linucb import ALPHA, LinUCB
from hicoab_core.lab.rivals.network import RATE, ArmNetwork
from hicoab_core.lab.rivals.neural_ucb import NeuralUCB

ARM_POLICIES = {
    "LinUCB": lambda rng: LinUCB(4, 8),
    "Lasso Bandit": lambda rng: LassoBandit(4, 8),
    "NeuralUCB": lambda rng: NeuralUCB(4, 8, rng),
    "EE-Net": lambda rng: EENet(4, 8, rng),
    "G-ESTT": lambda rng: GESTT((4, 8), 2, 300, rng),
}


@pytest.mark.parametrize("name", ARM_POLICIES)
def test_each_arm_policy_ends_with_a_tenth_of_the_regret_of_chance(name):
    rng = np.random.default_rng(0)
    problem = arms_problem(sparse_theta(4, 8, rng), 300, rng)
    means = problem.contexts @ problem.theta.T
    chance = (means.max(axis=1) - means.mean(axis=1)).mean()
    assert problem.regret(ARM_POLICIES[name](rng))[-45:].mean() < chance / 10


@pytest.mark.parametrize("policy", [ILQX, GreedyLeastSquares])
def test_each_pricing_policy_beats_the_best_single_price_tenfold(policy):
    problem = pricing_problem(168, np.random.default_rng(0))
    revenues = problem.contexts @ problem.theta.T @ problem.space.actions.T
    one_price = revenues.max(axis=1).mean() - revenues.mean(axis=0).max()
    assert problem.regret(policy(problem.space, 15))[145:].mean() < one_price / 10


def test_linucb_has_mabwisers_bounds_and_choices():
    rng = np.random.default_rng(0)
    arms, contexts, rewards = np.arange(60) % 3, rng.normal(size=(60, 5)), rng.normal(size=60)
    ours, theirs = LinUCB(3, 5), MAB([0, 1, 2], LearningPolicy.LinUCB(alpha=ALPHA, l2_lambda=1))
    theirs.fit(arms, rewards, contexts)
    for pull in zip(arms, contexts, rewards, strict=True):
        ours.learn(*pull)
    fresh = rng.normal(size=(30, 5))
    expected = [list(bounds.values()) for bounds in theirs.predict_expectations(fresh)]
    np.testing.assert_allclose([ours.upper_bounds(context) for context in fresh], expected)
    assert [ours.pick(context) for context in fresh] == theirs.predict(fresh)


def test_lasso_bandit_forces_the_published_periods():
    arms, q = 3, 2
    for i in range(1, arms + 1):
        own = range(q * (i - 1) + 1, q * i + 1)
        published = [(2**n - 1) * arms * q + j for n in range(5) for j in own]
        assert [t for t in range(1, 150) if forced_arm(t - 1, arms) == i - 1] == published


def test_ilqx_experiments_at_the_squares_and_just_after():
    policy = ILQX(pricing_problem(1, np.random.default_rng(0)).space, 15)
    tests = {t: test for t in range(1, 16) if (test := policy.experiment(t)) is not None}
    assert tests == {1: 0, 2: 1, 4: 0, 5: 1, 9: 0, 10: 1}


def test_the_networks_step_is_down_the_gradient_by_finite_differences():
    rng = np.random.default_rng(0)
    network, inputs = ArmNetwork(3, 4, rng), rng.normal(size=4)
    network.add(2, inputs, 1.5)
    start = [values.copy() for values in network.parameters]
    network.train(1)
    gradients = [(old - new) / RATE for old, new in zip(start, network.parameters, strict=True)]
    network.parameters = start

    def loss():
        return (network.evaluate(inputs)[0][2] - 1.5) ** 2

    assert not gradients[0][:2].any()
    for values, gradient in zip(start, gradients, strict=True):
        step = 1e-3 * gradient / np.linalg.norm(gradient)
        before = loss()
        values += step
        assert loss() - before == pytest.approx(np.vdot(gradient, step), rel=0.03)
        values -= step


def test_g_estts_first_stage_has_the_appendixs_length():
    assert GESTT((10, 100), 5, 1000, np.random.default_rng(0)).first_stage == 431


def test_the_network_fits_long_inputs_and_large_rewards_without_diverging():
    rng = np.random.default_rng(0)
    network, inputs = ArmNetwork(1, 100, rng), 3 * rng.normal(size=(20, 100))
    for row in inputs:
        network.add(0, row, 5 * row[0])
    network.train(2000)
    np.testing.assert_allclose(network.evaluate(inputs)[0], 5 * inputs[:, 0], atol=0.3)
