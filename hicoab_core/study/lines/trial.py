"""One trial of the product-lines replay: a learner in a world that it cannot see."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from hicoab_core.arrays import Ints
from hicoab_core.demand.model import LineModel
from hicoab_core.features.offers import Offers
from hicoab_core.planning.optimiser import best_shelves
from hicoab_core.study.lines.learner import Learner, Markets, rounds_after
from hicoab_core.study.lines.season import ReplayCalendar, as_offers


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

    season: ReplayCalendar
    learner: Learner
    truth: LineModel
    periods: Ints
    start: int
    refit_every: int

    def run(self, trial: int) -> list[PeriodResult]:
        return [replace(step, played=None) for step in self.steps(trial)]

    def steps(self, trial: int) -> Iterator[PeriodResult]:
        learner, season, world = self.learner, self.season, self.world(trial)
        markets = Markets(world, season.shop, learner.reward)
        rng = np.random.default_rng([learner.spec.seed, trial])
        stocked = season.shop_in(int(learner.seen.period[-1])).current.offered
        thought_best = clairvoyant = None
        waiting: list[Offers] = []
        for observed, period in enumerate(self.periods.tolist(), start=self.start):
            if len(waiting) == self.refit_every:
                played, waiting = reduce(Offers.followed_by, waiting), []
                learner = learner.updated(world.simulate(season.shop.history, played, rng))
            shop, market = season.shop_in(period), markets.at(period)
            free = season.free_limits(shop)
            with season.naming_conflicts(period):
                clairvoyant = best_shelves(market, free, clairvoyant, rounds_after(clairvoyant))
            limits = season.limits_after(free, stocked)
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

        history, offers = self.season.shop.history, self.season.offers
        slots = len(model.totals.size)
        sold = np.bincount(offers.location, offers.revenue, slots)
        expected = np.bincount(offers.cells()[1], model.expected(history, offers, "revenue"), slots)
        ratio = np.divide(sold, expected, out=np.ones(slots), where=(sold > 0) & (expected > 0))
        return replace(model, totals=replace(model.totals, size=model.totals.size + np.log(ratio)))
