import numpy as np

from hicoab_core.lab.beat_the_paper import Debiased
from hicoab_core.lab.problems import arms_problem
from hicoab_core.paper.bandit.policy import HiCCAB
from hicoab_core.paper.bandit.settings import PolicySettings

THETA = np.outer([1.0, -1.0, 0.5], [1.0, 0.0, -1.0, 0.5])
PROBLEM = arms_problem(THETA, 200, np.random.default_rng(0))
SETTINGS = PolicySettings(initial_periods=200, initial_penalty=4.0)


def taught(policy):
    PROBLEM.regret(policy)
    return policy


def test_debiasing_removes_most_of_the_shrinkage():
    shrunk = taught(HiCCAB(PROBLEM.space, SETTINGS, 0)).theta
    debiased = taught(Debiased(SETTINGS, PROBLEM, np.random.default_rng(0))).theta
    assert np.linalg.norm(debiased - THETA) < np.linalg.norm(shrunk - THETA) / 2


def test_posterior_draws_scatter_around_the_debiased_estimate():
    mean = taught(Debiased(SETTINGS, PROBLEM, np.random.default_rng(0))).theta
    policy = taught(Debiased(SETTINGS, PROBLEM, np.random.default_rng(0), samples=True))
    draws = np.array([policy.theta for _ in range(200)])
    assert draws.std(axis=0).max() > 0.02
    np.testing.assert_allclose(draws.mean(axis=0), mean, atol=0.03)
