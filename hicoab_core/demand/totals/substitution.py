"""How a shelf's total answers to what its lines promise: equations (5) and (7).

`spend` is 1 where dearer baskets bring in more and 0 where shoppers have a fixed budget. `growth`
is 1 where products take no sales from each other and 0 where they take all of them.
"""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from hicoab_core.arrays import Floats
from hicoab_core.demand import priors
from hicoab_core.demand.shares.likelihood import Nesting
from hicoab_core.features.categories import follows_categories
from hicoab_core.sales.history import SalesHistory

# Positions among the shelf indices. The plain averages start with the price move.
SPEND, GROWTH, WEIGHTED_MOVE, AVERAGES, SATURATION = 0, 1, 2, 3, -1
POSTERIOR_DRAWS = 2000


def accounts_for(history: SalesHistory, nesting: Nesting) -> tuple[priors.Prior, ...]:
    """Return the accounts of shoppers to weigh, which include separate parts where nests exist."""
    if nesting.independence > 1 - priors.LEAST_NEST_EFFECT:
        return priors.ACCOUNTS
    scale = 1.0 if follows_categories(history, nesting.attribute) else priors.UNNAMED_NEST_WEIGHT
    apart = (replace(each, weight=scale * each.weight) for each in (priors.SEPARATE, priors.LINKED))
    return (*priors.ACCOUNTS, *apart)


def prior_moments(
    prior: priors.Prior, index_count: int, controls: Floats, shelf_size: float
) -> tuple[Floats, Floats]:
    """The mean and standard deviation of each coefficient, with the `controls`' rows last.

    Shares cannot show a product's own response on a very small shelf, so spill-overs must carry it.
    """
    spillover_sd = prior.spillover_sd * _loneliness(shelf_size)
    pairs = np.array([(0.0, spillover_sd)] * index_count).reshape(index_count, 2)
    if index_count:
        pairs[[SPEND, GROWTH, SATURATION]] = prior.spend, prior.growth, prior.saturation
    mean, sd = np.vstack([pairs, controls]).T
    return mean, sd


def _loneliness(shelf_size: float) -> float:
    """Return how much to widen the spill-overs' prior: near 1 unless the shelf is tiny."""
    return 1 + priors.LONE_PRODUCT_WIDENING / shelf_size**2


def shelf_indices(revenue: Floats, units: Floats, averages: Floats) -> Floats:
    """The columns that explain a total. `averages` start with the weighted price move."""
    return np.column_stack([np.log(revenue / units), np.log(units), averages])


def with_saturation(indices: Floats, usual_pull: Floats, outside: float) -> Floats:
    """Add what a logit market loses to a straight line as it runs out of shoppers to win.

    `outside` is the share of shoppers who buy nothing from the usual shelf.
    """
    if indices.shape[1] == 0:
        return indices
    rise = indices[:, GROWTH] - usual_pull
    return np.column_stack(
        [indices, -np.log(outside * np.exp(-rise) + 1 - outside) - outside * rise]
    )


@dataclass(frozen=True, eq=False)
class LogLikelihood:
    """The log likelihood offset + scoreᵀβ − βᵀ·information·β / 2."""

    information: Floats
    score: Floats
    offset: float = 0.0

    def __add__(self, other: "LogLikelihood") -> "LogLikelihood":
        return LogLikelihood(
            self.information + other.information,
            self.score + other.score,
            self.offset + other.offset,
        )

    def doubted(self, spreads: Floats, odds: float) -> "LogLikelihood":
        """The same evidence if it bears on β plus an error with these standard deviations."""
        log_evidence, _, covariance = self.posterior(0 * spreads, spreads)
        kept = np.eye(len(spreads)) - self.information @ covariance
        return LogLikelihood(
            kept @ self.information, kept @ self.score, log_evidence + np.log(odds)
        )

    def posterior(self, mean: Floats, spreads: Floats) -> tuple[Any, Floats, Floats]:
        """Return the log evidence, posterior mean and covariance under independent normal priors.

        `mean` and `spreads` may be stacks of priors.
        """
        outer = spreads[..., :, None] * spreads[..., None, :]
        scaled = self.information * outer + np.eye(len(self.score))
        covariance = np.linalg.inv(scaled) * outer
        surprise = self.score - mean @ self.information
        step = np.matvec(covariance, surprise)
        explained = np.vecdot(surprise, step) - np.linalg.slogdet(scaled)[1]
        log_evidence = self.offset + (np.vecdot(mean, self.score + surprise) + explained) / 2
        return log_evidence, mean + step, (covariance + covariance.mT) / 2


@dataclass(frozen=True, eq=False)
class Response:
    """The posterior of the coefficients, as a mixture of normals.

    `log_odds_of_effect` is against the account in which no shelf or price changes the total.
    """

    weights: Floats
    means: Floats
    covariances: Floats
    log_odds_of_effect: float

    @classmethod
    def weigh(
        cls,
        readings: list[LogLikelihood],
        controls: list[Floats],
        shelf_size: float,
        accounts: tuple[priors.Prior, ...],
    ) -> "Response":
        """Weigh every account under every reading of the evidence and prior on the controls."""
        index_count = len(readings[0].score) - len(controls[0])
        cases = list(itertools.product(accounts, controls))
        moments = np.array([prior_moments(a, index_count, c, shelf_size) for a, c in cases])
        posteriors = [reading.posterior(moments[:, 0], moments[:, 1]) for reading in readings]
        evidence, means, covariances = map(np.concatenate, zip(*posteriors, strict=True))
        evidence += np.log([account.weight for account, _ in cases] * len(readings))
        none = np.array([account is priors.NO_EFFECT for account, _ in cases] * len(readings))
        # A lone product has no rivals with which to share a fixed budget.
        evidence -= none * 2 * np.log(_loneliness(shelf_size))
        log_odds = np.logaddexp.reduce(evidence[~none]) - np.logaddexp.reduce(evidence[none])
        return cls(special.softmax(evidence), means, covariances, float(log_odds))

    @property
    def mean(self) -> Floats:
        return self.weights @ self.means

    def revenue_elasticities(self, of_share: float, independence: float) -> Floats:
        """Return draws of the elasticity of revenue to a change in every price.

        A nest's pull answers to such a change by `independence` times the elasticity `of_share`.
        """
        draws = self.sample(POSTERIOR_DRAWS, np.random.default_rng(0))
        of_pull = independence * of_share
        return draws[:, [SPEND, GROWTH, WEIGHTED_MOVE, AVERAGES]] @ [1, of_pull, 1, 1]

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draws in mirrored pairs, with the accounts in proportion to their weights."""
        half = count // 2
        quantiles = (np.arange(half) + rng.random()) / half
        account = np.minimum(np.cumsum(self.weights).searchsorted(quantiles), len(self.weights) - 1)
        roots = np.linalg.cholesky(self.covariances[account])
        noise = np.einsum("dab,db->da", roots, rng.standard_normal(self.means[account].shape))
        return np.concatenate([self.means[account] + noise, self.means[account] - noise])
