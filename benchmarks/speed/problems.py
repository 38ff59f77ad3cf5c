"""Simulated problems for the solver, by default of the paper's size."""

from functools import cache

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lab.samples import sample_study
from hicoab_core.lowrank.observations import Observations
from hicoab_core.paper.encoding.design import Design, PeriodRewards
from hicoab_core.paper.model import observations
from hicoab_core.study.study import Study

FLAVOURS = 13
RANK = 5
NOISE = 0.2


@cache
def noodle_study() -> Study:
    return sample_study("noodles", "paper")


def noodles() -> Observations:
    """The noodle sample, whose shoppers choose by logit, in the paper's encoding."""
    study = noodle_study()
    cells = PeriodRewards.of(study.offers, study.recipe.reward)
    specs = study.recipe.actions, study.recipe.contexts
    return observations(Design.learn(study.history, cells, specs, cells.periods))


def slots(
    periods: int = 456, locations: int = 31, slot_count: int = 30, drifting: int = 0
) -> Observations:
    """The paper's encoding with a planted Θ. A tenth of the slots change each period.

    Contexts are 31 regions, 12 months and 7 weekdays. The last `drifting` columns are replaced by
    numbers that differ in every location and period, which denies the solver its exact shortcut.
    """
    rng = np.random.default_rng(0)
    shape = (periods, slot_count)
    mix = rng.dirichlet(np.full(FLAVOURS, 0.15), shape)
    price = rng.uniform(0.3, 1, (*shape, 1))
    terms = np.concatenate([mix, mix**2, price, price**2], axis=2)
    changed = np.arange(periods)[:, None] * (rng.random(shape) < 0.1)
    held = terms[np.maximum.accumulate(changed), np.arange(slot_count)]
    actions = np.column_stack([held.reshape(periods, -1), np.ones(periods)])

    day, region = np.ogrid[:periods, :locations]
    contexts = sum(np.eye(50)[at] for at in (region % 31, 31 + day // 30 % 12, 43 + day % 7))
    contexts[..., 50 - drifting :] = rng.random((periods, locations, drifting))
    return _planted(actions, contexts, rng)


def gaussian(count: int, height: int, width: int, locations: int | None = None) -> Observations:
    """Independent normal entries: rows, or a panel where `locations` is given."""
    rng = np.random.default_rng(0)
    cells = (count,) if locations is None else (count, locations)
    return _planted(rng.normal(size=(count, height)), rng.normal(size=(*cells, width)), rng)


def aggregates() -> Observations:
    """451 × 1 with Θ 31 × 30: counts, their squares and a constant, against mixed contexts."""
    rng = np.random.default_rng(0)
    counts = rng.binomial(8, 0.4, (451, 15)) / 8
    day = np.arange(451)
    contexts = np.hstack([np.eye(12)[day // 30 % 12], np.eye(7)[day % 7], rng.random((451, 11))])
    return _planted(np.column_stack([counts, counts**2, np.ones(451)]), contexts, rng)


def _planted(actions: Floats, contexts: Floats, rng: np.random.Generator) -> Observations:
    left, right = (rng.normal(size=(side.shape[-1], RANK)) for side in (actions, contexts))
    silent = Observations.of(actions, contexts, np.zeros(contexts.shape[:-1]))
    signal = silent.predict((left / np.arange(1, RANK + 1)) @ right.T)
    return Observations.of(actions, contexts, rng.normal(signal, NOISE * signal.std()))
