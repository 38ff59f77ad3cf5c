"""Refits of the paper's model to altered histories: the placebo and the block bootstrap."""

from dataclasses import replace
from functools import partial

import numpy as np

from hicoab_core.arrays import Floats, Ints
from hicoab_core.evidence.checks import placebo_check
from hicoab_core.evidence.verdict import Check
from hicoab_core.lowrank.folds import time_blocks
from hicoab_core.lowrank.observations import Observations
from hicoab_core.lowrank.solver import ThetaFit, solve
from hicoab_core.paper.encoding.design import PeriodRewards
from hicoab_core.paper.holdout import ROUGH_TOLERANCE
from hicoab_core.parallel import gather_tasks
from hicoab_core.progress import Progress

PLACEBOS = 9
DRAWS = 16


def placebo(data: Observations, cells: PeriodRewards, fit: ThetaFit, progress: Progress) -> Check:
    """Check that the real shelves explain more than the same shelves moved to wrong dates.

    Each is scored by how far it lowers the objective below that of the constant alone.
    """
    location = np.zeros(len(cells.periods), dtype=int) if cells.shared else cells.location
    idle = solve(replace(data, actions=data.actions[:, -1:]), fit.penalty, ROUGH_TOLERANCE)
    shifts = [step / (PLACEBOS + 1) for step in range(1, PLACEBOS + 1)]
    shifted = partial(_shifted_objective, data, location, fit.penalty)
    objectives = gather_tasks(shifted, shifts, progress, "Shifting the shelves to the wrong dates")
    return placebo_check(idle.objective - fit.objective, [idle.objective - o for o in objectives])


def theta_draws(data: Observations, fit: ThetaFit, seed: int, progress: Progress) -> Floats:
    """Block-bootstrap refits of Θ, shape (DRAWS, d_a, d_x)."""
    step = "Checking how stable the factors are"
    draws = gather_tasks(partial(_draw, data, fit, seed), range(DRAWS), progress, step)
    return np.array(draws, dtype=np.float32)


def _shifted_objective(data: Observations, location: Ints, penalty: float, shift: float) -> float:
    """The objective once each location's shelves are moved round by `shift` of its history."""
    source = np.arange(len(location))
    for place in np.unique(location):
        rows = np.flatnonzero(location == place)
        source[rows] = np.roll(rows, round(shift * len(rows)))
    return solve(replace(data, actions=data.actions[source]), penalty, ROUGH_TOLERANCE).objective


def _draw(data: Observations, fit: ThetaFit, seed: int, number: int) -> Floats:
    """A refit to blocks of time drawn with replacement.

    Blocks are dropped, not just reweighted: a fit with more unknowns than periods passes through
    its noise whatever the weights, and its factors of noise would seem stable.
    """
    blocks = time_blocks(data.periods, round(len(np.unique(data.periods)) ** (2 / 3)))
    drawn = np.random.default_rng([seed, number]).integers(len(blocks), size=len(blocks))
    periods = np.concatenate([blocks[block] for block in drawn])
    counts = np.bincount(periods, minlength=data.periods.max() + 1)
    return solve(data.reweighted(counts), fit.penalty, ROUGH_TOLERANCE, fit.theta).theta
