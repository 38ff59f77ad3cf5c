"""Small problems for the solver, and oracles that share no code with it."""

import cvxpy
import numpy as np


def planted(count, height, width, locations=None, rank=2, noise=0.3, seed=0):
    """Actions, contexts, rewards and the true Θ: rows, or a panel where `locations` is given."""
    rng = np.random.default_rng(seed)
    cells = (count,) if locations is None else (count, locations)
    actions, contexts = rng.normal(size=(count, height)), rng.normal(size=(*cells, width))
    theta = rng.normal(size=(height, rank)) @ rng.normal(size=(rank, width))
    return actions, contexts, rewards_of(actions, contexts, theta, noise, seed), theta


def rewards_of(actions, contexts, theta, noise=0.3, seed=0):
    means = np.einsum("ti,ij,t...j->t...", actions, theta, contexts, optimize=True)
    return means + noise * np.random.default_rng([seed, 1]).normal(size=means.shape)


def calendar_contexts(count, locations):
    """An indicator of the location beside one of the weekday."""
    day, place = np.ogrid[:count, :locations]
    columns = np.eye(locations + 7)
    return columns[place] + columns[locations + day % 7]


def as_rows(actions, contexts, rewards):
    repeated = np.repeat(actions, rewards.size // len(rewards), axis=0)
    return repeated, contexts.reshape(rewards.size, -1), rewards.ravel()


def largest_penalty(*problem):
    actions, contexts, rewards = as_rows(*problem)
    return np.linalg.norm((actions.T * rewards) @ contexts, 2) / len(rewards)


def objective_and_gap(problem, theta, penalty):
    """The objective, and how far above the dual value of the scaled residuals it is."""
    actions, contexts, rewards = as_rows(*problem)
    residuals = rewards - np.sum(actions @ theta * contexts, axis=1)
    primal = np.mean(residuals**2) / 2 + penalty * np.linalg.norm(theta, "nuc")
    scale = penalty / max(penalty, largest_penalty(actions, contexts, residuals))
    dual = np.mean(scale * residuals * rewards - (scale * residuals) ** 2 / 2)
    return primal, (primal - dual) / primal


def cvxpy_theta(problem, penalty):
    actions, contexts, rewards = as_rows(*problem)
    design = np.einsum("ni,nj->nij", actions, contexts).reshape(len(rewards), -1)
    theta = cvxpy.Variable((actions.shape[1], contexts.shape[1]))
    loss = cvxpy.sum_squares(design @ cvxpy.vec(theta, order="C") - rewards) / (2 * len(rewards))
    cvxpy.Problem(cvxpy.Minimize(loss + penalty * cvxpy.normNuc(theta))).solve("SCS", eps=1e-9)
    return theta.value
