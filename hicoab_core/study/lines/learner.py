"""HiCCAB on product lines: refit, take the best shelves, and now and then explore."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.bandit.replay import ReplaySpec
from hicoab_core.demand.fitting import LineFitter, fit_lines
from hicoab_core.demand.market import Market
from hicoab_core.demand.model import LineModel, LineSettings
from hicoab_core.demand.penalty import PenaltySearch
from hicoab_core.features.offers import Offers
from hicoab_core.features.shelves import Shelves
from hicoab_core.model.folds import forward_split
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.optimiser import best_choice
from hicoab_core.planning.shop import Shop
from hicoab_core.sales.history import Reward
from hicoab_core.study.plan.exploration import explored, explores
from hicoab_core.study.recipe import Recipe

ROUNDS_FROM_SCRATCH = 4


PERIODS_AT_ONCE = 32


class Markets:
    """Products that `model` has not seen take their usual price from the shop's catalogue."""

    def __init__(self, model: LineModel, shop: Shop, reward: Reward) -> None:
        self._model, self._history, self._reward = model, shop.history, reward
        unseen = np.flatnonzero(np.isnan(model.shares.frame.lines.usual_price))
        prices = dict(zip(unseen.tolist(), shop.usual_price[unseen], strict=True))
        self._known = model.conditions(shop.history, 0, prices)
        self._contexts: dict[int, Floats] = {}

    def at(self, period: int) -> Market:
        model, history = self._model, self._history
        if period not in self._contexts:
            periods, locations = np.indices((PERIODS_AT_ONCE, len(history.locations)))
            encoded = model.context_encoder.encode(
                history, period + periods.ravel(), locations.ravel()
            )
            self._contexts = dict(enumerate(np.split(encoded, PERIODS_AT_ONCE), start=period))
        known = replace(self._known, contexts=self._contexts[period])
        return Market((model.shares, model.totals), history, period, self._reward, known)


@dataclass(frozen=True, eq=False)
class Learner:
    """All that it knows of shoppers is in `seen`. `model` was fitted to that at λ₀/√t."""

    shop: Shop
    spec: ReplaySpec
    reward: Reward
    seen: Offers
    model: LineModel
    initial_penalty: float

    @classmethod
    def start(cls, shop: Shop, seen: Offers, recipe: Recipe) -> "Learner":
        """λ₀ is the paper's constant times the size of the noise, or chosen on the latest fifth."""
        spec, settings = recipe.replay, LineSettings(recipe.lines, recipe.contexts, 0.0)
        fitter = LineFitter(shop.history, seen, settings)
        fitter.start()
        penalty = spec.penalty_constant * fitter.shares.noise_penalty()
        if spec.penalty_rule == "cross-validated":
            latest = forward_split(seen.period)[1]
            penalty = PenaltySearch.run(shop.history, seen, settings, latest).penalty
        for _ in range(2):
            fitter.shares.refine(penalty)
        model = fitter.model(replace(settings, penalty=penalty))
        initial_penalty = penalty * math.sqrt(len(np.unique(seen.period)))
        return cls(shop, spec, recipe.reward, seen, model, initial_penalty)

    @cached_property
    def markets(self) -> Markets:
        return Markets(self.model, self.shop, self.reward)

    def choose(
        self,
        limits: Limits,
        period: int,
        observed: int,
        last: Shelves | None,
        rng: np.random.Generator,
    ) -> tuple[Shelves, Shelves]:
        """The shelves that it thinks best after `observed` periods, and the ones that it runs."""
        market = self.markets.at(period)
        choice = best_choice(market, limits, last, rounds_after(last))
        best = limits.shelves(choice)
        if not explores(self.spec, observed):
            return best, best
        return best, limits.shelves(explored(limits, choice, self.seen, self.spec, rng))

    def updated(self, sales: Offers) -> "Learner":
        seen = self.seen.followed_by(sales)
        penalty = self.initial_penalty / math.sqrt(len(np.unique(seen.period)))
        settings = replace(self.model.settings, penalty=penalty)
        return replace(
            self, seen=seen, model=fit_lines(self.shop.history, seen, settings, self.model)
        )


def rounds_after(last: Shelves | None) -> int:
    """Demand moves little in a period, so one step from the last best shelves keeps up with it."""
    return ROUNDS_FROM_SCRATCH if last is None else 1
