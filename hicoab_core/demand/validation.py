"""Held-out tests of the product-lines model: blocks of time, forward and one period."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from hicoab_core.arrays import Floats, Ints, numbered, sum_by
from hicoab_core.demand import priors
from hicoab_core.demand.fitter import LineFitter
from hicoab_core.demand.model import LineSettings
from hicoab_core.demand.penalty import PenaltySearch
from hicoab_core.demand.shares.model import EncodedOffers, ShareModel, nests
from hicoab_core.demand.shortcuts import penalty_multiples
from hicoab_core.demand.totals.cells import CellBuilder, ShelfTotals, control_spreads
from hicoab_core.demand.totals.model import TotalFitter
from hicoab_core.demand.totals.substitution import accounts_for
from hicoab_core.demand.totals.timeline import TimeNoise
from hicoab_core.features.categories import category_attribute
from hicoab_core.sales.history import Offers, Reward, SalesHistory

Noises = tuple[TimeNoise | None, TimeNoise | None]
"""The calendar's variances for the model and for its baseline. None has them learnt afresh."""
# The approximate leave-one-out drops every fifth period of a block at once.
INTERLEAVED_GROUPS = 5


@dataclass(frozen=True, eq=False)
class FoldTask:
    """The periods that one fold holds out, and how it is fitted.

    With `searching`, the whole path of penalties is scored on `held_out`.

    `groups` is as in `CrossValidator.holdout`, and `thinned` as in `LineFitter`.
    """

    held_out: Ints
    searching: bool = False
    groups: int = 0
    thinned: bool = False


@dataclass(frozen=True, eq=False)
class Fold:
    """A share model that saw nothing of `held_out`, not even to choose its `penalty`.

    `search` scores other penalties on `held_out`, for the final fit alone to choose from.
    """

    held_out: Ints
    shares: ShareModel
    penalty: float
    search: PenaltySearch | None = None


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A fold's predictions: of totals, `together` and `in_parts`, and of each line's `units`.

    `losses` are its errors on lines and categories, as `line_losses` gives them.
    """

    together: pd.DataFrame
    in_parts: pd.DataFrame
    units: Floats
    losses: pd.DataFrame


@dataclass(frozen=True, eq=False)
class CrossValidator:
    """Fits folds and predicts the periods that they hold out.

    With no penalty in `settings`, each fold sets one from its own noise.
    """

    history: SalesHistory
    offers: Offers
    settings: LineSettings
    reward: Reward

    def tried(self, task: FoldTask) -> tuple[Fold, HeldOut]:
        fold = self._fold(task)
        return fold, self.holdout(fold, task.groups)

    def _fold(self, task: FoldTask, start: ShareModel | None = None) -> Fold:
        held = np.isin(self.offers.period, task.held_out)
        fitter = LineFitter(self.history, self.offers.take(~held), self.settings, task.thinned)
        fitter.start(start)
        multiples = penalty_multiples(self.offers)
        last = int(np.argmax(multiples <= priors.FOLD_PENALTY_MULTIPLE))
        penalties = (multiples[: last + 1] * fitter.shares.noise_penalty()).tolist()
        if self.settings.penalty:
            penalties = [self.settings.penalty] * 2
        elif task.searching:
            search = PenaltySearch.along_path(fitter, self.offers.take(held), multiples)
            shares = search.models[last]
            return Fold(task.held_out, shares, penalties[-1], replace(search, models=()))
        fitter.shares.walk(penalties[-2:])
        return Fold(task.held_out, fitter.shares.model(), penalties[-1])

    def holdout(self, fold: Fold, groups: int = 0) -> HeldOut:
        """Predict a fold's periods all at once, and then in `groups` interleaved parts.

        For the parts only the totals are refitted; the shares stay those that saw none of the fold.
        """
        encoded = EncodedOffers(fold.shares.frame, self.history, self.offers)
        cells, pull = CellBuilder(fold.shares.frame, encoded).cells_and_pull(fold.shares)
        held = np.flatnonzero(np.isin(self.offers.period, fold.held_out))
        cell, pull, sold = encoded.cell[held], pull[held], np.maximum(self.offers.units[held], 0)
        units = pull * sum_by(cell, sold)[cell] / sum_by(cell, pull)[cell]
        together, noises = self._predictions(cells, fold.shares, fold.held_out, (None, None))
        parts = [
            self._predictions(cells, fold.shares, fold.held_out[first::groups], noises)[0]
            for first in range(min(groups, len(fold.held_out)))
        ]
        category = category_attribute(self.history) or fold.shares.nesting.attribute
        neutral = fold.shares.neutral_pull(encoded)[held]
        losses = line_losses(self.offers.take(held), nests(self.history, category), pull, neutral)
        return HeldOut(together, pd.concat(parts) if parts else together, units, losses)

    def leave_one_out(self, task: tuple[Fold, int]) -> pd.DataFrame:
        """Refit everything without one period, from the fold that has not seen it either."""
        fold, period = task
        fixed = replace(self, settings=replace(self.settings, penalty=fold.penalty))
        return self.holdout(fixed._fold(FoldTask(np.array([period])), fold.shares)).together

    @cached_property
    def _actual(self) -> Floats:
        return sum_by(self.offers.cells()[2], self.offers.rewards(self.reward))

    def _predictions(
        self, cells: ShelfTotals, shares: ShareModel, held_out: Ints, noises: Noises
    ) -> tuple[pd.DataFrame, Noises]:
        """Fit the totals without `held_out`, and return their forecasts and the baseline's."""
        held = np.isin(cells.period, held_out)
        train = cells.take(~held)
        spreads = control_spreads(shares.frame)
        accounts = accounts_for(self.history, shares.nesting)
        model_noise, blind_noise = noises
        model = TotalFitter(self.history, train, spreads, accounts).fit(model_noise)
        blind = TotalFitter(self.history, train.without_actions(), spreads).fit(blind_noise)
        # A location's first periods cannot be predicted by anyone, so they are not scored.
        scored = held & model.on_record[cells.location]
        test = cells.take(scored)
        actual = self._actual
        predicted = model.revenue(self.history, test)
        baseline = blind.revenue(self.history, test.without_actions())
        if self.reward == "profit":
            profit, revenue = (
                np.bincount(train.location, values, len(model.size))[test.location]
                for values in (actual[~held], train.revenue)
            )
            predicted = predicted * test.margin
            baseline = baseline * profit / np.maximum(revenue, 1e-9)
        table = pd.DataFrame({"period": test.period, "location": test.location})
        table = table.assign(actual=actual[scored], predicted=predicted, baseline=baseline)
        return table, (model.timeline.noise, blind.timeline.noise)


