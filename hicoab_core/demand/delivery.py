"""How much of the predicted effect of shelves and prices appears in held-out totals."""

import numpy as np
import pandas as pd
from scipy import special

from hicoab_core.lowrank.folds import BLOCKS, time_blocks

# The periods over which a forecast is told the general level of sales.
RUN = 8
# The prior chance that all of a predicted effect is real.
FULL_DELIVERY = 0.8
# The folds of a short history know so little that they can show almost none of a real effect.
LEAST_DELIVERED = 0.5


def delivered_share(table: pd.DataFrame) -> float:
    """Return the share by which to scale a forecast's response, from a table of held-out blocks.

    It is the posterior mean of a slope that is most likely 1, and otherwise anywhere from 0 to 1.
    """
    period = table["period"].to_numpy()
    # Runs keep within the blocks, since each block has its own forecast of the level.
    blocks = time_blocks(period, BLOCKS)
    ends = [run[-1] for block in blocks for run in time_blocks(block, max(len(block) // RUN, 1))]
    totals = table.groupby(np.searchsorted(ends, period)).transform("sum")
    predicted, baseline = (
        table[name] * (totals["actual"] / totals[name]).where(totals[name] > 0, 1.0)
        for name in ("predicted", "baseline")
    )
    promised, seen = predicted - baseline, table["actual"] - baseline
    if (information := float(promised @ promised)) <= 0:
        return 1.0
    slope = float(promised @ seen) / information
    scores = (promised * (seen - slope * promised)).groupby(period).sum()
    error = max(float(np.linalg.norm(scores)) / information, 0.01)
    shares = np.linspace(0, 1, 101)
    prior = np.where(shares == 1, FULL_DELIVERY, (1 - FULL_DELIVERY) / 100)
    posterior = special.softmax(np.log(prior) - ((shares - slope) / error) ** 2 / 2)
    return max(float(shares @ posterior), LEAST_DELIVERED)
