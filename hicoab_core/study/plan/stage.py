"""One period to plan: the demand in it, and the shop as it stands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.demand.gain import Gain, Outlook
from hicoab_core.demand.market import Market
from hicoab_core.demand.plan_checks import plan_checks
from hicoab_core.demand.price_checks import price_checks
from hicoab_core.evidence.verdict import Assessment
from hicoab_core.features.availability import latest_shelves
from hicoab_core.features.offers import Offers
from hicoab_core.features.regular_prices import todays_regular_prices
from hicoab_core.features.shelves import Shelves
from hicoab_core.planning.margins import Effects, effects, typical_costs
from hicoab_core.planning.practical.customs import Customs
from hicoab_core.planning.practical.places import STORE_GROUPS
from hicoab_core.planning.rules import PlanSpec, Rules, require
from hicoab_core.planning.scenarios import NewProduct
from hicoab_core.planning.shop import ConfirmedChanges, RefutedMoves, Shop
from hicoab_core.planning.today import opening_period, shop_today
from hicoab_core.sales.history import Reward, SalesHistory
from hicoab_core.study.factors.groups import location_groups
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.results import Fit


@dataclass(frozen=True, eq=False)
class Stage:
    """What is slow to prepare, and stays the same as shelves and choices change.

    `new_products` end the history's catalogue. `contexts` stands in for the period's own. Without
    `corrected`, the shelves and the calendar are read as they were for the first release's plans.
    """

    history: SalesHistory
    offers: Offers
    fit: Fit
    recipe: Recipe
    refuted: RefutedMoves | None = None
    new_products: Sequence[NewProduct] = ()
    contexts: Floats | None = None
    corrected: bool = True
    confirmed: ConfirmedChanges | None = None

    @property
    def spec(self) -> PlanSpec:
        return self.recipe.plan

    @property
    def reward(self) -> Reward:
        return self.spec.aim or self.recipe.reward

    @cached_property
    def period(self) -> int:
        period = self.spec.period(self.history)
        return opening_period(self.history, period) if self.corrected else period

    @cached_property
    def regular(self) -> Floats:
        return todays_regular_prices(self.history, self.offers)

    @cached_property
    def outlook(self) -> Outlook:
        return self._outlook(self.reward)

    @cached_property
    def profit_outlook(self) -> Outlook:
        return self.outlook if self.reward == "profit" else self._outlook("profit")

    @property
    def markets(self) -> tuple[Market, Market]:
        """What to optimise on: in the plan's reward, and in profit."""
        return self.outlook.cautious, self.profit_outlook.cautious

    @cached_property
    def shop(self) -> Shop:
        history, offers, market = self.history, self.offers, self.outlook.market
        if not self.corrected:
            return Shop.survey(history, offers, market, latest_shelves(history, offers))
        shop = shop_today(history, offers, market)
        return replace(shop, refuted=self.refuted, confirmed=self.confirmed)

    @cached_property
    def customs(self) -> Customs:
        return Customs.of(self.history, self.offers)

    @cached_property
    def store_groups(self) -> tuple[str, ...]:
        if self.spec.group_by is not None and STORE_GROUPS not in self.spec.group_by:
            return ()
        return location_groups(self.history, self.offers, self.recipe)

    def rules(self, rules: Rules) -> Rules:
        """Buyers' regions share one range and price list, whatever the rules say."""
        return replace(rules, one_shelf=True) if self.history.buyer_regions else rules

    def assess(self, move: tuple[Shelves, Shelves], gain: Gain) -> Assessment:
        """The fit's checks, and those of a move from the current shelves to others."""
        straying, interval = plan_checks(self.offers, self.outlook.market, *move, gain)
        # The interval rests on the fit. Where that fails, passing it would lend the gain credit.
        if self.fit.assessment.verdict == "unsupported":
            return self.fit.assessment.extended(straying)
        return self.fit.assessment.extended(
            straying, interval, *price_checks(self.outlook, *move, gain)
        )

    def effects(self, move: tuple[Shelves, Shelves], gain: Gain) -> Effects:
        market = self.outlook.market
        hoped = market.expected(move[1]).sum() - gain.current_reward
        trust = min((gain.reward - gain.current_reward) / hoped, 1.0) if hoped > 0 else 1.0
        found = effects(market, move, np.median(self.regular, axis=0), trust)
        return replace(found, **{self.reward: gain.gain})

    def _outlook(self, reward: Reward) -> Outlook:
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
        return Outlook.of(
            self.fit.model,
            self.history,
            self.period,
            reward,
            new_prices=prices,
            new_costs=costs | {at: n.cost for at, n in new.items() if n.cost is not None},
            contexts=self.contexts,
        )
