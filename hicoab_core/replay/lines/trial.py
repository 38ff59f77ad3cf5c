"""One trial of the product-lines replay: a learner in a world that it cannot see."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hicoab_core.arrays import Floats, Ints
from hicoab_core.demand.fitter import LineFitter, fit_lines
from hicoab_core.demand.model import LineModel, LineSettings
from hicoab_core.demand.penalty import PenaltySearch, chosen_step
from hicoab_core.demand.shortcuts import penalty_multiples
from hicoab_core.evidence.fit import FitInputs
from hicoab_core.lowrank.folds import forward_split
from hicoab_core.planning.rules import Rules
from hicoab_core.planning.shop import Shop
from hicoab_core.replay.breakdown import Breakdown
from hicoab_core.replay.driver import TrialRewards
from hicoab_core.replay.lines.choosers import DecisionChooser, PracticalRules, ShelfChooser
from hicoab_core.replay.lines.exploration import explores
from hicoab_core.replay.past_periods import Markets, PastPeriod, PastPeriods
from hicoab_core.replay.results import ReplaySpec
from hicoab_core.sales.history import Offers, Reward, Shelves, as_offers

# On a large history, one period in so many is enough to size a world. It is prime to the week.
SIZING_STRIDE = 8


@dataclass(frozen=True, eq=False)
class Learner:
    """HiCCAB's knowledge: the sales that it has `seen`, and the `model` fitted to them at λ₀/√t."""

    shop: Shop
    reward: Reward
    seen: Offers
    model: LineModel
    initial_penalty: float

    @classmethod
    def start(
        cls, shop: Shop, seen: Offers, spec: ReplaySpec, fit: FitInputs, reward: Reward
    ) -> "Learner":
        """Fit the starting periods.

        λ₀ is chosen on their latest fifth, or is the paper's constant times the size of the noise.
        """
        settings = LineSettings(fit.actions, fit.contexts, 0.0)
        fitter = LineFitter(shop.history, seen, settings)
        if spec.penalty_rule == "cross-validated":
            held = np.isin(seen.period, forward_split(seen.period)[1])
            earlier = LineFitter(shop.history, seen.take(~held), settings)
            earlier.start()
            search = PenaltySearch.along_path(earlier, seen.take(held), penalty_multiples(seen))
            fitter.start(search.models[chosen_step(search.deviances)])
            penalty = search.penalty
        else:
            fitter.start()
            penalty = spec.penalty_constant * fitter.shares.noise_penalty()
        for _ in range(2):
            fitter.shares.refine(penalty)
        model = fitter.corrected(fitter.model(replace(settings, penalty=penalty)))
        initial_penalty = penalty * math.sqrt(len(np.unique(seen.period)))
        return cls(shop, reward, seen, model, initial_penalty)

    @cached_property
    def markets(self) -> Markets:
        return Markets(self.model, self.shop, self.reward)

    def updated(self, sales: Offers) -> "Learner":
        seen = self.seen.followed_by(sales)
        penalty = self.initial_penalty / math.sqrt(len(np.unique(seen.period)))
        settings = replace(self.model.settings, penalty=penalty)
        model = fit_lines(self.shop.history, seen, settings, self.model)
        return replace(self, seen=seen, model=model)


@dataclass(frozen=True, eq=False)
class Turn:
    """What the learner thought `best` in a period, and the `shelves` that it ran.

    `capped` says that the limit on changes held. `model` is what the learner then believed.
    """

    then: PastPeriod
    best: Shelves
    shelves: Shelves
    capped: bool
    model: LineModel


