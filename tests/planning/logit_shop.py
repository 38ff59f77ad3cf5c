"""A small shop whose shoppers choose by logit, and a plain reading of the rules to check plans."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.planning.shop import Shop
from hicoab_core.sales.history import Offers, SalesHistory, Shelves

FLAVOURS = ("Beef", "Chicken", "Prawn")


@dataclass
class LogitMarket:
    appeal: np.ndarray
    sensitivity: np.ndarray
    usual_price: np.ndarray
    price_low: np.ndarray
    price_high: np.ndarray
    cost: np.ndarray
    lever_varied: np.ndarray
    for_profit: bool = False

    @property
    def band_centre(self):
        return np.broadcast_to(self.usual_price, self.cost.shape)

    def weights(self, price, levers):
        utility = self.appeal[..., None] - self.sensitivity[:, None] * price
        return np.exp(utility + levers @ np.array([0.5, 0.8]))

    def line_units(self, shelves):
        weights = self.weights(shelves.price[..., None], shelves.levers[:, :, None])[..., 0]
        weights = weights * shelves.offered
        return 100 * weights / (1 + weights.sum(axis=1, keepdims=True))

    def expected(self, shelves):
        return (self.line_units(shelves) * (shelves.price - self.for_profit * self.cost)).sum(
            axis=1
        )

    def option_values(self, shelves, price, levers, wanted=None):
        own = self.weights(shelves.price[..., None], shelves.levers[:, :, None])[..., 0]
        total = 1 + (own * shelves.offered).sum(axis=1)[:, None, None]
        takings = self.expected(shelves)[:, None, None]
        return (
            self.weights(price, levers)
            * (100 * (price - self.for_profit * self.cost[..., None]) - takings)
            / total
        )


def logit_shop(seed, locations=3, products=8, size=4, pooled=()):
    """The market, and its shop after two periods that between them offer every product."""
    rng = np.random.default_rng(seed)
    usual = np.round(rng.uniform(2, 6, products), 2)
    shape = (locations, products)
    market = LogitMarket(
        appeal=rng.normal(1.5, 0.8, shape),
        sensitivity=rng.uniform(1.5, 4, products) / usual,
        usual_price=usual,
        price_low=usual * rng.uniform(0.6, 0.9, products),
        price_high=usual * rng.uniform(1.1, 1.4, products),
        cost=usual * rng.uniform(0.3, 0.7, shape),
        lever_varied=np.array([True, True]),
    )
    offered = rng.random(shape).argsort(axis=1) < size
    current = Shelves(
        offered,
        np.round(usual * rng.uniform(0.92, 1.08, shape), 2),
        (rng.random((*shape, 2)) < 0.2) * offered[..., None] * 1.0,
    )
    period, location, product = np.nonzero(np.stack([np.ones(shape, bool), offered]))
    levers = current.levers[location, product]
    levers[:4] = [[0, 0], [0, 1], [1, 0], [1, 1]]
    price, cost = current.price[location, product], market.cost[location, product]
    offers = Offers(period, location, product, price, cost, levers, np.ones(len(price)), price)
    ids = [f"p{j}" for j in range(products)]
    history = SalesHistory(
        lines=pd.DataFrame({"cost": cost}),
        levers=pd.DataFrame(levers, columns=["Feature", "Display"]),
        start=pd.Timestamp("2024-01-01"),
        period_count=2,
        period_length="week",
        products=pd.DataFrame({"Flavour": [FLAVOURS[j % 3] for j in range(products)]}, index=ids),
        locations=pd.DataFrame(index=[f"s{n}" for n in range(locations)]),
        product_names=tuple(f"Noodles {j}" for j in range(products)),
        location_names=tuple(f"Store {n}" for n in range(locations)),
        pooled_products=pooled,
    )
    return market, Shop.survey(history, offers, market, current)


def broken_rules(shop, rules, shelves, location):
    """The rules that one location's shelf breaks, worked out without the planning code."""
    ids = list(shop.history.products.index)
    now = {ids[j] for j in np.flatnonzero(shop.current.offered[location])}
    shelf = {ids[j] for j in np.flatnonzero(shelves.offered[location])}
    held = {
        "slots": 1 <= len(shelf) <= (rules.slots or len(now)),
        "must_stock": set(rules.must_stock) <= shelf,
        "excluded": not set(rules.excluded) & shelf,
        "max_changes": rules.max_changes is None
        or max(len(shelf - now), len(now - shelf)) <= rules.max_changes,
    }
    flavours = [shop.history.products.loc[product, "Flavour"] for product in shelf]
    if rules.swap_within:
        stocked = shop.current.offered if rules.one_shelf else shop.current.offered[[location]]
        for flavour in FLAVOURS:
            room = stocked[:, shop.history.products["Flavour"] == flavour].sum(axis=1).max()
            held[f"within {flavour}"] = flavours.count(flavour) <= room
    for limit in rules.category_limits:
        for flavour in [limit.value] if limit.value else FLAVOURS:
            most = len(ids) if limit.most is None else limit.most
            held[f"{limit} {flavour}"] = limit.least <= flavours.count(flavour) <= most
    spend = 0.0
    for j in np.flatnonzero(shelves.offered[location]):
        price, usual = shelves.price[location, j], shop.usual_price[j]
        cents, levers = round(price * 100), shelves.levers[location, j]
        held[f"cents {j}"] = abs(price * 100 - cents) < 1e-6
        held[f"band {j}"] = abs(price / usual - 1) <= rules.price_band + 1e-9
        held[f"history {j}"] = shop.price_low[j] <= price <= shop.price_high[j]
        held[f"step {j}"] = not rules.price_step or cents % round(rules.price_step * 100) == 0
        held[f"ending {j}"] = str(cents).endswith(rules.price_endings or "")
        if rules.margin_floor is not None:
            held[f"margin {j}"] = 1 - shop.cost[location, j] / price >= rules.margin_floor - 1e-9
        if rules.promotion_budget is None:
            held[f"levers {j}"] = np.array_equal(levers, shop.current.levers[location, j])
        costs = [rules.promotion_costs.get(name, 1) for name in shop.history.levers.columns]
        spend += levers @ costs
    held["budget"] = rules.promotion_budget is None or spend <= rules.promotion_budget
    return [rule for rule, holds in held.items() if not holds]
