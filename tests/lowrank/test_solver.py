from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from hicoab_core import ConvergenceWarning, InputError, fit_theta
from hicoab_core.lowrank import solver
from hicoab_core.lowrank.observations import Observations
from hicoab_core.lowrank.quadratics.choice import regrouped
from tests.lowrank.problems import (
    as_rows,
    calendar_contexts,
    cvxpy_theta,
    largest_penalty,
    objective_and_gap,
    planted,
    rewards_of,
)

pytestmark = pytest.mark.filterwarnings("error")


def altered(action_columns, context_columns, scales=(1, 1)):
    actions, contexts, rewards, _ = planted(60, 6, 4)
    sides = actions[:, action_columns] * scales[0], contexts[:, context_columns] * scales[1]
    return *sides, rewards


def calendar():
    actions, _, _, theta = planted(20, 16, 10)
    contexts = calendar_contexts(20, 3)
    return actions, contexts, rewards_of(actions, contexts, theta)


PROBLEMS = {
    "rows": planted(80, 6, 5)[:3],
    "panel": planted(20, 6, 5, 4)[:3],
    "calendar panel": calendar(),
    "zero columns": altered([0, 1, 2, 3], [0, 1, 2], ([1, 0, 1, 0], [0, 1, 1])),
    "repeated columns": altered([0, 1, 1, 2, 0], [0, 0, 1, 2]),
    "one context column": altered(slice(None), [0]),
    "one action column": altered([0], slice(None)),
    "more unknowns than rows": planted(25, 12, 10)[:3],
    "wider than tall": planted(40, 3, 14)[:3],
    "one row": planted(1, 4, 3)[:3],
    "different scales": altered(
        slice(None), slice(None), (np.geomspace(1e-2, 1e2, 6), np.geomspace(10, 0.1, 4))
    ),
}


@pytest.mark.parametrize("share", [0.2, 3e-3])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_fit_agrees_with_cvxpy(name, share):
    problem = PROBLEMS[name]
    penalty = share * largest_penalty(*problem)
    fit, oracle = fit_theta(*problem, penalty, tol=1e-9), cvxpy_theta(problem, penalty)
    assert fit.objective == pytest.approx(objective_and_gap(problem, oracle, penalty)[0], rel=1e-6)
    np.testing.assert_allclose(fit.theta, oracle, atol=1e-3 * np.abs(oracle).max())
    assert fit.rank == np.linalg.matrix_rank(fit.theta, rtol=1e-9)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_gap_is_the_true_one_and_bounds_the_excess(name):
    problem = PROBLEMS[name]
    penalty = 0.01 * largest_penalty(*problem)
    rough, best = (fit_theta(*problem, penalty, tol) for tol in (1e-2, 1e-9))
    objective, gap = objective_and_gap(problem, rough.theta, penalty)
    assert (rough.objective, rough.gap) == pytest.approx((objective, gap), abs=1e-9)
    assert rough.gap <= 1e-2
    assert objective * (1 - rough.gap) <= best.objective * (1 + 1e-12)


@given(
    shape=st.tuples(st.integers(1, 60), st.integers(1, 25), st.integers(1, 12)),
    locations=st.sampled_from([None, 1, 5]),
    decades=st.sampled_from([0, 1, 4]),
    money=st.sampled_from([1e-9, 1, 1e9]),
    share=st.sampled_from([0.5, 1e-2, 1e-5]),
)
def test_any_shape_and_scale_is_certified(shape, locations, decades, money, share):
    actions, contexts, rewards, _ = planted(*shape, locations)
    rng = np.random.default_rng(shape)
    scales = (10 ** rng.uniform(-decades, decades, size) for size in shape[1:])
    problem = actions * next(scales), (contexts + 1) * next(scales), rewards * money
    penalty = share * largest_penalty(*problem)
    assert objective_and_gap(problem, fit_theta(*problem, penalty).theta, penalty)[1] < 1.01e-4


def test_planted_factors_are_recovered_from_fewer_rows_than_unknowns():
    *problem, theta = planted(500, 30, 25, noise=0.01)
    fit = fit_theta(*problem, 2e-3)
    assert np.linalg.norm(fit.theta - theta) < 0.01 * np.linalg.norm(theta)
    assert np.linalg.matrix_rank(fit.theta, rtol=1e-3) == 2


def test_theta_is_zero_from_the_largest_penalty_and_not_below_it():
    problem = PROBLEMS["rows"]
    at, below = (fit_theta(*problem, share * largest_penalty(*problem)) for share in (1, 0.9))
    assert (at.rank, at.gap, at.theta.any(), below.rank) == (0, 0, False, 1)


@pytest.mark.parametrize("blank", range(3))
def test_an_array_of_zeros_gives_a_theta_of_zero(blank):
    problem = [array * (at != blank) for at, array in enumerate(PROBLEMS["rows"])]
    assert not fit_theta(*problem, 1e-6).theta.any()