@dataclass(frozen=True, eq=False)
class LineSimulation:
    """What the trials share. `start` periods with sales come before `periods`.

    Attributes
    ----------
    ceiling_rules
        The rules within which the best shelves are searched for.
    ceiling_every
        Periods between searches for the best shelves. Their lead is taken to hold in between.
    trials_a_run
        Trials that score the same run of the learner, which takes place in the first one's world.
    """

    past: PastPeriods
    rules: Rules | PracticalRules
    spec: ReplaySpec
    learner: Learner
    truth: LineModel
    periods: Ints
    start: int
    refit_every: int
    ceiling_rules: Rules
    ceiling_every: int
    trials_a_run: int

    def chooser(self, before: PastPeriod) -> ShelfChooser | DecisionChooser:
        """Return a chooser that takes over the shelves that were run in the period `before`."""
        if isinstance(self.rules, PracticalRules):
            return DecisionChooser(self.rules, before)
        return ShelfChooser(self.rules, before.shop.current.offered)

    def explores(self, step: int) -> bool:
        return explores(self.spec, self.start + step)

    def run(self, first: int) -> list[TrialRewards]:
        """Return the outcomes of the trials that share the run in trial `first`."""
        turns = list(self.turns(first))
        return [whole for trial in self.sharing(first) for whole in self.scored(trial, turns)]

    def sharing(self, first: int) -> range:
        return range(first, min(first + self.trials_a_run, self.spec.trials))

    def turns(self, trial: int) -> Iterator[Turn]:
        """Run the learner through history, on sales drawn from a trial's world."""
        learner, history, world = self.learner, self.past.shop.history, self.world(trial)
        rng = np.random.default_rng([self.spec.seed, trial])
        chooser = self.chooser(self.past.at(int(learner.seen.period[-1])))
        waiting: list[Offers] = []
        for step, period in enumerate(self.periods.tolist()):
            if len(waiting) == self.refit_every:
                learner = learner.updated(world.simulate(history, Offers.joined(waiting), rng))
                waiting = []
            then = self.past.at(period)
            best = shelves = chooser.best(learner.markets, then)
            if self.explores(step):
                shelves = chooser.explored(best, learner.seen, self.spec, rng)
            if isinstance(chooser, ShelfChooser):
                chooser.ran(shelves)
            # A price that HiCCAB set is a regular one.
            regular = np.where(
                shelves.price == then.shop.current.price, then.regular, shelves.price
            )
            waiting.append(replace(as_offers(shelves, period), regular=regular[shelves.offered]))
            yield Turn(then, best, shelves, chooser.capped, learner.model)

    def scored(self, trial: int, turns: Iterable[Turn], parts: int = 1) -> Iterator[TrialRewards]:
        """Score a run's shelves in a trial's world. Yield the outcome in `parts`, as it grows."""
        rows, totals, count = [], [], len(self.periods)
        reward = self.learner.reward
        markets = Markets(self.world(trial), self.past.shop, reward)
        clairvoyant, lead = ShelfChooser(self.ceiling_rules), 0.0
        for step, turn in enumerate(turns):
            shop, market = turn.then.shop, markets.at(turn.then)
            cells = Breakdown.between(market, shop.current, turn.shelves, shop.cost, reward)
            earned = cells.run + cells.gain
            greedy = earned if turn.shelves is turn.best else market.expected(turn.best)
            if step % self.refit_every % self.ceiling_every == 0:
                lead = self._lead(market.expected(clairvoyant.best(markets, turn.then)), greedy)
            ceiling = max(greedy.sum() + lead * np.abs(greedy).sum(), earned.sum())
            rows.append(cells)
            totals.append((ceiling, (greedy - earned).sum()))
            if (step + 1) * parts // count > step * parts // count:
                yield TrialRewards(Breakdown.combined(rows, np.stack), *np.array(totals).T)

    def _lead(self, best: Floats, own: Floats) -> float:
        """Return the fraction by which `best` beats `own`, ignoring where a search fell short."""
        apart = not self.ceiling_rules.one_shelf
        ahead = np.maximum(best - own, 0).sum() if apart else max((best - own).sum(), 0)
        return float(ahead / max(np.abs(own).sum(), 1e-9))

    def world(self, trial: int) -> LineModel:
        """Return a trial's truth: a bootstrap refit, sized to sell what history sold.

        It has its own draw of the response of totals. Neighbouring trials take mirrored draws, so
        that their mean settles sooner.
        """
        spec, draws = self.spec, self.truth.settled.draws or (self.truth.settled,)
        pair, side = divmod(trial, 2)
        model = draws[(spec.seed + trial) % len(draws)]
        response = model.totals.response
        drawn = response.sample(2, np.random.default_rng([spec.seed, pair, 1]))[side]
        certain = replace(response, means=np.tile(drawn, (len(response.weights), 1)))
        model = replace(model, totals=replace(model.totals, response=certain))

        history, offers = self.past.shop.history, self.past.offers
        if self.trials_a_run > 1:
            offers = offers.take(offers.period % SIZING_STRIDE == offers.period[-1] % SIZING_STRIDE)
        slots = len(model.totals.size)
        sold = np.bincount(offers.location, offers.revenue, slots)
        expected = np.bincount(offers.cells()[1], model.expected(history, offers, "revenue"), slots)
        ratio = np.divide(sold, expected, out=np.ones(slots), where=(sold > 0) & (expected > 0))
        return replace(model, totals=replace(model.totals, size=model.totals.size + np.log(ratio)))
