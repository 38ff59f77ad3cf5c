"""The product's replay of the noodle sample, refitting every period, with each solver in turn."""

from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.fista import FistaFit, fista
from benchmarks.speed import problems
from benchmarks.speed.timing import timed
from hicoab_core.arrays import Floats
from hicoab_core.lowrank.online import OnlineFit
from hicoab_core.replay.paper.trial import PaperSimulation
from hicoab_core.study.study import Study

TRIALS = 12


class _FistaOnline(OnlineFit):
    """Each refit starts from the last one's Θ and steepest direction."""

    _last: FistaFit | None = None

    def refit(self, penalty: float) -> FistaFit:
        self._last = fista(self.observations, penalty, self._tol, self._last)
        return self._last


def replaying() -> pd.DataFrame:
    study = problems.noodle_study().fitted()
    ours = _trials(study, OnlineFit, TRIALS)
    theirs = _trials(study, _FistaOnline, TRIALS)
    refits, whole, regrets = zip(theirs, ours, strict=True)
    means = [
        f"{r.mean():,.0f} ± {r.std(ddof=1) / np.sqrt(len(r)):,.0f} ({len(r)})" for r in regrets
    ]
    ratio = f"{regrets[0].mean() / regrets[1].mean():.3f}"
    return pd.DataFrame(
        {
            "Per trial": ["Baseline", "Ours", "Ratio"],
            "Refits": _with_ratio(*refits),
            "Whole trial": _with_ratio(*whole),
            "Regret ± standard error (trials)": [*means, ratio],
        }
    )


def _trials(study: Study, solver: type[OnlineFit], count: int) -> tuple[float, float, Floats]:
    """Seconds a trial in refits and in all, and each trial's time-averaged regret."""
    seconds = {"refit": 0.0, "run": 0.0}

    def clocked(owner: type, name: str) -> AbstractContextManager:
        method = getattr(owner, name)

        def call(*arguments: object) -> object:
            spent, result = timed(partial(method, *arguments))
            seconds[name] += spent
            return result

        return patch.object(owner, name, call)

    spec = replace(study.recipe.replay, refit_every=1, trials=count)
    with (
        patch("hicoab_core.paper.bandit.policy.OnlineFit", solver),
        clocked(solver, "refit"),
        clocked(PaperSimulation, "run"),
    ):
        replay = study.with_recipe(replace(study.recipe, replay=spec)).replayed().replays["paper"]
    return seconds["refit"] / count, seconds["run"] / count, replay.regret_curves[:, -1]


def _with_ratio(theirs: float, ours: float) -> list[str]:
    return [f"{theirs:.1f} s", f"{ours:.2f} s", f"{theirs / ours:.1f}×"]
