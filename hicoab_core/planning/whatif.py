"""What-ifs: the expected reward of shelves, prices, promotions or a context of the user's own."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.demand.gain import Gain
from hicoab_core.planning.recommend import recommend
from hicoab_core.planning.results import Outcome, Plan, assessed
from hicoab_core.planning.rulebook import Rulebook
from hicoab_core.planning.rules import require
from hicoab_core.planning.scenarios import Edit, Scenario, edited, with_context, with_new_products
from hicoab_core.planning.stage import Stage
from hicoab_core.sales.history import SalesHistory, Shelves

CURVE_POINTS = 11
MOST_STAGES = 12


class WhatIf:
    """Answers scenarios under a product-lines fit. `plan` saves recommending it again."""

    def __init__(self, stage: Stage, plan: Plan | None) -> None:
        self.stage, self._plan = stage, plan
        self._stages: dict[str, Stage] = {}
        self._recommendations: dict[str, tuple[Shelves, Gain]] = {}

    @property
    def context_columns(self) -> dict[str, int]:
        """The file's context columns that the model reads, with the lag of each."""
        return self.stage.fit.model.context_encoder.spec.lags

    @property
    def occasions(self) -> dict[str, int]:
        """The events and holidays that a scenario may switch on, with the position of each."""
        columns = enumerate(self.stage.fit.model.context_encoder.columns)
        return {c.label: at for at, c in columns if c.kind in ("event", "holiday")}

    def outcome(self, scenario: Scenario) -> Outcome:
        stage = self._stage(scenario)
        gain_model, shop = stage.gain_model, stage.shop
        start, corrected_gain = shop.current, None
        if scenario.start == "recommended":
            recommended, corrected_gain = self._recommended(scenario)
            start = _widened(recommended, shop.current)
        launches = tuple(Edit(n.name, offered=True, price=n.price) for n in scenario.new_products)
        shelves = edited(shop.history, start, launches + scenario.edits, shop.trading)
        gain = gain_model.gain(shop.current, shelves)
        if corrected_gain is not None:
            gain = _as_cautious(gain, gain_model.gain(shop.current, start), corrected_gain)
        return Outcome(
            name=scenario.name,
            history=shop.history,
            period=stage.period,
            current=shop.current,
            shelves=shelves,
            gain=gain,
            assessment=assessed(stage, (shop.current, shelves), gain),
            broken_rules=Rulebook(shop, stage.rules(scenario.plan.rules)).broken_by(shelves),
        )

    def price_curve(
        self, scenario: Scenario, shelves: Shelves, product: int, location: int | None
    ) -> pd.DataFrame:
        """One product's price, over those that history shows, with the rest of `shelves` held.

        `change` is in the whole shelf's reward, with its 90% interval from `low` to `high`, and
        `units` are the product's own. Both total the locations that stock it, or just `location`.
        `price` is their mean: each location's own price moves in proportion.
        """
        gain_model = self._stage(scenario).gain_model
        market, stocked = gain_model.market, shelves.offered[:, product].copy()
        if location is not None:
            stocked &= np.arange(len(stocked)) == location
        require(bool(stocked.any()), "Put the product on the shelf to see how its price matters.")
        now = shelves.price[stocked, product].mean()
        low, high = min(market.price_low[product], now), max(market.price_high[product], now)
        reward, rows = market.expected(shelves).sum(), []
        for price in np.union1d(np.linspace(low, high, CURVE_POINTS), [now]):
            prices = shelves.price.copy()
            prices[stocked, product] *= price / now
            repriced = replace(shelves, price=prices)
            gain = gain_model.gain(shelves, repriced, least_half_width=0.0)
            change = abs(reward) * np.array([gain.gain, gain.low, gain.high])
            rows.append((price, *change, market.line_units(repriced)[stocked, product].sum()))
        return pd.DataFrame(rows, columns=["price", "change", "low", "high", "units"])

    def _recommended(self, scenario: Scenario) -> tuple[Shelves, Gain]:
        if self._plan and self._plan.spec == scenario.plan and not scenario.context:
            return self._plan.planned, self._plan.gain
        key = repr((scenario.plan, scenario.context))
        if key not in self._recommendations:
            self._recommendations[key] = recommend(self._stage(replace(scenario, new_products=())))
        return self._recommendations[key]

    def _stage(self, scenario: Scenario) -> Stage:
        key = repr((scenario.plan, scenario.new_products, scenario.context))
        stage = self._stages.pop(key, None) or self._prepared(scenario)
        self._stages[key] = stage
        if len(self._stages) > MOST_STAGES:
            del self._stages[next(iter(self._stages))]
        return stage

    def _prepared(self, scenario: Scenario) -> Stage:
        """Return the stage with the scenario's plan settings, new products and context."""
        # Scenarios stand side by side, so all are measured in the plan's reward and margins.
        shared = ("aim", "margin", "category_margins")
        spec = replace(scenario.plan, **{name: getattr(self.stage.spec, name) for name in shared})
        stage = self.stage.with_spec(spec)
        if (plan := self._plan) is not None:
            # Beside a plan from an earlier release, scenarios are worked out as they were then.
            stage = replace(stage, corrected=plan.corrected, sizes_guarded=plan.sizes_guarded)
        period, lags = stage.period, self.context_columns
        for name in scenario.context:
            require(
                name in lags or name in self.occasions,
                f"The model does not use “{name}”. Add it on the Features page, or leave it out.",
            )
        values = {name: value for name, value in scenario.context.items() if name in lags}
        history = with_context(self.stage.history, values, {n: period - lags[n] for n in values})
        history = with_new_products(history, scenario.new_products)
        contexts = self._with_occasions(history, period, scenario.context)
        return replace(
            stage, history=history, new_products=scenario.new_products, contexts=contexts
        )

    def _with_occasions(
        self, history: SalesHistory, period: int, context: dict[str, str | float]
    ) -> Floats | None:
        """Return the period's contexts with events switched as asked, or None if none is."""
        switched = {at: context[name] for name, at in self.occasions.items() if name in context}
        if not switched:
            return None
        contexts = self.stage.fit.model.conditions(history, period).contexts
        contexts[:, list(switched)] = [bool(value) for value in switched.values()]
        return contexts


def _widened(shelves: Shelves, wider: Shelves) -> Shelves:
    """`shelves`, followed by the new products that end `wider`."""
    known = shelves.offered.shape[1]
    return Shelves(
        np.hstack([shelves.offered, wider.offered[:, known:]]),
        np.hstack([shelves.price, wider.price[:, known:]]),
        np.hstack([shelves.levers, wider.levers[:, known:]]),
    )


def _as_cautious(gain: Gain, claimed: Gain, corrected: Gain) -> Gain:
    """Return `gain` less the edited plan's optimism: its `claimed` less its `corrected` gain."""
    correction = np.subtract(astuple(claimed), astuple(corrected))
    return Gain(*(np.array(astuple(gain)) - correction).tolist())
