"""Randomised tests in the shops, which outrank history: equation (11)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hicoab_core.arrays import Bools, Ints
from hicoab_core.demand import priors
from hicoab_core.demand.market import Market
from hicoab_core.demand.totals.substitution import AVERAGES, GROWTH, Response
from hicoab_core.features.regular_prices import with_regular_prices
from hicoab_core.sales.history import Offers, SalesHistory, Shelves


@dataclass(frozen=True, eq=False)
class RandomisedTest:
    """A finished test of the `test` shelves against `control`, in the history's positions.

    `treated` (periods, locations, products) is the arm as assigned, at the `included` locations.
    `lift` and `standard_error` are fractions of those locations' revenue, from the design alone.
    """

    periods: Ints
    control: Shelves
    test: Shelves
    treated: Bools
    included: Bools
    lift: float
    standard_error: float


def with_tests(history: SalesHistory, offers: Offers, tests: Sequence[RandomisedTest]) -> Offers:
    """Mark the prices that were set by lot. However brief, each stood for a regular price."""
    if not tests:
        return offers
    regular, randomised = offers.regular.copy(), offers.randomised.copy()
    for test in tests:
        rows = np.flatnonzero(np.isin(offers.period, test.periods) & test.included[offers.location])
        line = offers.location[rows], offers.product[rows]
        treated = test.treated[np.searchsorted(test.periods, offers.period[rows]), *line]
        change = (
            np.log(test.test.price / test.control.price) * test.test.offered * test.control.offered
        )
        repriced = (change != 0) & test.included[:, None]
        chance = test.treated[:, repriced].mean() if repriced.any() else 0.0
        randomised[rows] = change[line] * (treated - chance)
        assigned = np.where(treated, test.test.price[line], test.control.price[line])
        followed = (change[line] != 0) & np.isclose(offers.price[rows], assigned, rtol=0.01)
        regular[rows[followed]] = offers.price[rows[followed]]
    return with_regular_prices(history, replace(offers, randomised=randomised), regular)


def revised_by(test: RandomisedTest, market: Market) -> Response:
    """The total's response after a Kalman step on the measured lift. `market` is for revenue.

    History may have been biased, so each account is joined by a looser twin that the test can move.
    """
    response = market.response
    (before, indices_before), (after, indices_after) = map(
        market.outcome, (test.control, test.test)
    )
    weight = after * test.included / (after @ test.included)
    gradient = np.zeros(response.means.shape[1])
    change = weight @ (indices_after - indices_before)
    gradient[: len(change)] = change
    predicted = np.log((after @ test.included) / (before @ test.included))

    looser = np.zeros(len(gradient))
    looser[[GROWTH, AVERAGES]] = (
        np.square(priors.BIAS_IN_GROWTH),
        np.square(priors.BIAS_IN_PRICE_LEVEL),
    )
    weights = np.outer([1 - priors.CHANCE_OF_BIAS, priors.CHANCE_OF_BIAS], response.weights).ravel()
    means = np.vstack([response.means] * 2)
    covariances = np.vstack([response.covariances, response.covariances + np.diag(looser)])

    surprise = np.log1p(max(test.lift, -0.9)) - predicted - (means - response.mean) @ gradient
    spread = covariances @ gradient
    variance = spread @ gradient + (priors.TEST_ERROR_INFLATION * test.standard_error) ** 2 + 1e-8
    weights = special.softmax(
        np.log(weights + 1e-300) - (surprise**2 / variance + np.log(variance)) / 2
    )
    means = means + spread * (surprise / variance)[:, None]
    covariances = covariances - spread[:, :, None] * spread[:, None] / variance[:, None, None]
    kept = weights > 1e-4 * weights.max()
    return replace(
        response,
        weights=weights[kept] / weights[kept].sum(),
        means=means[kept],
        covariances=covariances[kept],
    )
