"""The paper's two simulated problems, and a policy's regret on them."""

from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.paper.bandit.policy import Policy
from hicoab_core.paper.bandit.spaces import Arms

# The paper's coefficients for Simulation I, and the singular values of Simulation II's Θ.
ALPHA = (1.1, -0.1, 0, 0.1, 0, 0.2, 0, 0.1, -0.1, 0, 0, 0.1, -0.1, 0.2, -0.2)
BETA = (-0.5, -0.1, 0.1, 0, 0, 0, 0, -0.2, -0.1, -0.2, 0, -0.2, 0.1, 0.2, 0)
STRENGTHS = (1, 0.9, 0.9, 0.8, 0.5)


@dataclass(frozen=True)
class Problem:
    """One run's truth, drawn in advance so that every policy meets the same contexts and noise.

    In period t, action a earns `a @ (theta @ contexts[t] + noise[t])`.
    """

    theta: Floats
    space: Arms
    contexts: Floats
    noise: Floats

    def regret(self, policy: Policy) -> Floats:
        """Play every period, and return the expected reward that each choice gave up."""
        weights = self.contexts @ self.theta.T
        regret = (weights @ self.space.actions.T).max(axis=1)
        for t, contexts in enumerate(self.contexts[:, None]):
            action = policy.choose(contexts)
            policy.update(action, contexts, np.array([action @ (weights[t] + self.noise[t])]))
            regret[t] -= action @ weights[t]
        return regret


def pricing_problem(periods: int, rng: np.random.Generator, spread: float = 0.5) -> Problem:
    """Simulation I: demand αᵀx + (βᵀx)p with noise, so revenue is linear in the action (p, p²)."""
    prices = np.linspace(0.5, 2.5, 2001)
    contexts = rng.uniform(-spread, spread, (periods, len(ALPHA)))
    contexts[:, 0] = 1
    noise = np.outer(rng.normal(0, 0.01, periods), [1, 0])
    return Problem(np.array([ALPHA, BETA]), Arms(np.c_[prices, prices**2]), contexts, noise)


def arms_problem(theta: Floats, periods: int, rng: np.random.Generator) -> Problem:
    """Simulation II: each row of `theta` is an arm, and the contexts are standard normal."""
    arms, covariates = theta.shape
    contexts = rng.standard_normal((periods, covariates))
    return Problem(theta, Arms(np.eye(arms)), contexts, rng.normal(0, 0.1, (periods, arms)))


def low_rank_theta(arms: int, covariates: int, rng: np.random.Generator) -> Floats:
    """A Θ of rank 5, scaled so that rewards are alike in size however many arms there are."""
    left = np.linalg.qr(rng.standard_normal((arms, len(STRENGTHS)))).Q
    right = np.linalg.qr(rng.standard_normal((covariates, len(STRENGTHS)))).Q
    return np.sqrt(arms) * left * STRENGTHS @ right.T


def sparse_theta(arms: int, covariates: int, rng: np.random.Generator) -> Floats:
    """A Θ in which each arm depends on two covariates."""
    theta = np.zeros((arms, covariates))
    for row in theta:
        row[rng.choice(covariates, 2, replace=False)] = rng.standard_normal(2)
    return theta
