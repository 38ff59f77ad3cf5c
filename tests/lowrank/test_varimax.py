import numpy as np
import pytest
from statsmodels.multivariate.factor_rotation import rotate_factors

from hicoab_core import InputError, fit_theta, varimax
from hicoab_core.lowrank.varimax import rotated_factors
from tests.lowrank.problems import planted, rewards_of


def simple_structure(rows, count, seed=0):
    """Orthonormal columns that share no row."""
    sizes = np.random.default_rng(seed).uniform(0.5, 1, (rows, 1))
    loadings = np.eye(count)[np.arange(rows) % count] * sizes
    return loadings / np.linalg.norm(loadings, axis=0)


def mixed(seed):
    rng = np.random.default_rng(seed)
    turn = np.linalg.qr(rng.normal(size=(4, 4))).Q
    return (simple_structure(20, 4, seed) + rng.normal(0, 0.08, (20, 4))) @ turn


def assert_same_columns(found, expected, atol):
    overlaps = expected.T @ found
    match = np.abs(overlaps).argmax(axis=0)
    signs = np.sign(overlaps[match, np.arange(len(match))])
    np.testing.assert_allclose(found, expected[:, match] * signs, atol=atol)


@pytest.mark.parametrize("kaiser", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_varimax_agrees_with_statsmodels(seed, kaiser):
    loadings = mixed(seed)
    lengths = np.linalg.norm(loadings, axis=1, keepdims=True) if kaiser else 1
    rotated, rotation = varimax(loadings, kaiser)
    assert_same_columns(rotated, lengths * rotate_factors(loadings / lengths, "varimax")[0], 1e-3)
    np.testing.assert_allclose(rotation.T @ rotation, np.eye(4), atol=1e-12)
    np.testing.assert_allclose(loadings @ rotation, rotated)


def test_order_and_signs_do_not_depend_on_where_the_rotation_starts():
    loadings = mixed(0)
    np.testing.assert_allclose(varimax(loadings)[0], varimax(-loadings[:, ::-1])[0], atol=1e-6)


def test_a_stationary_start_is_escaped():
    rotated, _ = varimax(np.array([[1, 1], [1, 1], [1, -1], [1, -1]]) / 2)
    assert_same_columns(rotated, np.array([[1, 0], [1, 0], [0, 1], [0, 1]]) / np.sqrt(2), 1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kaiser", [False, True])
@pytest.mark.parametrize("side", ["actions", "contexts", None])
@pytest.mark.parametrize("rank", [0, 1, 3])
def test_factors_multiply_back_whatever_the_rank_and_with_zero_rows(rank, side, kaiser):
    theta = planted(1, 9, 6, rank=rank)[3]
    theta[2], theta[:, 4] = 0, 0
    found = rotated_factors(theta, side, kaiser)
    assert len(found.strengths) == rank
    product = (found.actions * found.strengths) @ found.contexts.T
    np.testing.assert_allclose(product, theta, atol=1e-12)
    assert np.sum(found.strengths**2) == pytest.approx(np.sum(theta**2))
    turned = found.contexts if side == "contexts" else found.actions
    np.testing.assert_allclose(turned.T @ turned, np.eye(rank), atol=1e-12)


def test_planted_factors_are_recovered_from_a_fit():
    actions, contexts, *_ = planted(150, 15, 8, 4)
    left, right = simple_structure(15, 3), np.random.default_rng(1).normal(size=(8, 3))
    fit = fit_theta(actions, contexts, rewards_of(actions, contexts, left @ right.T, 0.1), 0.02)
    found = rotated_factors(fit.theta, rank=3)
    assert_same_columns(found.actions, left, 0.03)
    assert_same_columns(found.contexts, right / np.linalg.norm(right, axis=0), 0.03)


@pytest.mark.parametrize("loadings", [[1, 2], [[1, np.nan]], [["a"]]])
def test_bad_loadings_are_refused(loadings):
    with pytest.raises(InputError, match="loadings"):
        varimax(loadings)
