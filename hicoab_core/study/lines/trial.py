"""One trial of the product-lines replay: a learner in a world that it cannot see."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.bandit.replay import ReplaySpec
from hicoab_core.demand.fitting import LineFitter, fit_lines
from hicoab_core.demand.market import Market
from hicoab_core.demand.model import LineModel, LineSettings
from hicoab_core.demand.penalty import PenaltySearch
from hicoab_core.errors import InputError
from hicoab_core.features.offers import Offers
from hicoab_core.features.shelves import Shelves
from hicoab_core.model.folds import forward_split
from hicoab_core.planning.binding import describe_conflict, row_with_no_shelf
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.optimiser import best_choice, best_shelves
from hicoab_core.planning.rules import Rules
from hicoab_core.planning.selection import NoShelfError
from hicoab_core.planning.shop import Shop
from hicoab_core.planning.supply import supplied
from hicoab_core.sales.history import Reward
from hicoab_core.study.plan.exploration import explored, explores
from hicoab_core.study.recipe import Recipe

RUNGS = 7
ROUNDS_FROM_SCRATCH = 4
PERIODS_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class ReplayCalendar:
    """It holds the catalogue, costs and past shelves, but nothing of how shoppers respond."""

    shop: Shop
    offers: Offers
    rules: Rules

    @cached_property
    def _supplied(self) -> Bools:
        return supplied(self.shop.history, self.offers)

    def shop_in(self, period: int) -> Shop:
        """The shop with the shelves run in `period`, which set its slots and promotions."""
        start, end = np.searchsorted(self.offers.period, [period, period + 1])
        run, latest = self.offers.take(np.arange(start, end)), self.shop.current
        offered = np.zeros_like(latest.offered)
        price = np.tile(self.shop.usual_price, (len(offered), 1))
        levers = np.zeros_like(latest.levers)
        line = run.location, run.product
        offered[line], price[line], levers[line] = True, run.price, run.levers
        return replace(
            self.shop,
            current=Shelves(offered, price, levers),
            incumbent=offered,
            recent=self._supplied[period],
        )

    def free_limits(self, shop: Shop) -> Limits:
        """The limits with no cap on changes, which has no meaning without a shelf before."""
        return Limits.of(shop, replace(self.rules, max_changes=None), RUNGS)

    def limits_after(self, free: Limits, stocked: Bools) -> Limits:
        """`free` with changes counted from `stocked`, if they are capped and the cap can be kept.

        History can shrink a shelf, or end a product, faster than the cap allows.
        """
        if self.rules.max_changes is None:
            return free
        incumbent = np.where(stocked.any(axis=1, keepdims=True), stocked, free.shop.incumbent)
        shop = replace(free.shop, incumbent=incumbent)
        workable = row_with_no_shelf(shop, self.rules) is None
        return Limits.of(shop, self.rules, RUNGS) if workable else free

    @contextmanager
    def naming_conflicts(self, period: int) -> Iterator[None]:
        """Turn a failure to find a shelf into an error that names the period and the rules."""
        try:
            yield
        except NoShelfError as failure:
            label = self.shop.history.period_labels(np.array([period]))[0]
            uncapped = replace(self.rules, max_changes=None)
            conflict = describe_conflict(self.shop_in(period), uncapped, failure.row)
            raise InputError(f"The replay cannot stock the period {label}. {conflict}") from failure


def as_offers(shelves: Shelves, period: int, cost: Floats) -> Offers:
    """Shelves as offers whose outcomes are still to come."""
    location, product = np.array(np.nonzero(shelves.offered), dtype=np.int32)
    unknown = np.full(len(location), np.nan)
    return Offers(
        period=np.full(len(location), period, dtype=np.int32),
        location=location,
        product=product,
        price=shelves.price[location, product],
        cost=cost[location, product],
        levers=shelves.levers[location, product],
        units=unknown,
        revenue=unknown,
    )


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


@dataclass(frozen=True, eq=False)
class PeriodResult:
    """A period's expected rewards in the trial's world. `capped`: the limit on changes held."""

    earned: float
    historical: float
    ceiling: float
    capped: bool
    played: Offers | None


@dataclass(frozen=True, eq=False)
class LineSimulation:
    """What the trials share. `start` periods with sales come before `periods`."""

    calendar: ReplayCalendar
    learner: Learner
    truth: LineModel
    periods: Ints
    start: int
    refit_every: int

    def run(self, trial: int) -> list[PeriodResult]:
        return [replace(step, played=None) for step in self.steps(trial)]

    def steps(self, trial: int) -> Iterator[PeriodResult]:
        learner, calendar, world = self.learner, self.calendar, self.world(trial)
        markets = Markets(world, calendar.shop, learner.reward)
        rng = np.random.default_rng([learner.spec.seed, trial])
        stocked = calendar.shop_in(int(learner.seen.period[-1])).current.offered
        thought_best = clairvoyant = None
        waiting: list[Offers] = []
        for observed, period in enumerate(self.periods.tolist(), start=self.start):
            if len(waiting) == self.refit_every:
                played, waiting = reduce(Offers.followed_by, waiting), []
                learner = learner.updated(world.simulate(calendar.shop.history, played, rng))
            shop, market = calendar.shop_in(period), markets.at(period)
            free = calendar.free_limits(shop)
            with calendar.naming_conflicts(period):
                clairvoyant = best_shelves(market, free, clairvoyant, rounds_after(clairvoyant))
            limits = calendar.limits_after(free, stocked)
            thought_best, shelves = learner.choose(limits, period, observed, thought_best, rng)
            stocked = np.where(shop.trading[:, None], shelves.offered, stocked)
            waiting.append(as_offers(shelves, period, market.cost))
            earned, run, best = (market.expected(s) for s in (shelves, shop.current, clairvoyant))
            ceiling = free.by_row(np.column_stack([earned, best])).max(axis=1).sum()
            yield PeriodResult(earned.sum(), run.sum(), ceiling, limits is not free, waiting[-1])

    def world(self, trial: int) -> LineModel:
        """A bootstrap refit with a draw of the response, sized to sell what history sold.

        Neighbouring trials take mirrored draws, so that their mean settles sooner.
        """
        spec, draws = self.learner.spec, self.truth.draws or (self.truth,)
        pair, side = divmod(trial, 2)
        model = draws[(spec.seed + trial) % len(draws)]
        response = model.totals.response
        drawn = response.sample(2, np.random.default_rng([spec.seed, pair, 1]))[side]
        certain = replace(response, means=np.tile(drawn, (len(response.weights), 1)))
        model = replace(model, totals=replace(model.totals, response=certain))

        history, offers = self.calendar.shop.history, self.calendar.offers
        slots = len(model.totals.size)
        sold = np.bincount(offers.location, offers.revenue, slots)
        expected = np.bincount(offers.cells()[1], model.expected(history, offers, "revenue"), slots)
        ratio = np.divide(sold, expected, out=np.ones(slots), where=(sold > 0) & (expected > 0))
        return replace(model, totals=replace(model.totals, size=model.totals.size + np.log(ratio)))
