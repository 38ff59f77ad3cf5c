"""The fitted product-lines model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hicoab_core.arrays import Floats, sum_by
from hicoab_core.demand import priors
from hicoab_core.demand.borrowing import Borrowing, unpromoted
from hicoab_core.demand.lasting import Correction, Untried
from hicoab_core.demand.lines import LineSpec
from hicoab_core.demand.market import Conditions, Market
from hicoab_core.demand.price_readings import PriceReadings
from hicoab_core.demand.shares.model import EncodedOffers, ShareModel, nests
from hicoab_core.demand.totals.cells import CellBuilder
from hicoab_core.demand.totals.model import TotalModel
from hicoab_core.features.columns import Column
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.features.contexts import CONSTANT, ContextEncoder
from hicoab_core.sales.history import Offers, Reward, SalesHistory


@dataclass(frozen=True)
class LineSettings:
    """What a fit of the product-lines model was asked for.

    `penalty` is λ for each unit sold, with both sides of Θ whitened. `delivered` scales a forecast
    total's response to its shelf, where held-out periods showed less of it.
    """

    lines: LineSpec
    contexts: ContextSpec
    penalty: float
    delivered: float = 1.0
    interval: priors.IntervalSettings = priors.INTERVAL


@dataclass(frozen=True, eq=False)
class LineModel:
    """Shares of a shelf, and the shelf's total.

    `cost` is the latest unit cost by location and product. `prices_move` is false where history
    does not show shoppers answering to price. `draws` are block-bootstrap refits, of which the last
    `mirrored` are only mirror images of others.
    As it stands the model forecasts. With its `correction` it is `settled`, and that is what plans.
    """

    settings: LineSettings
    shares: ShareModel
    totals: TotalModel
    cost: Floats
    prices_move: bool = True
    draws: tuple["LineModel", ...] = ()
    price_readings: PriceReadings | None = None
    untried: Untried | None = None
    correction: Correction | None = None
    mirrored: int = 0
    borrowing: Borrowing | None = None

    @cached_property
    def settled(self) -> "LineModel":
        """The model of shelves held for a while. Its draws span the readings of price."""
        if self.correction is None or self.untried is None:
            return self
        draws = tuple(replace(draw, untried=self.untried).settled for draw in self.draws)
        shares = self.correction.shares(self.shares, self.untried.pairs)
        totals = self.totals.responding(self.correction.response)
        return replace(self, shares=shares, totals=totals, draws=draws, correction=None)

    @property
    def theta(self) -> Floats:
        """Θ, in log utility. Product levels are the baseline's, so they are left out."""
        coefficients = self.shares.coefficients.copy()
        coefficients[:, 0, 0] = 0.0
        return coefficients.reshape(-1, coefficients.shape[2])

    @property
    def context_encoder(self) -> ContextEncoder:
        return self.shares.frame.contexts

    @property
    def context_columns(self) -> tuple[Column, ...]:
        frame = self.shares.frame
        return (CONSTANT, *(frame.contexts.columns[at] for at in frame.context_positions))

    def expected(self, history: SalesHistory, offers: Offers, reward: Reward) -> Floats:
        """The expected reward of each of `offers.cells()`. A new location is of average size."""
        encoded = EncodedOffers(self.shares.frame, history, offers)
        cells = CellBuilder(self.shares.frame, encoded).cells(self.shares)
        return self.totals.revenue(history, cells) * (cells.margin if reward == "profit" else 1)

    def expected_units(self, history: SalesHistory, offers: Offers) -> Floats:
        """Return each line's expected units, less those bought ahead on its earlier promotions.

        Only promotions among `offers` count, so include the periods just before those wanted.
        A fit with no `borrowing` reads the dip from `offers.earlier_cuts` instead.
        """
        if self.borrowing is None:
            return self._line_units(history, offers)
        undipped, extra = self.promoted_units(history, offers)
        return undipped - self.borrowing.dip(history, offers, undipped, extra)

    def undipped_units(self, history: SalesHistory, offers: Offers) -> Floats:
        """Return each line's expected units if nothing had been bought ahead."""
        return self._line_units(history, replace(offers, earlier_cuts=0 * offers.earlier_cuts))

    def promoted_units(self, history: SalesHistory, offers: Offers) -> tuple[Floats, Floats]:
        """Return `undipped_units`, and what promotions add to those of the lines promoted."""
        undipped = self.undipped_units(history, offers)
        extra = np.maximum(undipped - self.undipped_units(history, unpromoted(offers)), 0)
        return undipped, extra * ((offers.cut < 0) | offers.levers.any(axis=1))

    def _line_units(self, history: SalesHistory, offers: Offers) -> Floats:
        encoded = EncodedOffers(self.shares.frame, history, offers)
        cells, pull = CellBuilder(self.shares.frame, encoded).cells_and_pull(self.shares)
        scale = self.totals.revenue(history, cells) / sum_by(encoded.cell, pull * offers.price)
        return pull * scale[encoded.cell]

    def simulate(self, history: SalesHistory, offers: Offers, rng: np.random.Generator) -> Offers:
        """`offers` with outcomes drawn from this model, as noisy as those it was fitted on."""
        period, location, cell = offers.cells()
        periods, period = np.unique(period, return_inverse=True)
        shock = self.totals.timeline.noise.shock
        spread = self.totals.cell_spread[self.totals.slot(location)]
        noise = shock * rng.standard_normal(len(periods))[period] + rng.normal(0, spread)
        mean = self._line_units(history, offers) * np.exp(noise - (shock**2 + spread**2) / 2)[cell]
        # The lines' own noise only moves sales between them, so each cell keeps its revenue.
        split = rng.gamma(mean / self.shares.dispersion) + 1e-12 * mean
        revenue, drawn = (sum_by(cell, each * offers.price) for each in (mean, split))
        units = split * (revenue / drawn)[cell]
        return replace(offers, units=units, revenue=units * offers.price)

    def market(self, history: SalesHistory, period: int, reward: Reward) -> Market:
        known = self.conditions(history, period)
        return Market((self.settled.shares, self.settled.totals), history, period, reward, known)

    def conditions(
        self,
        history: SalesHistory,
        period: int,
        new_prices: dict[int, float] | None = None,
        new_costs: dict[int, float] | None = None,
    ) -> Conditions:
        """Return what the market of `period` takes as given.

        `new_prices` and `new_costs` describe products that `history` has gained since the fit.

        Products with no history take the typical price range and, if given no cost, margin.
        """
        lines, location = self.shares.frame.lines, np.arange(len(history.locations))
        new_prices = new_prices or {}
        new = np.array(list(new_prices), dtype=int), np.array(list(new_prices.values()))
        usual = lines.usual_prices(history, *new)

        def bound(seen: Floats) -> Floats:
            bounds = usual * np.nanmedian(seen / lines.usual_price)
            bounds[: len(seen)] = np.where(np.isnan(seen), bounds[: len(seen)], seen)
            return bounds if self.prices_move else usual

        cost = np.full((len(location), len(usual)), np.nan)
        cost[: len(self.cost), : self.cost.shape[1]] = self.cost
        if not np.isnan(cost).all():
            cost = np.where(np.isnan(cost), usual * np.nanmedian(cost / usual), cost)
        for product, unit_cost in (new_costs or {}).items():
            cost[:, product] = unit_cost
        return Conditions(
            usual_price=usual,
            price_low=bound(lines.price_low),
            price_high=bound(lines.price_high),
            cost=cost,
            contexts=self.context_encoder.encode(history, np.full(len(location), period), location),
            traits=lines.product_traits(history, usual),
            nest=nests(history, self.shares.nesting.attribute),
        )
