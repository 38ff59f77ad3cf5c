"""Learners that run a simulated shop: each sets the shelves, then sees what they sold."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hicoab_core.arrays import Floats, sum_by
from hicoab_core.demand.fit import fit_line_method
from hicoab_core.demand.fitter import fit_lines
from hicoab_core.features.availability import latest_shelves
from hicoab_core.features.contexts import ContextSpec
from hicoab_core.lab.mnl import Utilities, fit_mnl
from hicoab_core.lab.shops.best import price_band
from hicoab_core.paper.bandit.policy import HiCCAB
from hicoab_core.paper.encoding.action_spec import ActionSpec
from hicoab_core.paper.encoding.design import Design, PeriodRewards
from hicoab_core.planning.binding import workable_limits
from hicoab_core.planning.optimiser import best_choice
from hicoab_core.planning.rules import Rules
from hicoab_core.planning.shop import Shop
from hicoab_core.replay.lines.exploration import explored, explores
from hicoab_core.replay.paper.shelf_calendar import ShelfCalendar
from hicoab_core.replay.results import ReplaySpec
from hicoab_core.sales.history import Offers, SalesHistory, Shelves, as_offers
from hicoab_core.study.recipe import Recipe


@dataclass(frozen=True, eq=False)
class Books:
    """The sales so far, which are all that a learner may see."""

    history: SalesHistory
    offers: Offers

    @property
    def next_period(self) -> int:
        return self.history.period_count


class ShopLearner(Protocol):
    def __init__(self, books: Books, rules: Rules, rng: np.random.Generator) -> None: ...

    def choose(self, books: Books) -> Shelves:
        """The shelves for the next period."""

    def claim(self, books: Books, usual: Shelves) -> float:
        """The revenue that it expects of its last choice, as a multiple of that of `usual`."""

    def update(self, books: Books) -> None:
        """Learn from books that now end with the period it chose for."""


class LineLearner:
    """The default method. The opening books settle λ, and each period brings a warm refit."""

    def __init__(self, books: Books, rules: Rules, rng: np.random.Generator) -> None:
        self._rng, self._spec = rng, ReplaySpec()
        self._model = fit_line_method(books.history, books.offers, Recipe().fit_inputs()).model
        self._market = self._model.market(books.history, books.next_period, "revenue")
        self._chosen = latest_shelves(books.history, books.offers)
        shop = Shop.survey(books.history, books.offers, self._market, self._chosen)
        self._limits = workable_limits(shop, rules)

    def choose(self, books: Books) -> Shelves:
        choice = best_choice(self._market, self._limits, self._chosen)
        if explores(self._spec, books.next_period):
            choice = explored(self._limits, choice, books.offers, self._spec, self._rng)
        self._chosen = self._limits.shelves(choice)
        return self._chosen

    def claim(self, books: Books, usual: Shelves) -> float:
        return self._market.expected(self._chosen).sum() / self._market.expected(usual).sum()

    def update(self, books: Books) -> None:
        self._model = fit_lines(books.history, books.offers, self._model.settings, self._model)
        self._market = self._model.market(books.history, books.next_period, "revenue")


class PaperLearner:
    """Algorithm 1 on each store's totals, with one real shelf for all stores."""

    def __init__(self, books: Books, rules: Rules, rng: np.random.Generator) -> None:
        history, cells = books.history, PeriodRewards.of(books.offers, "revenue")
        design = Design.learn(history, cells, (ActionSpec(), ContextSpec()), cells.periods)
        self._actions, self._contexts = design.action_encoder, design.context_encoder
        calendar = ShelfCalendar(history, cells.shelves, rules, self._actions, design.actions)
        self._space = calendar.space(books.next_period - 1)
        spec = ReplaySpec(initial_periods=books.next_period, refit_every=1)
        self._policy = HiCCAB(self._space, spec.policy_settings(books.next_period + 1), rng)
        self._action = design.actions[-1]
        for period, action in enumerate(design.actions):
            self._learn(books, action, period)

    def choose(self, books: Books) -> Shelves:
        self._action = self._policy.choose(self._contexts_in(books, books.next_period))
        shelf, stores = self._space.shelves, np.zeros(len(books.history.locations), dtype=int)
        return Shelves(shelf.offered[stores], shelf.price[stores], shelf.levers[stores])

    def claim(self, books: Books, usual: Shelves) -> float:
        tastes = self._contexts_in(books, books.next_period) @ self._policy.theta.T
        actions = self._actions.encode(books.history, as_offers(usual, books.next_period))
        return float((tastes * self._action).sum() / (tastes * actions).sum())

    def update(self, books: Books) -> None:
        self._learn(books, self._action, books.next_period - 1)

    def _learn(self, books: Books, action: Floats, period: int) -> None:
        sold = books.offers.take(books.offers.period == period)
        rewards = sum_by(sold.location, sold.revenue, len(books.history.locations))
        self._policy.update(action, self._contexts_in(books, period), rewards)

    def _contexts_in(self, books: Books, period: int) -> Floats:
        stores = np.arange(len(books.history.locations))
        return self._contexts.encode(books.history, np.full_like(stores, period), stores)


class MNLLearner:
    """The exact best shelves under a fitted logit model, or a posterior draw when it explores.

    It explores in the same periods as the others. Drawing in every period earned it less.
    """

    def __init__(self, books: Books, rules: Rules, rng: np.random.Generator) -> None:
        self._rng = rng
        self._model = fit_mnl(Utilities(books.history), books.offers)
        self._band = price_band(books.history, rules.price_band)
        self._chosen = latest_shelves(books.history, books.offers)
        self._slots = rules.slots or int(self._chosen.sizes.max())

    def choose(self, books: Books) -> Shelves:
        exploring = explores(ReplaySpec(), books.next_period)
        model = self._model.sampled(self._rng) if exploring else self._model
        self._chosen = model.best(books.next_period, self._band, self._slots, self._chosen.levers)
        return self._chosen

    def claim(self, books: Books, usual: Shelves) -> float:
        period = books.next_period
        return self._model.revenue(self._chosen, period) / self._model.revenue(usual, period)

    def update(self, books: Books) -> None:
        self._model = fit_mnl(self._model.utilities, books.offers, self._model)
