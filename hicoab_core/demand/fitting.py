"""Fitting the product-lines model to one set of offers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.demand.lines import LineEncoder
from hicoab_core.demand.model import LineModel, LineSettings
from hicoab_core.demand.shares.fitting import ShareFitter
from hicoab_core.demand.shares.model import EncodedOffers, LineFrame, ShareModel
from hicoab_core.demand.totals.model import CellBuilder, TotalFitter, control_spreads
from hicoab_core.errors import InputError
from hicoab_core.features.contexts import ContextEncoder
from hicoab_core.features.offers import Offers
from hicoab_core.model.folds import block_bootstrap_weights
from hicoab_core.sales.history import SalesHistory


class LineFitter:
    """Everything here is learnt from `offers` alone, so a fold sees nothing of its holdout."""

    def __init__(self, history: SalesHistory, offers: Offers, settings: LineSettings) -> None:
        if not (offers.units > 0).any():
            raise InputError(
                "Nothing was sold over a long stretch of this history, so it cannot be fitted. "
                "Keep to the dates on which the shop traded."
            )
        self.history, self.offers = history, offers
        lines = LineEncoder.learn(history, settings.lines, offers)
        contexts = replace(settings.contexts, drop_first=False)
        encoder = ContextEncoder.learn(history, contexts, offers.period)
        self.frame = LineFrame.learn(lines, encoder, history, offers)
        self.encoded = EncodedOffers(self.frame, history, offers)
        self.shares = ShareFitter(self.frame, self.encoded)
        self.builder = CellBuilder(self.frame, self.encoded)

    def start(self, warm: ShareModel | None = None) -> bool:
        """Start from `warm` if its columns are the same, and say whether they were."""
        shape = (*self.shares.variances.shape, self.encoded.design.contexts.shape[1])
        if warm is None or warm.coefficients.shape != shape:
            self.shares.start_cold()
            return False
        self.shares.start_from(warm)
        return True

    def total_fitter(self, shares: ShareModel) -> TotalFitter:
        cells = self.builder.cells(shares)
        return TotalFitter(self.history, cells, control_spreads(self.frame))

    def model(self, settings: LineSettings) -> LineModel:
        """The model at the share fitter's present state."""
        shares = self.shares.model()
        totals = self.total_fitter(shares).fit(delivered=settings.delivered)
        return LineModel(settings, shares, totals, _latest_costs(self.history, self.offers))

    def draw(self, model: LineModel, seed: tuple[int, int]) -> LineModel:
        """Refit the shares to reweighted blocks of time. The totals keep their own posterior."""
        weights = block_bootstrap_weights(self.encoded.cell_period, np.random.default_rng(seed))
        self.shares.start_from(model.shares, weights[self.encoded.cell])
        self.shares.descend(model.settings.penalty)
        if model.shares.nesting.attribute is not None:
            self.shares.revise_nesting()
            self.shares.descend(model.settings.penalty)
        shares = self.shares.model()
        totals = self.total_fitter(shares).fit(
            model.totals.timeline.noise, model.settings.delivered
        )
        return LineModel(model.settings, shares, totals, model.cost)


def fit_lines(
    history: SalesHistory, offers: Offers, settings: LineSettings, warm: LineModel | None = None
) -> LineModel:
    """One fit at `settings.penalty`, with no validation or draws."""
    fitter = LineFitter(history, offers, settings)
    if not fitter.start(warm.shares if warm else None):
        fitter.shares.refine(settings.penalty)
    fitter.shares.refine(settings.penalty)
    return fitter.model(settings)


def _latest_costs(history: SalesHistory, offers: Offers) -> Floats:
    """Each product's latest cost at each location, else its typical latest cost elsewhere."""
    cost = np.full((len(history.locations), len(history.products)), np.nan)
    if np.isnan(offers.cost).all():
        return cost
    latest = pd.Series(offers.cost).groupby([offers.location, offers.product]).last()
    cost[latest.index.get_level_values(0), latest.index.get_level_values(1)] = latest
    table = pd.DataFrame(cost)
    return table.fillna(table.median()).to_numpy()