def line_losses(offers: Offers, nest: Ints, predicted: Floats, neutral: Floats) -> pd.DataFrame:
    """Return the Poisson deviance of the model and of a baseline, by `level` and `period`.

    `predicted` and `neutral` are the held-out lines' units, up to a factor shared by each cell,
    with and without their prices and promotions. `nest` is each product's category.

    Every forecast is told each shelf's total, and each line's or category's level in the periods
    held out. So season and footfall cannot count as skill: only prices, promotions and range can.
    """
    sold, pair = np.maximum(offers.units, 0), offers.pairs()
    period, location, cell = offers.cells()
    tables = [_losses("lines", offers.period, cell, pair, sold, predicted, neutral)]
    if (nests := int(nest.max()) + 1) > 1:
        keys, group = numbered(cell * nests + nest[offers.product])
        group_cell, group_nest = np.divmod(keys, nests)
        # A category's baseline follows its products' seasons, but not which of them are stocked.
        season = neutral * (np.bincount(pair)[pair] / sum_by(pair, neutral)[pair])
        tables.append(
            _losses(
                "categories",
                period[group_cell],
                group_cell,
                location[group_cell] * nests + group_nest,
                sum_by(group, sold),
                sum_by(group, predicted),
                sum_by(group, season) / np.bincount(group),
            )
        )
    return pd.concat(tables, ignore_index=True)


def _losses(
    level: str, period: Ints, cell: Ints, series: Ints, sold: Floats, model: Floats, blind: Floats
) -> pd.DataFrame:
    """Rescale both forecasts to the totals of each cell and series, and sum deviance by period."""
    periods, at = numbered(period)
    totals = [(key, sum_by(key, sold)) for key in (cell, series)]

    def deviance(forecast: Floats) -> Floats:
        for key, total in (*totals, *totals, totals[0]):
            forecast = forecast * (total / (sum_by(key, forecast) + 1e-300))[key]
        return sum_by(at, 2 * special.kl_div(sold, forecast + 1e-12))

    losses = {"loss": deviance(model), "baseline_loss": deviance(blind)}
    return pd.DataFrame({"level": level, "period": periods, **losses})
