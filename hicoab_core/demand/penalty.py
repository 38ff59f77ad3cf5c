"""Choosing λ for the share model, on periods that it has not seen."""

from dataclasses import dataclass, replace

import numpy as np

from hicoab_core.arrays import Floats, Ints
from hicoab_core.demand import priors
from hicoab_core.demand.fitting import LineFitter
from hicoab_core.demand.model import LineSettings
from hicoab_core.demand.shares.likelihood import half_deviance
from hicoab_core.demand.shares.model import EncodedOffers, ShareModel
from hicoab_core.features.offers import Offers
from hicoab_core.sales.history import SalesHistory


@dataclass(frozen=True, eq=False)
class PenaltySearch:
    """Held-out deviance for each unit sold, and rank, at each of `priors.PENALTY_MULTIPLES`.

    `shares` is the best of the fits, and `penalty` its λ rescaled to all of the offers searched.
    """

    deviances: Floats
    ranks: Ints
    shares: ShareModel
    penalty: float

    @classmethod
    def run(
        cls, history: SalesHistory, offers: Offers, settings: LineSettings, held_out: Ints
    ) -> "PenaltySearch":
        held = np.isin(offers.period, held_out)
        fitter = LineFitter(history, offers.take(~held), settings)
        test = EncodedOffers(fitter.frame, history, offers.take(held))
        fitter.start()
        penalties, models, ranks = priors.PENALTY_MULTIPLES * fitter.shares.noise_penalty(), [], []
        for penalty in penalties:
            fitter.shares.refine(penalty)
            models.append(fitter.shares.model())
            ranks.append(fitter.shares.rank)
        deviances = np.array([_deviance(shares, test) for shares in models])
        best, sold = chosen_step(deviances), np.maximum(offers.units, 0)
        penalty = float(penalties[best] * np.sqrt(sold[~held].sum() / sold.sum()))
        return cls(deviances, np.array(ranks), models[best], penalty)


def chosen_step(errors: Floats) -> int:
    improvement = errors[0] - errors
    return int(np.argmax(improvement >= priors.ENOUGH_IMPROVEMENT * improvement.max()))


def _deviance(shares: ShareModel, test: EncodedOffers) -> float:
    # Without the leftover location effects, so that Θ is chosen to carry regional tastes itself.
    pull = replace(shares, local=np.zeros_like(shares.local)).pull(test)
    units = np.maximum(test.offers.units, 0)
    fitted = pull * (np.bincount(test.cell, units) / np.bincount(test.cell, pull))[test.cell]
    return 2 * half_deviance(units, fitted) / max(float(units.sum()), 1e-9)
