"""The work that the fit of a large history leaves out, to keep its time and memory in bounds."""

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.demand import priors
from hicoab_core.sales.history import Offers

# Beyond this many lines, one step of the solver costs enough to be worth saving.
MANY_LINES = 200_000
LARGE_DRAW_STEPS = 10
# The folds of a large history fit their shares on one cell in this many.
THINNING = 3
# A history with more lines is validated, and its price evidence read, on a sample of locations.
MOST_SAMPLED_LINES = 1_500_000
# Only a few numbers are learnt of borrowing and of complements, and this many lines are enough.
FEW_LINES = 100_000
# With this many locations, others stand in well for any that is left out.
FEWEST_SAMPLED_LOCATIONS = 12


def is_large(offers: Offers) -> bool:
    """Whether a fit of `offers` takes the shortcuts that docs/methods/model.md lists."""
    return len(offers) > MANY_LINES


def penalty_multiples(offers: Offers) -> Floats:
    """Return the penalties to try on `offers`, largest first, as multiples of the noise's."""
    multiples = priors.PENALTY_MULTIPLES
    # The factors below the noise are many, and slow to fit.
    return multiples[multiples >= 1] if is_large(offers) else multiples


def sampled_lines(offers: Offers, most: int | None = None) -> Bools:
    """Mark all lines, or in a huge history those of locations spread evenly from small to large."""
    lines = np.bincount(offers.location)
    by_size = np.argsort(lines, kind="stable")[np.count_nonzero(lines == 0) :]
    count = max(
        len(by_size) * (most or MOST_SAMPLED_LINES) // len(offers), FEWEST_SAMPLED_LOCATIONS
    )
    count = min(count, len(by_size))
    chosen = np.zeros(len(lines), dtype=bool)
    chosen[by_size[(2 * np.arange(count) + 1) * len(by_size) // (2 * count)]] = True
    return chosen[offers.location]
