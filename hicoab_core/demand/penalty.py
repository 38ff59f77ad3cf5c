"""Choosing λ for the share model, on periods that it has not seen."""

from dataclasses import dataclass, replace

import numpy as np

from hicoab_core.arrays import Floats, Ints
from hicoab_core.demand import priors
from hicoab_core.demand.fitter import LineFitter
from hicoab_core.demand.shares.likelihood import half_deviance
from hicoab_core.demand.shares.model import EncodedOffers, ShareModel
from hicoab_core.sales.history import Offers


@dataclass(frozen=True, eq=False)
class PenaltySearch:
    """Held-out deviance for each unit sold, and rank, at each multiple of the noise penalty.

    `models` are the fits, and `penalty` the best one's λ rescaled to the held-out offers as well.
    """

    deviances: Floats
    ranks: Ints
    models: tuple[ShareModel, ...]
    penalty: float

    @classmethod
    def along_path(cls, fitter: LineFitter, held: Offers, multiples: Floats) -> "PenaltySearch":
        """Fit at each penalty and score it on `held`, which the fresh `fitter` never saw."""
        penalties, models, ranks = multiples * fitter.shares.noise_penalty(), [], []
        for multiple, penalty in zip(multiples, penalties, strict=True):
            fitter.shares.refine(penalty, passing=multiple > priors.FOLD_PENALTY_MULTIPLE)
            models.append(fitter.shares.model())
            ranks.append(fitter.shares.rank)
        test = EncodedOffers(fitter.frame, fitter.history, held)
        deviances = np.array([_deviance(shares, test) for shares in models])
        seen, unseen = (np.maximum(offers.units, 0).sum() for offers in (fitter.offers, held))
        penalty = float(penalties[chosen_step(deviances)] * np.sqrt(seen / (seen + unseen)))
        return cls(deviances, np.array(ranks), tuple(models), penalty)


def chosen_step(errors: Floats) -> int:
    """Return the position of the largest penalty that wins nearly all of the best improvement."""
    improvement = errors[0] - errors
    return int(np.argmax(improvement >= priors.ENOUGH_IMPROVEMENT * improvement.max()))


def _deviance(shares: ShareModel, test: EncodedOffers) -> float:
    """Return the Poisson deviance of the shares on `test`, for each unit sold."""
    # Without the leftover location effects, so that Θ is chosen to carry regional tastes itself.
    pull = replace(shares, local=np.zeros_like(shares.local)).pull(test)
    units = np.maximum(test.offers.units, 0)
    fitted = pull * (np.bincount(test.cell, units) / np.bincount(test.cell, pull))[test.cell]
    return 2 * half_deviance(units, fitted) / max(float(units.sum()), 1e-9)
