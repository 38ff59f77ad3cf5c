"""How much of a product's or location's recent surprise will last."""

import numpy as np

from hicoab_core.arrays import Floats, Ints
from hicoab_core.demand import priors

# A block with this share of the typical weight has its mean shrunk by half.
THIN_BLOCK = 0.2


def lasting_deviation(
    period: Ints, key: Ints, key_count: int, residual: Floats, weight: Floats
) -> Floats:
    """Return each key's mean residual in the last block of time, shrunk by its autocorrelation."""
    first, span = period.min(), int(np.ptp(period)) + 1
    blocks = min(priors.DRIFT_BLOCKS, span)
    slot = (period - first).astype(np.int64) * blocks // span * key_count + key
    weights = np.bincount(slot, weight, blocks * key_count).reshape(blocks, key_count)
    sums = np.bincount(slot, weight * residual, blocks * key_count).reshape(blocks, key_count)
    thin = THIN_BLOCK * np.median(weights[weights > 0])
    means = np.clip(sums / (weights + thin), -priors.LARGEST_DRIFT, priors.LARGEST_DRIFT)
    trust = (weights / (weights + thin))[1:]
    earlier = float((trust * means[:-1] ** 2).sum())
    if earlier == 0:
        return np.zeros(key_count)
    return np.clip((trust * means[:-1] * means[1:]).sum() / earlier, 0, 1) * means[-1]
