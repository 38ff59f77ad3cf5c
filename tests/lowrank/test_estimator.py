import numpy as np
import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

from hicoab_core import InputError, LowRankRegressor, fit_theta
from tests.lowrank.problems import planted, rewards_of

ACTIONS, CONTEXTS, REWARDS, THETA = planted(200, 6, 4)
ROWS = np.hstack([ACTIONS, CONTEXTS])


@parametrize_with_checks([LowRankRegressor(penalty=0.01, tol=1e-12)])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_it_is_fit_theta_on_the_two_halves_of_each_row():
    model = LowRankRegressor(6, penalty=0.1).fit(ROWS, REWARDS)
    np.testing.assert_allclose(model.theta_, fit_theta(ACTIONS, CONTEXTS, REWARDS, 0.1).theta)
    np.testing.assert_allclose(model.predict(ROWS), rewards_of(ACTIONS, CONTEXTS, model.theta_, 0))


def test_the_penalty_that_it_chooses_recovers_theta():
    model = LowRankRegressor(6).fit(ROWS, REWARDS)
    assert np.linalg.norm(model.theta_ - THETA) < 0.05 * np.linalg.norm(THETA)


@pytest.mark.parametrize("size", [0, 10, 2.5])
def test_each_side_needs_a_column(size):
    with pytest.raises(InputError, match="action_size"):
        LowRankRegressor(size).fit(ROWS, REWARDS)
