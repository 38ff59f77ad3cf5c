"""The gain of one set of shelves over another, with its interval: equation (12)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from hicoab_core.arrays import Floats
from hicoab_core.demand import priors
from hicoab_core.demand.footfall import noticed_rise, traffic_lost
from hicoab_core.demand.lasting import with_price_response
from hicoab_core.demand.market import Conditions, Market
from hicoab_core.demand.model import LineModel
from hicoab_core.demand.terms import LEADER
from hicoab_core.demand.totals.substitution import AVERAGES, GROWTH, WEIGHTED_MOVE
from hicoab_core.evidence.checks import CLEAR
from hicoab_core.sales.history import Reward, SalesHistory, Shelves

# However much of a gain optimism takes, its interval keeps this share of its width.
LEAST_SCALING = 0.5


@dataclass(frozen=True)
class Gain:
    """What one set of shelves is expected to earn over another, with 90% intervals.

    `gain`, `low` and `high` are fractions of `current_reward`.

    `range_gain` is the part that the new range would earn with prices and promotions left alone.
    It is NaN in a plan saved before the two were told apart.
    """

    gain: float
    low: float
    high: float
    reward: float
    reward_low: float
    reward_high: float
    current_reward: float
    range_gain: float = float("nan")

    @property
    def price_gain(self) -> float:
        return self.gain - self.range_gain


@dataclass(frozen=True, eq=False)
class GainModel:
    """One period under the lasting response, and under the other responses that history allows."""

    model: LineModel
    history: SalesHistory
    period: int
    reward: Reward
    known: Conditions

    @classmethod
    def of(cls, model: LineModel, history: SalesHistory, period: int, reward: Reward) -> Self:
        return cls(model, history, period, reward, model.conditions(history, period))

    @cached_property
    def market(self) -> Market:
        return self._market(self.model.settled)

    @cached_property
    def draws(self) -> tuple[Market, ...]:
        """Bootstrap refits, which between them span the credible readings of price."""
        pairs = zip(self.model.settled.draws, self._novelties, strict=True)
        return tuple(self._market(draw, novelty=new) for draw, new in pairs)

    @cached_property
    def cautious(self) -> Market:
        """The market that plans are chosen on, where a move must pay on every credible reading.

        A rise meets the most sensitive shoppers that history allows, and a fall the least.
        """
        return self._market(self.model.settled, caution=self._caution)

    @property
    def level_spread(self) -> float:
        """The uncertainty, in logs, of the period's sales whatever the shelves."""
        totals = self.model.totals
        spreads = totals.cell_spread[totals.on_record]
        shared = totals.timeline.forecast_spread(self.period)
        return float(np.hypot(shared, spreads.mean() / len(spreads) ** 0.5))

    def with_sensitivity(self, multiple: float) -> Market:
        """The market if shoppers were `multiple` times as sensitive to price."""
        model = self.model.settled
        means = model.totals.response.means.copy()
        means[:, [WEIGHTED_MOVE, AVERAGES]] *= multiple
        totals = replace(model.totals, response=replace(model.totals.response, means=means))
        shares = with_price_response(model.shares, multiple)
        scale = [multiple if term is LEADER else 1.0 for term in shares.frame.lines.side_terms]
        shares = replace(shares, side=shares.side_slopes * scale)
        return self._market(replace(model, shares=shares, totals=totals))

    def _market(self, model: LineModel, **changes: Any) -> Market:
        known = replace(self.known, **changes)
        return Market((model.shares, model.totals), self.history, self.period, self.reward, known)

    @cached_property
    def _caution(self) -> tuple[float, float]:
        """The elasticities of share by which a rise, and then a fall, is doubted."""
        readings, correction = self.model.price_readings, self.model.correction
        if correction is None:
            return 0.0, 0.0
        tail = priors.CREDIBLE_IN_AGREEMENT if readings and readings.settled else priors.CREDIBLE
        credible = np.array([tail, 1 - tail])
        revenue = correction.response.revenue_elasticities(
            correction.elasticity, correction.independence
        )
        of_total = np.abs(np.quantile(revenue, credible) - revenue.mean())
        of_total /= max(
            correction.response.mean[GROWTH] * correction.independence, priors.LEAST_GROWTH
        )
        of_share = [readings.at(q) - readings.elasticity if readings else 0.0 for q in credible]
        rise, fall = np.hypot(of_share, of_total).tolist()
        return rise, fall

    @cached_property
    def _novelties(self) -> Floats:
        """For each draw, how far each product with no history is from its attributes' level."""
        shares, count = self.model.shares, len(self.model.draws)
        products = len(self.history.products)
        unpriced = np.isnan(shares.frame.lines.usual_price)
        new = np.append(unpriced, np.ones(products - len(unpriced), dtype=bool))
        deviates = special.ndtri((np.arange(count) + 0.5) / count)[:, None].repeat(products, 1)
        between_products = np.sqrt(shares.variances[-1, 0])
        return new * between_products * np.random.default_rng(0).permuted(deviates, axis=0)

    @cached_property
    def _resamples(self) -> list[Market]:
        """The draws with only their sampling noise, which is what an optimiser chases.

        A mirror image misleads by as much as its original, so it is left out.
        """
        model, central = self.model, self.model.correction
        markets, originals = [], model.draws[: len(model.draws) - model.mirrored]
        for draw, new in zip(originals, self._novelties, strict=False):
            if central and draw.correction:
                correction = replace(central, modelled=draw.correction.modelled)
                draw = replace(draw, correction=correction, untried=model.untried).settled
            markets.append(self._market(draw, novelty=new, caution=self._caution))
        return markets

    def gain(
        self,
        current: Shelves,
        planned: Shelves,
        replan: Callable[[Market], Shelves] | None = None,
        least_half_width: float | None = None,
    ) -> Gain:
        """Return the gain of `planned` over `current`.

        `replan` finds the best shelves under a draw, which measures an optimiser's optimism.
        """
        current_reward = float(self.market.expected(current).sum())
        scale = max(abs(current_reward), 1e-9)
        gain = raw_gain = (float(self.market.expected(planned).sum()) - current_reward) / scale
        ranged = self.market.expected(replace(current, offered=planned.offered))
        range_gain = (float(ranged.sum()) - current_reward) / scale
        if replan is not None and gain > 0:
            optimism = min(self._optimism(current, planned, replan), gain)
            range_gain -= optimism * abs(range_gain) / (abs(range_gain) + abs(gain - range_gain))
            gain -= optimism
        rng = np.random.default_rng(0)
        markets, interval = self.draws or (self.market,), self.model.settings.interval
        draws = np.concatenate(
            [
                _gain_draws(market, current, planned, interval.response_draws, rng)
                for market in markets
            ]
        )
        # Scaling rather than shifting keeps the draws of no effect at zero.
        scaling = gain / draws.mean() if abs(draws.mean() - gain) < abs(gain) / 2 else 1.0
        shift = 0.0
        if self.model.correction is not None:
            # The draws span readings that need not centre on the claim, so only optimism comes off.
            scaling = gain / raw_gain if raw_gain else 1.0
            if scaling < LEAST_SCALING:
                # Where optimism takes most of a gain, the doubt about it does not vanish too.
                scaling, shift = LEAST_SCALING, gain - LEAST_SCALING * raw_gain
        draws = shift + scaling * draws * rng.normal(1, interval.form_doubt, len(draws))
        if interval.price_doubt:
            draws += (gain - range_gain) * rng.normal(0, interval.price_doubt, len(draws))
        lowest, highest = np.quantile(draws, [0.05, 0.95])
        if interval.footfall_elasticity and (rise := noticed_rise(self.market, current, planned)):
            # Lost shoppers are a risk and not a forecast, so they move only the lower end.
            quantiles = rng.permutation(len(draws)) / len(draws)
            lost = traffic_lost(rise, interval.footfall_elasticity, quantiles)
            lowest = np.quantile(draws - lost * max(current_reward / scale + gain, 0), 0.05)
        least = interval.least_half_width if least_half_width is None else least_half_width
        least *= (gain if self.model.correction is None else raw_gain) != 0
        below, above = max(gain - lowest, 0.0) + least, max(highest - gain, 0.0) + least
        reward = current_reward + gain * scale
        unforeseen = CLEAR * self.level_spread * abs(reward)
        return Gain(
            gain=gain,
            low=float(gain - below),
            high=float(gain + above),
            reward=reward,
            reward_low=float(reward - np.hypot(below * scale, unforeseen)),
            reward_high=float(reward + np.hypot(above * scale, unforeseen)),
            current_reward=current_reward,
            range_gain=range_gain,
        )

    def _optimism(
        self, current: Shelves, planned: Shelves, replan: Callable[[Market], Shelves]
    ) -> float:
        """Return the bootstrap estimate of the bias from choosing and scoring on one fit.

        It is how much more a draw thinks of its own plan than the full fit does, on average.
        """
        excess = [0.0] if not self.draws else []

        def lead_over_plan(market: Market) -> Callable[[Shelves], float]:
            now, best = (float(market.expected(s).sum()) for s in (current, planned))
            return lambda own: (float(market.expected(own).sum()) - best) / max(abs(now), 1e-9)

        in_full_fit = lead_over_plan(self.cautious)
        for draw in self._resamples:
            own = replan(draw)
            excess.append(lead_over_plan(draw)(own) - in_full_fit(own))
        return max(float(np.mean(excess)), 0.0)


def _gain_draws(
    market: Market, current: Shelves, planned: Shelves, count: int, rng: np.random.Generator
) -> Floats:
    """Gains under draws of the response, with each location's current reward held."""
    coefficients = market.response.sample(count, rng)[:, : len(market.coefficients)]
    (earned, before), (expected, after) = market.outcome(current), market.outcome(planned)
    revision = (coefficients - market.coefficients) @ (after - before).T
    revised = np.exp(np.where(current.sizes > 0, revision, 0.0)) @ expected
    current_reward = float(earned.sum())
    return (revised - current_reward) / max(abs(current_reward), 1e-9)
