"""The work that the fit of a large history leaves out, to keep its time and memory in bounds."""

from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.demand import priors
from hicoab_core.demand.shares.fitting import STEPS_PER_ROUND
from hicoab_core.sales.offers import Offers

# Beyond this many lines, one step of the solver costs enough to be worth saving.
MANY_LINES = 200_000
STEPS_OF_A_LARGE_DRAW = 10
# A history with more lines is validated, and its price evidence read, on a sample of locations.
MOST_SAMPLED_LINES = 1_500_000
# One share is all that is learnt of borrowing, and this many lines are enough for it.
BORROWING_LINES = 100_000
# With this many locations, others stand in well for any that is left out.
FEWEST_SAMPLED_LOCATIONS = 12


@dataclass(frozen=True, eq=False)
class Shortcuts:
    """How much work each stage of a fit does. The defaults take no shortcut.

    Attributes
    ----------
    penalty_multiples
        The penalties to try, as multiples of the one that would silence pure noise.
    draw_steps
        The most steps that the solver takes for one bootstrap draw.
    mirrored_draws
        How many draws are mirror images of fitted ones. With many lines a draw is nearly linear
        in its weights, so its mirror image about the fit is a draw too.
    outer_blocks_choose_penalty
        Whether only the first and last held-out blocks score the penalties.
    thinned_folds
        Whether a fold fits its shares on every other cell only.
    reuses_earlier_fit
        Whether a refit keeps the earlier priors, nests, price readings and placebo, and shifts
        each draw's totals without refitting them.
    """

    penalty_multiples: tuple[float, ...] = tuple(priors.PENALTY_MULTIPLES.tolist())
    draw_steps: int = STEPS_PER_ROUND
    mirrored_draws: int = 0
    outer_blocks_choose_penalty: bool = False
    thinned_folds: bool = False
    reuses_earlier_fit: bool = False

    @classmethod
    def of(cls, offers: Offers) -> "Shortcuts":
        if len(offers) <= MANY_LINES:
            return cls()
        return cls(
            # The factors below the noise are many, and slow to fit.
            penalty_multiples=tuple(m for m in cls.penalty_multiples if m >= 1),
            draw_steps=STEPS_OF_A_LARGE_DRAW,
            mirrored_draws=priors.BOOTSTRAP_DRAWS // 2,
            outer_blocks_choose_penalty=True,
            thinned_folds=len(np.unique(offers.location)) >= FEWEST_SAMPLED_LOCATIONS,
            reuses_earlier_fit=True,
        )


def penalty_multiples(offers: Offers) -> Floats:
    """Return the penalties to try on `offers`, largest first, as multiples of the noise's."""
    return np.array(Shortcuts.of(offers).penalty_multiples)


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
