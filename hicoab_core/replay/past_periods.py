"""Past periods as a planner would have met them: what was run, what it cost, and the market."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.demand.gain import GainModel
from hicoab_core.demand.lines import LineEncoder
from hicoab_core.demand.market import Market
from hicoab_core.demand.model import LineModel
from hicoab_core.planning.margins import typical_costs
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.planning.shop import Shop
from hicoab_core.planning.supply import supplied
from hicoab_core.sales.history import PERIODS_PER_YEAR, Offers, Reward, Shelves

# Contexts are encoded for this many periods together, which costs little more than for one.
PERIODS_AT_ONCE = 32
# Doubt about the model is much the same in every period, so it is measured in only a few.
DOUBT_PERIODS = 2


def doubt_periods(periods: Ints) -> list[int]:
    """Return the periods in which to measure doubt: the middles of equal stretches."""
    middles = np.linspace(0, len(periods) - 1, 2 * DOUBT_PERIODS + 1)[1::2]
    return np.unique(periods[middles.astype(int)]).tolist()


@dataclass(frozen=True, eq=False)
class PastPeriod:
    """One period of history. `shop` has its shelves, supply and costs.

    `regular` holds its prices without any temporary cut. `missing` marks the lines that were on
    offer within the month before, but not in this period.
    """

    period: int
    shop: Shop
    regular: Floats
    sales: Offers
    missing: Bools


@dataclass(frozen=True, eq=False)
class PastPeriods:
    """The shop in any past period: its catalogue, costs and shelves, but not its shoppers.

    Where the file has no costs, they follow from the margins in `spec`. `encoder` knows how the
    level of prices has moved.
    """

    shop: Shop
    offers: Offers
    spec: PlanSpec
    encoder: LineEncoder

    def at(self, period: int) -> PastPeriod:
        """Return a period. A line not stocked then takes its product's middle price and cost."""
        start, end = np.searchsorted(self.offers.period, [period, period + 1])
        run, latest = self.offers.take(slice(start, end)), self.shop.current
        line = run.location, run.product
        regular, cost = (np.tile(m[period], (len(latest.offered), 1)) for m in self._middles)
        offered, price = np.zeros_like(latest.offered), regular.copy()
        levers = np.zeros_like(latest.levers) + self.shop.promotions.resting
        offered[line], price[line], levers[line] = True, run.price, run.levers
        regular[line], cost[line] = run.regular, np.where(np.isnan(run.cost), cost[line], run.cost)
        level, known = float(self.encoder.price_level(period)), self.shop.on_record
        if not self._costed:
            cost[:, known] = typical_costs(self.shop.history, self.spec, regular)[known]
        shop = replace(
            self.shop,
            current=Shelves(offered, price, levers),
            incumbent=offered,
            recent=self._supplied[period],
            usual_price=level * self.shop.usual_price,
            price_low=level * self.shop.price_low,
            price_high=level * self.shop.price_high,
            band_centre=self._band_centre(regular, level),
            cost=np.where(np.isnan(cost), self._other_costs, cost),
        )
        month = round(PERIODS_PER_YEAR[shop.history.period_length] / 12)
        lately = slice(np.searchsorted(self.offers.period, period - month), start)
        missing = np.zeros_like(offered)
        missing[self.offers.location[lately], self.offers.product[lately]] = True
        return PastPeriod(period, shop, regular, run, missing & ~offered)

    def _band_centre(self, regular: Floats, level: float) -> Floats | None:
        """Return the middle of a period's price band: its regular price, wherever today's is."""
        centre, lines = self.shop.band_centre, self.encoder
        if centre is None or lines.band_centre is None or lines.band_centre.shape != centre.shape:
            return centre
        return np.where(lines.band_centre == lines.regular_price, regular, level * centre)

    @cached_property
    def _costed(self) -> bool:
        return self.shop.history.has_costs

    @cached_property
    def _other_costs(self) -> Floats:
        """The costs of products with none on record, such as a scenario's new ones."""
        shop = self.shop
        assumed = typical_costs(shop.history, self.spec, shop.usual_price[None])
        return np.where(np.isnan(shop.cost), assumed, shop.cost)

    @cached_property
    def _supplied(self) -> Bools:
        """What could be had, shape (periods, products). A scenario's new products always could."""
        return supplied(self.shop.history, self.offers) | ~self.shop.on_record

    @cached_property
    def _middles(self) -> tuple[Floats, Floats]:
        """Regular prices and costs (periods, products), carried over gaps in a product's life."""
        offers, history = self.offers, self.shop.history

        def middle(values: Floats) -> pd.DataFrame:
            groups = pd.Series(values).groupby([offers.period, offers.product])
            table = groups.quantile(0.5, interpolation="lower").unstack()
            whole = table.reindex(range(history.period_count), columns=range(len(history.products)))
            return whole.ffill().bfill()

        regular = middle(offers.regular).fillna(pd.Series(self.shop.usual_price))
        return regular.to_numpy(float), middle(offers.cost).to_numpy(float)


class Markets:
    """One model's market in any period. Products that it has not seen take the shop's price."""

    def __init__(self, model: LineModel, shop: Shop, reward: Reward) -> None:
        self._model, self._history, self.reward = model, shop.history, reward
        seen = np.flatnonzero(~np.isnan(model.shares.frame.lines.usual_price))
        unseen = np.setdiff1d(np.arange(len(shop.usual_price)), seen)
        prices = dict(zip(unseen.tolist(), shop.usual_price[unseen], strict=True))
        self._known = model.conditions(shop.history, 0, prices)
        self._contexts: dict[int, Floats] = {}

    def gain_model(self, then: PastPeriod, reward: Reward | None = None) -> GainModel:
        model, history, period = self._model, self._history, then.period
        if period not in self._contexts:
            periods, locations = np.indices((PERIODS_AT_ONCE, len(history.locations)))
            encoded = model.context_encoder.encode(
                history, period + periods.ravel(), locations.ravel()
            )
            self._contexts = dict(enumerate(np.split(encoded, PERIODS_AT_ONCE), start=period))
        known = replace(self._known, contexts=self._contexts[period], cost=then.shop.cost)
        return GainModel(model, history, period, reward or self.reward, known)

    def at(self, then: PastPeriod) -> Market:
        return self.gain_model(then).market

    def to_choose_on(self, then: PastPeriod, reward: Reward | None = None) -> Market:
        """Return the market that is cautious about any move from the period's regular prices."""
        gain_model = self.gain_model(then, reward)
        return replace(gain_model, known=replace(gain_model.known, regular=then.regular)).cautious
