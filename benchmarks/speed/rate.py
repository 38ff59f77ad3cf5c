"""How near a step of the solver comes to this machine's matrix-multiply rate."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.speed import problems
from benchmarks.speed.timing import quickest
from hicoab_core.lowrank.quadratics.row_space import RowSpace
from hicoab_core.lowrank.splitting import Splitting, start_at
from hicoab_core.progress import silent

ORDER = 1500
STEPS = 30


def inner_loop() -> pd.DataFrame:
    square = np.random.default_rng(0).normal(size=(2, ORDER, ORDER))
    peak = 2 * ORDER**3 / quickest(partial(np.matmul, *square))[0]

    data = problems.noodles()
    form, (count, _, width) = RowSpace(data), data.contexts.shape
    penalty = 1e-3 * data.largest_penalty() * data.rewards.size
    start = start_at(form, np.zeros(data.theta_shape), penalty)

    def steps(count: int) -> None:
        Splitting(form, penalty, start, careful=False).run(1e-15, count, count, silent)

    early, late = (quickest(partial(steps, n))[0] for n in (STEPS, 2 * STEPS))
    step, neg_gradient = (late - early) / STEPS, form.neg_gradient(start.estimate)
    inverse = quickest(partial(form.inverse(start.rho), neg_gradient))[0]
    # The inverse multiplies a periods × periods matrix by every context axis, and again by those
    # that hold the periods' means. A step's other arithmetic is not counted.
    moving = np.linalg.matrix_rank(data.contexts.mean(axis=1))
    operations = 2 * count**2 * (width + moving + 1)
    rates = {
        f"Multiplying two {ORDER} × {ORDER} matrices": peak,
        f"A step's linear solve ({1000 * inverse:.2f} ms)": operations / inverse,
        f"A whole step ({1000 * step:.2f} ms)": operations / step,
    }
    return pd.DataFrame(
        {"Work": name, "GFLOP/s": f"{rate / 1e9:.0f}", "Share": f"{rate / peak:.0%}"}
        for name, rate in rates.items()
    )