def test_every_way_of_giving_the_same_data_gives_the_same_theta():
    panel = planted(40, 30, 12, 80)[:3]
    order = np.random.default_rng(0).permutation(40 * 80)
    actions, contexts, rewards = (array[order] for array in as_rows(*panel))
    ways = [
        panel,
        (actions, contexts, rewards),
        (sparse.csr_matrix(actions), contexts, rewards),
        (actions, sparse.coo_array(contexts), rewards),
        (sparse.csc_array(actions), sparse.csr_array(contexts), rewards),
        (pd.DataFrame(actions), np.asfortranarray(contexts), rewards.tolist()),
    ]
    for one, other in pairwise(fit_theta(*way, 0.1, 1e-9).theta for way in ways):
        np.testing.assert_allclose(one, other, atol=1e-5)


@pytest.mark.parametrize("nudge", [0, 1e-15])
def test_only_exact_repeats_become_a_panel_and_it_has_the_same_loss(nudge):
    distinct, _, _, theta = planted(30, 40, 20)
    _, contexts, rewards, _ = planted(2000, 1, 20)
    actions = distinct[np.minimum(np.random.default_rng(0).geometric(0.2, 2000), 29)]
    actions[0, 0] += nudge
    rows = Observations.of(actions, contexts, rewards, np.arange(2000) % 3)
    panel = regrouped(rows)
    assert panel.is_panel == (not nudge)
    assert panel.rewards.size <= 2 * 2000
    pulls = (d.correlate(d.weights * (d.rewards - d.predict(theta))) for d in (rows, panel))
    np.testing.assert_allclose(*pulls, atol=1e-8)


def test_a_weight_repeats_a_row_and_a_weight_of_zero_hides_it():
    actions, contexts, rewards = PROBLEMS["rows"]
    weights = np.arange(80) % 3
    repeated = (np.repeat(array, weights, axis=0) for array in (actions, contexts, rewards))
    hidden = np.where(weights, rewards, np.nan)
    weighted = fit_theta(actions, contexts, hidden, 0.1, 1e-10, weights=weights)
    np.testing.assert_allclose(weighted.theta, fit_theta(*repeated, 0.1, 1e-10).theta, atol=1e-6)


@pytest.mark.parametrize("name", ["rows", "calendar panel", "zero columns"])
def test_a_bad_warm_start_changes_neither_the_answer_nor_the_arguments(name):
    problem, cold = PROBLEMS[name], fit_theta(*PROBLEMS[name], 0.05, 1e-9)
    given = [*map(np.copy, problem), np.random.default_rng(0).normal(0, 50, cold.theta.shape)]
    for array in given:
        array.flags.writeable = False
    warm = fit_theta(*given[:3], 0.05, 1e-9, warm=given[3])
    np.testing.assert_allclose(warm.theta, cold.theta, atol=1e-4)


def test_falling_short_warns_and_reports_the_gap_reached(monkeypatch):
    monkeypatch.setattr(solver, "_MOST_STEPS", 2)
    with pytest.warns(ConvergenceWarning, match="short of 1e-08") as caught:
        fit = fit_theta(*PROBLEMS["rows"], 0.1, 1e-8)
    assert caught[0].filename == __file__
    assert not fit.converged
    assert fit.gap == pytest.approx(objective_and_gap(PROBLEMS["rows"], fit.theta, 0.1)[1])


A, X, Y = PROBLEMS["rows"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"actions": np.where(A > 2, np.nan, A)}, "actions hold missing"),
        ({"actions": sparse.csr_array(np.where(A > 2, np.nan, A))}, "actions hold missing"),
        ({"contexts": np.where(X > 2, np.inf, X)}, "contexts hold missing"),
        ({"rewards": [None] * 80}, "rewards hold missing"),
        ({"rewards": Y * 1e200}, "rewards are too large or too small"),
        ({"actions": A * 1e-200}, "actions are too large or too small"),
        ({"rewards": Y[1:]}, "shapes do not match"),
        ({"rewards": Y[:, None]}, "shapes do not match"),
        ({"actions": A[:, 0]}, "shapes do not match"),
        ({"contexts": X[:, None]}, "shapes do not match"),
        ({"actions": A[:0], "contexts": X[:0], "rewards": Y[:0]}, "nothing to fit"),
        ({"actions": [["a"]] * 80}, "real numbers"),
        ({"actions": A * 1j}, "real numbers"),
        *(({"penalty": bad}, "positive number") for bad in (0, -1, np.nan, np.inf, "1", None)),
        *(({"tol": bad}, "between 0 and 1") for bad in (0, 1, np.nan)),
        ({"weights": -np.ones(80)}, "not negative"),
        ({"weights": np.zeros(80)}, "every weight is zero"),
        ({"weights": np.ones(3)}, "one for each reward"),
        ({"warm": np.zeros((5, 6))}, "warm start has shape"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(InputError, match=words):
        fit_theta(**{"actions": A, "contexts": X, "rewards": Y, "penalty": 0.1} | change)
