"""Fitting the product-lines model to one set of offers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from hicoab_core.arrays import Bools, sum_by
from hicoab_core.demand import priors
from hicoab_core.demand.borrowing import Borrowing
from hicoab_core.demand.lasting import Correction, Untried, typical_elasticity
from hicoab_core.demand.lines import LineEncoder
from hicoab_core.demand.model import LineModel, LineSettings
from hicoab_core.demand.price_readings import PriceReadings, weigh_sources
from hicoab_core.demand.price_sources import estimate_sources
from hicoab_core.demand.randomised import RandomisedTest, revised_by
from hicoab_core.demand.shares.fitting import STEPS_PER_ROUND, ShareFitter
from hicoab_core.demand.shares.likelihood import UnitsFit
from hicoab_core.demand.shares.model import EncodedOffers, LineFrame, ShareModel
from hicoab_core.demand.shortcuts import (
    FEW_LINES,
    LARGE_DRAW_STEPS,
    THINNING,
    is_large,
    sampled_lines,
)
from hicoab_core.demand.tested_slopes import measured_slopes, share_of_history
from hicoab_core.demand.totals.cells import CellBuilder, control_spreads
from hicoab_core.demand.totals.model import TotalFitter
from hicoab_core.demand.totals.substitution import accounts_for
from hicoab_core.errors import InputError
from hicoab_core.features.categories import follows_categories
from hicoab_core.features.contexts import ContextEncoder
from hicoab_core.lowrank.folds import block_bootstrap_weights
from hicoab_core.sales.history import Offers, SalesHistory


class LineFitter:
    """Fits the model to `offers` alone, so that a fold sees nothing of the periods held out."""

    def __init__(
        self, history: SalesHistory, offers: Offers, settings: LineSettings, thinned: bool = False
    ) -> None:
        """With `thinned`, only one cell in `THINNING` is fitted, spread over periods and places."""
        if not (offers.units > 0).any():
            raise InputError(
                "Nothing was sold over a long stretch of this history, so it cannot be fitted. "
                "Keep to the dates on which the shop traded."
            )
        lines = LineEncoder.learn(history, settings.lines, offers)
        contexts = replace(settings.contexts, drop_first=False)
        encoder = ContextEncoder.learn(history, contexts, offers.period)
        self.frame = LineFrame.learn(lines, encoder, history, offers)
        if thinned:
            offers = offers.take(_thinned(offers))
        self.history, self.offers = history, offers
        self.encoded = EncodedOffers(self.frame, history, offers)
        self.shares = ShareFitter(self.frame, self.encoded)

    @cached_property
    def builder(self) -> CellBuilder:
        return CellBuilder(self.frame, self.encoded)

    def start(self, warm: ShareModel | None = None) -> bool:
        """Start from `warm` if its columns are the same, and say whether they were."""
        if warm is None or not self.frame.continues(warm.frame):
            self.shares.start_cold()
            return False
        self.shares.start_from(warm.widened(len(self.history.products)))
        return True

    def total_fitter(self, shares: ShareModel) -> TotalFitter:
        cells, accounts = self.builder.cells(shares), accounts_for(self.history, shares.nesting)
        return TotalFitter(self.history, cells, control_spreads(self.frame), accounts)

    def model(self, settings: LineSettings) -> LineModel:
        """The model at the share fitter's present state."""
        shares = self.shares.model()
        totals = self.total_fitter(shares).fit(delivered=settings.delivered)
        cost = pd.DataFrame(self.offers.latest(self.offers.cost, self.history))
        return LineModel(settings, shares, totals, cost.fillna(cost.median()).to_numpy())

    def corrected(
        self,
        model: LineModel,
        tests: Sequence[RandomisedTest] = (),
        readings: PriceReadings | None = None,
        additions: priors.Normal | None = None,
    ) -> LineModel:
        """Return `model` with the `Correction` that turns its forecast into the lasting response.

        `model` must be this fitter's present one. Each of its draws takes its own quantile of the
        response to price and of the shortfall. `readings` of price are made afresh unless they are
        given. `additions` is how far real additions fell short of their forecasts, in logs.
        """
        shares, offers = model.shares, self.offers
        fit = UnitsFit(self.shares.likelihood.units, self.shares.fitted_units(shares))
        sold = sum_by(offers.product, fit.sold, len(self.history.products)) + 1e-9
        modelled = [typical_elasticity(m.shares, self.encoded, sold) for m in (model, *model.draws)]
        readings = readings or self._price_readings(shares, fit, modelled[0])
        untried = Untried.learn(shares, self.encoded, *fit)
        untried = untried.revised(additions) if additions else untried
        strata = (np.arange(len(model.draws)) + 0.5) / len(model.draws)
        for_price, for_range = (
            np.append(0.5, np.random.default_rng(n).permutation(strata)) for n in (0, 1)
        )
        shortfalls = untried.shortfall + untried.shortfall_sd * special.ndtri(for_range)
        # Held-out blocks understate the response, so a plan's claim undoes their scaling of it.
        restored = 1 / max(model.settings.delivered, 1e-9)
        # A category grows on a cut partly by what is bought ahead, which no lasting price wins.
        # That part is uncertain, so the draws take from none of it to twice as much.
        borrowed = np.zeros(len(modelled))
        if model.borrowing and follows_categories(self.history, shares.nesting.attribute):
            borrowed = np.minimum(2 * for_range * model.borrowing.own, 1)
        corrections, trusted, slopes = [], 1.0, [None] * len(modelled)
        if tests and offers.randomised.any():
            trusted = share_of_history(self.encoded, fit.fitted)
            typical = readings.elasticity if readings else modelled[0]
            plain = Correction(modelled[0], typical, 0.0, model.totals.response, trusted)
            lasting = plain.shares(shares, untried.pairs)
            slopes = list(measured_slopes(shares, lasting, self.encoded, fit, len(model.draws)))
        for at, one in enumerate((model, *model.draws)):
            elasticity = readings.at(for_price[at]) if readings else modelled[at]
            correction = Correction(
                modelled[at],
                elasticity,
                float(shortfalls[at]),
                one.totals.lasting_response(restored),
                trusted,
                slopes[at],
                one.shares.nesting.independence * (1 - float(borrowed[at])),
                float(borrowed[at]),
            )
            for test in tests:
                so_far = replace(one, untried=untried, correction=correction, draws=())
                market = so_far.market(self.history, int(np.median(test.periods)), "revenue")
                correction = replace(correction, response=revised_by(test, market))
            corrections.append(correction)
        draws = (
            replace(d, correction=c) for d, c in zip(model.draws, corrections[1:], strict=True)
        )
        inferred = max(1 - len(self.history.lines) / len(offers), 0.0)
        interval = model.settings.interval
        doubt = float(np.hypot(interval.form_doubt, priors.INFERRED_OFFER_DOUBT * inferred))
        return replace(
            model,
            settings=replace(model.settings, interval=replace(interval, form_doubt=doubt)),
            draws=tuple(draws),
            price_readings=readings,
            untried=untried,
            correction=corrections[0],
        )

    def borrowing(self, model: LineModel) -> Borrowing | None:
        """Estimate how much of a promotion is bought ahead. None where nothing was promoted."""
        offers = self.offers.take(sampled_lines(self.offers, FEW_LINES))
        if not (offers.cut.any() or offers.levers.any()):
            return None
        undipped, extra = model.promoted_units(self.history, offers)
        encoded = EncodedOffers(self.frame, self.history, offers)
        return Borrowing.learn(encoded, model.shares.nesting.attribute, undipped, extra)

    def _price_readings(
        self, shares: ShareModel, fit: UnitsFit, modelled: float
    ) -> PriceReadings | None:
        read, rows = self.encoded, sampled_lines(self.offers)
        if not (rows.all() or self.offers.randomised.any()):
            read = EncodedOffers(self.frame, self.history, self.offers.take(rows))
            fit = UnitsFit(fit.sold[rows], fit.fitted[rows])
        sources = estimate_sources(shares, read, *fit)
        return weigh_sources(sources, modelled, shares.nesting.independence)

    def draw(self, model: LineModel, seed: tuple[int, int]) -> LineModel:
        """Refit the shares to reweighted blocks of time. The totals keep their own posterior."""
        weights = block_bootstrap_weights(self.encoded.cell_period, np.random.default_rng(seed))
        fitter = self.shares.reweighted(weights[self.encoded.cell])
        steps = LARGE_DRAW_STEPS if is_large(self.offers) else STEPS_PER_ROUND
        if model.shares.nesting.attribute is not None:
            fitter.descend(model.settings.penalty, steps // 4)
            fitter.revise_nesting()
            steps -= steps // 4
        fitter.descend(model.settings.penalty, steps)
        return self._with_shares(model, fitter.model())

    def carried(self, model: LineModel, pair: tuple[LineModel, LineModel]) -> LineModel:
        """Return a draw that differs from `model` as the second of `pair` does from the first."""
        shares = model.shares.shifted(pair[0].shares, pair[1].shares)
        totals = model.totals.shifted(pair[0].totals, pair[1].totals)
        if totals is None or not is_large(self.offers):
            return self._with_shares(model, shares)
        return LineModel(model.settings, shares, totals, model.cost)

    def _with_shares(self, model: LineModel, shares: ShareModel) -> LineModel:
        """A draw of `model`, with its totals refitted to these shares."""
        totals = self.total_fitter(shares).fit(
            model.totals.timeline.noise, model.settings.delivered
        )
        return LineModel(model.settings, shares, totals, model.cost)


def fit_lines(
    history: SalesHistory, offers: Offers, settings: LineSettings, warm: LineModel | None = None
) -> LineModel:
    """One fit at `settings.penalty`, with no validation or draws. It is corrected if `warm` was."""
    fitter = LineFitter(history, offers, settings)
    if not fitter.start(warm.shares if warm else None):
        fitter.shares.refine(settings.penalty)
    fitter.shares.refine(settings.penalty)
    model = fitter.model(settings)
    return fitter.corrected(model) if warm and warm.correction else model


def _thinned(offers: Offers) -> Bools:
    """Mark one cell in `THINNING`, in diagonals across periods and locations."""
    place = np.cumsum(np.bincount(offers.location) > 0)[offers.location]
    return (offers.period + place) % THINNING == 0
