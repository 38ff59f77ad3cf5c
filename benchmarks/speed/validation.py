"""Leave-one-out over all periods, against a warm FISTA refit for each."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.fista import FistaFit, fista
from benchmarks.speed import problems
from benchmarks.speed.timing import timed
from hicoab_core.lowrank.observations import Observations
from hicoab_core.lowrank.path import REFIT_TOLERANCE, leave_one_out
from hicoab_core.lowrank.solver import solve

SAMPLED_REFITS = 24
# Near the share of λmax that blocks of time choose for the noodle sample.
SHARE = 2e-3


def leaving_out() -> pd.DataFrame:
    cases = {"Noodle sample": problems.noodles(), "Slots, planted Θ": problems.slots()}
    return pd.DataFrame([_row(name, data) for name, data in cases.items()])


def _row(name: str, data: Observations) -> dict[str, str]:
    fit = solve(data, SHARE * data.largest_penalty())
    seconds, quick = timed(partial(leave_one_out, data, fit))
    exact_seconds, exact = timed(partial(leave_one_out, data, fit, exact=True))
    start = fista(data, fit.penalty, REFIT_TOLERANCE, FistaFit(fit.theta, fit.gap, 0, None))
    count = len(data.periods)
    refits = [
        timed(partial(fista, training, fit.penalty, REFIT_TOLERANCE, start))[0]
        for period in np.linspace(0, count - 1, SAMPLED_REFITS).astype(int)
        for training in [data.select(np.delete(np.arange(count), period))]
    ]
    baseline = count * np.mean(refits)
    return {
        "Problem": name,
        "Baseline": f"{baseline:.0f} s",
        "Ours": f"{seconds:.1f} s",
        "Ratio": f"{baseline / seconds:.1f}×",
        "Error rate": f"{quick.error:.5f}",
        "Exact": f"{exact.error:.5f} ({exact_seconds:.0f} s)",
        "Difference": f"{quick.error / exact.error - 1:+.2%}",
    }
