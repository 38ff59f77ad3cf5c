"""`fit_theta` from nothing to a gap of 1e-4, against FISTA and against cvxpy."""

from functools import partial
from statistics import geometric_mean

import cvxpy
import numpy as np
import pandas as pd

from benchmarks.fista import fista, relative_gap
from benchmarks.speed import problems
from benchmarks.speed.timing import quickest
from hicoab_core import fit_theta
from hicoab_core.arrays import Floats
from hicoab_core.lowrank.observations import Observations

TOL = 1e-4
SHARES = (1e-2, 1e-3, 3e-4)
SMALL_SHAPES = ((100, 5, 4), (500, 10, 10), (60, 12, 10), (1000, 15, 12), (100, 20, 10, 8))


def paper_size() -> pd.DataFrame:
    cases = {
        "Noodle sample": problems.noodles(),
        "Slots, planted Θ": problems.slots(),
        "Slots, drifting contexts": problems.slots(drifting=7),
        "Dense Gaussian": problems.gaussian(456, 841, 50, 31),
    }
    return _against_fista(cases)


def small_dense() -> pd.DataFrame:
    cases = [*(problems.gaussian(*shape) for shape in SMALL_SHAPES), problems.gaussian(451, 31, 30)]
    return _against_fista({_shape_of(data): data for data in cases})


def against_cvxpy() -> pd.DataFrame:
    cases = {"Aggregates": problems.aggregates(), "Dense Gaussian": problems.gaussian(451, 31, 30)}
    rows = []
    for name, data in cases.items():
        penalties = [share * data.largest_penalty() for share in SHARES]
        times = [(_scs_seconds(data, one), _our_seconds(data, one), "") for one in penalties]
        rows.append(_row(name, times))
    return pd.DataFrame(rows)


def certified_gap(data: Observations, theta: Floats, penalty: float) -> float:
    return relative_gap(data, theta, penalty, float(np.linalg.norm(theta, "nuc")))


def _against_fista(cases: dict[str, Observations]) -> pd.DataFrame:
    """A ratio marked > is understated, as FISTA stopped at its limit of steps."""
    rows, ratios = [], []
    for name, data in cases.items():
        times = []
        for share in SHARES:
            penalty = share * data.largest_penalty()
            theirs, fit = quickest(partial(fista, data, penalty, TOL))
            times.append((theirs, _our_seconds(data, penalty), ">" * (fit.gap > TOL)))
        rows.append(_row(name, times))
        ratios += [theirs / ours for theirs, ours, _ in times]
    rows.append({"Problem": "All", "Geometric mean": f"{geometric_mean(ratios):.1f}×"})
    return pd.DataFrame(rows).fillna("")


def _our_seconds(data: Observations, penalty: float) -> float:
    arrays = data.actions, data.contexts, data.rewards
    seconds, fit = quickest(partial(fit_theta, *arrays, penalty, TOL))
    if certified_gap(data, fit.theta, penalty) > TOL:
        raise SystemExit(f"fit_theta missed the gap on {_shape_of(data)}.")
    return seconds


def _scs_seconds(data: Observations, penalty: float) -> float:
    """Building and solving, at the loosest of SCS's tolerances whose answer has the same gap."""

    def solve(eps: float) -> Floats:
        design = np.einsum("ni,nj->nij", data.actions, data.contexts).reshape(len(data.rewards), -1)
        theta = cvxpy.Variable(data.theta_shape)
        loss = cvxpy.sum_squares(design @ cvxpy.vec(theta, order="C") - data.rewards)
        objective = loss / (2 * len(design)) + penalty * cvxpy.normNuc(theta)
        cvxpy.Problem(cvxpy.Minimize(objective)).solve(solver="SCS", eps=eps)
        return theta.value

    for eps in 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9:
        seconds, theta = quickest(partial(solve, eps))
        if certified_gap(data, theta, penalty) <= TOL:
            return seconds
    raise SystemExit("SCS did not reach the gap.")


def _row(name: str, times: list[tuple[float, float, str]]) -> dict[str, str]:
    cells = {
        f"λ/λmax = {share:g}": f"{mark}{theirs / ours:.1f}× ({1000 * ours:,.1f} ms)"
        for share, (theirs, ours, mark) in zip(SHARES, times, strict=True)
    }
    mean = geometric_mean(theirs / ours for theirs, ours, _ in times)
    return {"Problem": name, **cells, "Geometric mean": f"{mean:.1f}×"}


def _shape_of(data: Observations) -> str:
    return "{}, Θ {} × {}".format(" × ".join(map(str, data.rewards.shape)), *data.theta_shape)
