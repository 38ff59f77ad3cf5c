"""How products and places differ in their response to price, as tests show it: equation (10)."""

import itertools
from functools import reduce
from operator import add

import numpy as np
from scipy import special

from hicoab_core.arrays import Floats, Ints, sum_by
from hicoab_core.demand import priors
from hicoab_core.demand.price_sources import FixedEffects
from hicoab_core.demand.shares.likelihood import UnitsFit
from hicoab_core.demand.shares.model import EncodedOffers, ShareModel
from hicoab_core.demand.totals.panel import sums
from hicoab_core.demand.totals.substitution import LogLikelihood
from hicoab_core.sales.history import PERIODS_PER_YEAR

# Only the best-measured products and contexts get a slope of their own, which bounds the work.
MOST_PRODUCTS, MOST_CONTEXTS = 100, 40
_FREE = 100.0  # a prior spread so wide that it holds nothing back


def share_of_history(encoded: EncodedOffers, fitted: Floats) -> float:
    """Return history's share of the variance in prices. The rest was set by lot in tests.

    The share model's finer price terms are kept only that far. Fitted to a test's two or three
    prices, they mostly describe which locations and products happened to do well meanwhile.
    What follows a test is chosen by those same terms, so it is history only after a year.
    """
    offers, year = encoded.offers, PERIODS_PER_YEAR[encoded.history.period_length]
    first = offers.period[offers.randomised != 0][0]
    weight = fitted * (offers.period < max(first, offers.period[-1] - year))
    pair, logs = offers.pairs(), np.log(encoded.real_price)
    usual = sum_by(pair, weight * logs) / (sum_by(pair, weight) + 1e-12)
    before = float(weight @ np.square(logs - usual[pair]))
    return before / (before + float(fitted @ np.square(offers.randomised)) + 1e-12)


def measured_slopes(
    shares: ShareModel,
    lasting: ShareModel,
    encoded: EncodedOffers,
    fit: UnitsFit,
    draws: int,
) -> Floats:
    """The differences in elasticity that prices set by lot show, and the `lasting` shares miss.

    The result has shape
    (1 + draws, traits + products, contexts): the posterior mean, then draws from it.
    """
    offers, design = encoded.offers, encoded.design
    effects = FixedEffects(encoded, shares.nesting.attribute, *fit)
    unexplained = effects.residual + design.utility(shares.coefficients - lasting.coefficients)
    columns = np.array([unexplained, effects.residual], dtype=np.float32).T
    missed, noise = effects.removed(columns).T
    move, (count, traits) = offers.randomised, design.traits.shape
    weighted, by_lot = effects.weight * move, np.flatnonzero(move)
    periods = np.split(by_lot, np.flatnonzero(np.diff(offers.period[by_lot])) + 1)

    # A context is measured against the others in its period, so the calendar drops out.
    spreads = [design.contexts[np.unique(design.context_row[at]), 1:].var(axis=0) for at in periods]
    varied = _largest(np.sum(spreads, axis=0), MOST_CONTEXTS)
    own = _largest(sum_by(offers.product, weighted * move), MOST_PRODUCTS)
    own = own[: len(own) * shares.frame.lines.spec.identity]
    described = np.hstack([design.traits, np.arange(count)[:, None] == own])
    # A line's errors persist through a test, so they are summed before they are squared.
    clustered = np.square(sum_by(offers.pairs(), weighted * noise)).sum()
    dispersion = max(float(clustered / (weighted @ move + 1e-12)), shares.dispersion)
    rivals = encoded.grouping(shares.nesting.attribute).nest_cell
    sizes = sum_by(rivals, effects.weight) + 1e-9

    def evidence_of(rows: Ints) -> LogLikelihood:
        contexts = design.contexts[:, 1 + varied][design.context_row[rows]]
        lines = np.hstack([described[offers.product[rows]], contexts - contexts.mean(axis=0)])
        scores = weighted[rows, None] * lines
        # A share answers only to a line's move against those of its rivals.
        shelves, shelf = np.unique(rivals[rows], return_inverse=True)
        together = sums(shelf, scores)
        information = (scores.T * move[rows]) @ lines - (together.T / sizes[shelves]) @ together
        return LogLikelihood(information / dispersion, missed[rows] @ scores / dispersion)

    evidence = reduce(add, map(evidence_of, periods))
    found = _posterior(evidence, [1, 1, traits - 2, len(own), len(varied)], draws)

    # The typical response is for the readings to say, so the constant only centres the rest.
    typical = np.average(described, axis=0, weights=sum_by(offers.product, fit.fitted, count))
    found[:, 0] -= found[:, : len(typical)] @ typical
    slopes = np.zeros((len(found), *shares.coefficients[:, 0].shape))
    slopes[:, np.append(np.arange(traits), traits + own), 0] = found[:, : len(typical)]
    slopes[:, 0, 1 + varied] = found[:, len(typical) :]
    return slopes


def _posterior(evidence: LogLikelihood, counts: list[int], draws: int) -> Floats:
    """The mean and some draws, averaged over how far each group of `counts` slopes may differ."""
    cases = np.array(list(itertools.product([_FREE], *priors.TESTED_SLOPE_SPREADS)))
    spreads = np.repeat(cases, counts, axis=1)
    fits, means, covariances = evidence.posterior(0 * spreads, spreads)
    weights, rng = special.softmax(fits), np.random.default_rng(0)
    drawn = (
        rng.multivariate_normal(means[case], covariances[case], method="cholesky")
        for case in rng.choice(len(cases), draws, p=weights)
    )
    return np.array([weights @ means, *drawn])


def _largest(values: Floats, most: int) -> Ints:
    """Return the positions of the `most` largest positive values."""
    return np.argsort(-values, kind="stable")[: min(most, np.count_nonzero(values > 1e-12))]
