"""Each form of the loss alone. The solver's fallbacks would hide a fault in any one of them."""

import numpy as np
import pytest

from hicoab_core.lowrank.observations import Observations
from hicoab_core.lowrank.quadratics.blocks import Blocks
from hicoab_core.lowrank.quadratics.choice import attempts
from hicoab_core.lowrank.quadratics.form import CellKernel
from hicoab_core.lowrank.quadratics.kronecker import Kronecker, KroneckerWithMeans, Refined
from hicoab_core.lowrank.quadratics.normal import ArmEquations, NormalEquations
from hicoab_core.lowrank.quadratics.row_space import RowSpace
from hicoab_core.lowrank.splitting import Splitting, start_at
from hicoab_core.progress import silent
from tests.lowrank.problems import (
    as_rows,
    calendar_contexts,
    largest_penalty,
    objective_and_gap,
    planted,
    rewards_of,
)

ACTIONS, VARYING, _, THETA = planted(30, 12, 11, 4)
STEADY = calendar_contexts(30, 4)
ROWS = np.random.default_rng(1).normal(size=(120, 12)), STEADY.reshape(120, 11)
ARMS = np.eye(12)[np.arange(30) % 11] * ACTIONS
GENERAL = NormalEquations, CellKernel, RowSpace, Kronecker, KroneckerWithMeans, Refined
CASES = [
    *((form, ACTIONS, contexts) for form in GENERAL for contexts in (STEADY, VARYING)),
    *((form, *ROWS) for form in (NormalEquations, CellKernel, Kronecker, Blocks, Refined)),
    (ArmEquations, ARMS, VARYING),
    (Blocks, np.pad(ROWS[1], ((0, 0), (0, 1))), ROWS[0][:, :11]),
]


@pytest.mark.parametrize(("kind", "actions", "contexts"), CASES)
def test_each_form_reaches_the_optimum_unaided(kind, actions, contexts):
    problem = actions, contexts, rewards_of(actions, contexts, THETA)
    form, penalty = kind(Observations.of(*problem)), 0.01 * largest_penalty(*problem)
    summed = penalty * problem[2].size
    run = Splitting(form, summed, start_at(form, 0 * THETA, summed), careful=False)
    run.run(1e-6, 300, 300, silent)
    theta = form.to_theta(run.best.point, run.best.right)
    assert objective_and_gap(problem, theta, penalty)[1] < 2e-6


@pytest.mark.parametrize("kind", [NormalEquations, CellKernel, RowSpace, KroneckerWithMeans])
def test_an_exact_inverse_solves_the_normal_equations(kind):
    rewards = rewards_of(ACTIONS, STEADY, THETA)
    form = kind(Observations.of(ACTIONS, STEADY, rewards))
    design = np.einsum("ni,nj->nij", *as_rows(ACTIONS, STEADY, rewards)[:2]).reshape(120, -1)
    ridge = np.linalg.solve(design.T @ design + 3 * np.eye(132), design.T @ rewards.ravel())
    point = form.inverse(3.0)(form.neg_gradient(form.to_point(0 * THETA)))
    assert form.exact
    np.testing.assert_allclose(form.to_theta(point, np.eye(11)).ravel(), ridge, atol=1e-9)


def test_the_first_form_suits_the_structure_of_the_data():
    def first(actions, contexts):
        return attempts(Observations.of(actions, contexts, np.ones(contexts.shape[:-1])))[0].form

    assert first(np.ones((400, 800)), calendar_contexts(400, 30)) is RowSpace
    assert first(np.ones((9000, 80)), calendar_contexts(150, 60).reshape(9000, -1)) is Blocks
    assert first(ARMS, VARYING) is ArmEquations
