"""One period to plan: the demand in it, and the shop as it stands."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.demand.gain import Gain, GainModel
from hicoab_core.demand.market import Market
from hicoab_core.demand.plan_checks import claim_of, interval_check, straying_check
from hicoab_core.demand.price_checks import price_checks
from hicoab_core.evidence.fit import Fit, FitInputs
from hicoab_core.evidence.verdict import Assessment
from hicoab_core.features.availability import latest_shelves
from hicoab_core.features.regular_prices import todays_regular_prices
from hicoab_core.planning.margins import Effects, effects, typical_costs
from hicoab_core.planning.practical.conventions import ShopConventions
from hicoab_core.planning.practical.places import STORE_GROUPS
from hicoab_core.planning.rules import PlanSpec, Rules, require
from hicoab_core.planning.scenarios import NewProduct
from hicoab_core.planning.shop import ConfirmedChanges, RefutedMoves, Shop
from hicoab_core.planning.supply import supplied
from hicoab_core.planning.today import opening_period, shop_today
from hicoab_core.sales.history import Offers, Reward, SalesHistory, Shelves

GroupFinder = Callable[[], tuple[str, ...]]
"""Returns each location's store group. That is slow, so it is asked only where a plan needs it."""
CalendarFollower = Callable[[SalesHistory, int, Shelves, Floats], Shelves]
"""Puts a saved calendar's promotions for a period on shelves, given their regular prices."""


@dataclass(frozen=True)
class PlanInputs:
    """Every choice that a `Plan` depends on. `edited_groups` are the user's store groups."""

    fit: FitInputs
    spec: PlanSpec
    edited_groups: dict[str, tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class Stage:
    """The period to plan: its demand and its shop, which are slow to prepare and so are cached.

    `new_products` end the history's catalogue. `contexts` stands in for the period's own. Without
    `corrected`, the shelves and the calendar are read as they were for the first release's plans.
    """

    history: SalesHistory
    offers: Offers
    fit: Fit
    inputs: PlanInputs
    find_groups: GroupFinder = tuple
    refuted: RefutedMoves | None = None
    new_products: Sequence[NewProduct] = ()
    contexts: Floats | None = None
    corrected: bool = True
    confirmed: ConfirmedChanges | None = None
    sizes_guarded: bool = True
    follow_calendar: CalendarFollower | None = None

    @property
    def spec(self) -> PlanSpec:
        return self.inputs.spec

    def with_spec(self, spec: PlanSpec) -> "Stage":
        return replace(self, inputs=replace(self.inputs, spec=spec))

    @property
    def reward(self) -> Reward:
        return self.spec.aim or self.inputs.fit.reward

    @cached_property
    def period(self) -> int:
        period = self.spec.period(self.history)
        return opening_period(self.history, period) if self.corrected else period

    @cached_property
    def regular(self) -> Floats:
        return todays_regular_prices(self.history, self.offers)

    @cached_property
    def gain_model(self) -> GainModel:
        return self._gain_model(self.reward)

    @cached_property
    def markets(self) -> tuple[Market, Market]:
        """What to optimise on: in the plan's aim, which may be blended, and in profit."""
        aim = self.gain_model
        profit = aim if self.reward == "profit" else self._gain_model("profit")
        if share := self.spec.blended_cost_share:
            aim = replace(aim, known=replace(aim.known, cost=share * aim.known.cost))
        return aim.cautious, profit.cautious

    @cached_property
    def shop(self) -> Shop:
        history, offers, market = self.history, self.offers, self.gain_model.market
        if self.corrected:
            shop = shop_today(history, offers, market)
        else:
            shop = Shop.survey(history, offers, market, latest_shelves(history, offers))
        if self.follow_calendar:
            current = self.follow_calendar(history, self.period, shop.current, self.regular)
            shop = replace(shop, current=current)
        shop = replace(shop, refuted=self.refuted, confirmed=self.confirmed)
        recent = supplied(history, offers, self.period + 1 - history.period_count)[-1]
        return replace(shop, recent=recent, sizes_guarded=self.sizes_guarded)

    @cached_property
    def conventions(self) -> ShopConventions:
        return ShopConventions.of(self.history, self.offers)

    @cached_property
    def store_groups(self) -> tuple[str, ...]:
        if self.spec.group_by is not None and STORE_GROUPS not in self.spec.group_by:
            return ()
        return self.find_groups()

    def rules(self, rules: Rules) -> Rules:
        """Return the rules in force: buyers' regions share one shelf, whatever `rules` say."""
        return replace(rules, one_shelf=True) if self.history.buyer_regions else rules

    def assess(self, move: tuple[Shelves, Shelves], gain: Gain) -> Assessment:
        """Return the fit's checks that bear on a move between shelves, and the move's own."""
        straying = straying_check(self.offers, self.gain_model.market, *move)
        fitted = self.fit.assessment.about(claim_of(self.reward, *move, gain))
        # The interval rests on the fit. Where that fails, passing it would lend the gain credit.
        if fitted.verdict == "unsupported":
            return fitted.extended(straying)
        on_prices = price_checks(self.gain_model, *move, gain)
        return fitted.extended(straying, interval_check(gain), *on_prices)

    def effects(self, move: tuple[Shelves, Shelves], gain: Gain) -> Effects:
        """Return the changes in revenue, units and profit, less the optimism taken off `gain`."""
        price = np.median(self.regular, axis=0)
        found = effects(self.gain_model.market, move, price, self.trust(move, gain))
        return replace(found, **{self.reward: gain.gain})

    def trust(self, move: tuple[Shelves, Shelves], gain: Gain) -> float:
        """Return the part of the model's own gain that is left in `gain`, once optimism is off."""
        before, after = (self.gain_model.market.expected(shelves).sum() for shelves in move)
        claimed = gain.reward - gain.current_reward
        return float(np.clip(claimed / (after - before), 0, 1)) if after > before else 1.0

    def _gain_model(self, reward: Reward) -> GainModel:
        first_new = len(self.history.products) - len(self.new_products)
        new = dict(enumerate(self.new_products, start=first_new))
        prices = {at: product.price for at, product in new.items()}
        costs = {}
        if not self.history.has_costs and (self.spec.states_margin or self.spec.practical):
            regular = self.regular.copy()
            regular[:, list(prices)] = list(prices.values())
            costs = dict(enumerate(typical_costs(self.history, self.spec, regular).tolist()))
        require(
            reward == "revenue" or self.history.has_costs or bool(costs),
            "A plan for profit needs costs or a typical margin (--margin).",
        )
        costs |= {at: product.cost for at, product in new.items() if product.cost is not None}
        known = self.fit.model.conditions(self.history, self.period, prices, costs)
        known = known if self.contexts is None else replace(known, contexts=self.contexts)
        return GainModel(self.fit.model, self.history, self.period, reward, known)
