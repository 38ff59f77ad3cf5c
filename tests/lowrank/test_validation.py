"""Leave-one-out and cross-validation, against refits made one by one."""

import numpy as np
import pytest

from hicoab_core import InputError, fit_theta
from hicoab_core.lowrank.observations import Observations
from hicoab_core.lowrank.path import cross_validate, leave_one_out, penalty_grid
from hicoab_core.lowrank.solver import solve
from tests.lowrank.problems import as_rows, planted, rewards_of


def brute_force(problem, penalty, folds):
    actions, contexts, rewards = problem
    predictions = np.full(rewards.shape, np.nan)
    for fold in folds:
        rest = (np.delete(array, fold, axis=0) for array in problem)
        theta = fit_theta(*rest, penalty, tol=1e-8).theta
        predictions[fold] = rewards_of(actions[fold], contexts[fold], theta, noise=0)
    return predictions, np.sum((predictions - rewards) ** 2) / np.sum(rewards**2)


@pytest.mark.parametrize("shape", ["panel", "rows"])
def test_a_period_is_left_out_with_all_its_locations(shape):
    problem = planted(15, 6, 5, 4)[:3]
    data = Observations.of(*problem)
    if shape == "rows":
        data = Observations.of(*as_rows(*problem), periods=np.arange(60) // 4)
    found = leave_one_out(data, solve(data, 0.1), tol=1e-8)
    predictions, error = brute_force(problem, 0.1, np.arange(15)[:, None])
    assert found.exact
    np.testing.assert_allclose(found.predictions.ravel(), predictions.ravel(), atol=1e-4)
    assert found.error == pytest.approx(error, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_quick_way_says_so_and_is_within_two_percent(seed):
    problem = planted(130, 10, 8, 6, noise=1, seed=seed)[:3]
    data = Observations.of(*problem)
    quick, exact = (leave_one_out(data, solve(data, 0.05), exact) for exact in (False, True))
    error = brute_force(problem, 0.05, np.arange(130)[:, None])[1]
    assert (quick.exact, exact.exact) == (False, True)
    assert exact.error == pytest.approx(error, rel=1e-3)
    assert quick.error == pytest.approx(error, rel=0.02)


def test_a_fit_that_is_short_of_data_is_validated_exactly():
    data = Observations.of(*planted(70, 12, 10, noise=0.01)[:3])
    assert leave_one_out(data, solve(data, 0.01)).exact


def test_one_period_cannot_be_left_out():
    data = Observations.of(*planted(1, 3, 2, 4)[:3])
    with pytest.raises(InputError, match="at least two periods"):
        leave_one_out(data, solve(data, 0.1))


def test_cross_validation_scores_each_penalty_and_picks_the_best():
    problem, folds = planted(24, 6, 5, 3, noise=2)[:3], np.split(np.arange(24), 3)
    data = Observations.of(*problem)
    penalties = penalty_grid(data, 6)
    found = cross_validate(data, folds, penalties, tol=1e-8)
    errors = [brute_force(problem, penalty, folds)[1] for penalty in penalties]
    np.testing.assert_allclose(found.errors, errors, rtol=1e-4)
    assert penalties[0] > found.penalty == penalties[np.argmin(errors)]


def test_a_fold_that_leaves_nothing_to_fit_on_is_refused():
    with pytest.raises(InputError, match="too few periods"):
        cross_validate(Observations.of(*planted(4, 3, 2)[:3]), [[0, 1, 2, 3]], [0.1])
