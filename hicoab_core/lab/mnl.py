"""A multinomial-logit (MNL) model of shoppers, fitted to sales alone.

Shares within a shelf give each product's utility up to a constant. Sales files do not count the
visitors who bought nothing, so that constant comes from how totals move with the shelf's appeal.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.optimize import minimize_scalar

from hicoab_core.arrays import Floats, Ints
from hicoab_core.lab.shops.best import LogitChoice, PriceBand
from hicoab_core.sales.history import PERIODS_PER_YEAR, Offers, SalesHistory, Shelves

# Every weight has a normal prior with this precision, so a standard deviation of a half.
_PRIOR_PRECISION = 4.0
# Utility must fall with price, or no price would be the best.
_LEAST_SLOPE = 1e-6
_KNOT_GAP = 6
_MOST_NEWTON_STEPS = 100
# Newton's method has converged when a step moves no utility by this much.
_NEGLIGIBLE_MOVE = 1e-2


class Utilities:
    """Utility as a linear function of price, promotion, product, and tastes by place and season."""

    def __init__(self, history: SalesHistory) -> None:
        self._attributes = _indicators(history.products)
        self._places = _indicators(history.locations)
        self._per_year = PERIODS_PER_YEAR[history.period_length]
        self.shape = len(history.locations), len(history.products)

    def design(self, period: Ints, location: Ints, product: Ints) -> sparse.csr_array:
        """The columns that price and promotion do not enter."""
        attributes = sparse.csr_array(self._attributes)[product]
        angle = 2 * np.pi * period / self._per_year
        contexts = np.column_stack([self._places[location], np.sin(angle), np.cos(angle)])
        tastes = [attributes.multiply(context[:, None]) for context in contexts.T]
        design = sparse.hstack([sparse.eye_array(self.shape[1], format="csr")[product], *tastes])
        design.eliminate_zeros()
        return design.tocsr()


@dataclass(frozen=True, eq=False)
class MNL:
    """A fitted model.

    `weights` are those of price, of promotion, and then of the columns of `utilities.design`.
    `precision_root` is the Cholesky factor of their posterior precision, and `outside` is the
    utility of buying nothing.
    """

    utilities: Utilities
    weights: Floats
    precision_root: Floats
    outside: float
    visitors: Floats  # each location's, relative to the others

    def sampled(self, rng: np.random.Generator) -> "MNL":
        """A draw from the Laplace approximation to the posterior, for Thompson sampling."""
        noise = linalg.solve_triangular(self.precision_root, rng.normal(size=len(self.weights)))
        return replace(self, weights=self.weights + noise)

    def choice(self, period: int) -> LogitChoice:
        """Every location's choice among all the products in a period."""
        location, product = np.indices(self.utilities.shape).reshape(2, -1)
        design = self.utilities.design(np.full(len(product), period), location, product)
        price_weight, promotion_weight, *taste_weights = self.weights
        intercept = (design @ np.array(taste_weights)).reshape(self.utilities.shape) - self.outside
        slope = np.full((len(intercept), 1), max(-price_weight, _LEAST_SLOPE))
        return LogitChoice(intercept, slope, promotion_weight)

    def best(self, period: int, band: PriceBand, slots: int, levers: Floats) -> Shelves:
        return self.choice(period).best(band, np.zeros_like(band[0]), slots, levers)

    def revenue(self, shelves: Shelves, period: int) -> float:
        """Expected revenue, up to a factor that is the same for all shelves in the period."""
        return float(self.visitors @ self.choice(period).earnings(shelves, cost=0.0))


def fit_mnl(utilities: Utilities, offers: Offers, warm: MNL | None = None) -> MNL:
    """Fit the shares within shelves, and then the outside option from the shelves' totals."""
    period, location, cell = offers.cells()
    levers = sparse.csr_array(np.column_stack([offers.price, offers.levers.sum(axis=1)]))
    tastes = utilities.design(offers.period, offers.location, offers.product)
    design = sparse.hstack([levers, tastes], format="csr")
    start = np.zeros(design.shape[1]) if warm is None else warm.weights
    weights, root = _fit_shares(design, cell, offers.units, start)
    appeal = np.log(np.bincount(cell, np.exp(design @ weights)))
    sold = np.log(np.bincount(cell, offers.units) + 0.5)
    places = np.eye(utilities.shape[0])[location]
    outside, levels = _fit_totals(appeal, sold, np.hstack([places, _time_terms(period)]))
    return MNL(utilities, weights, root, outside, np.exp(levels[: places.shape[1]]))


def _fit_shares(
    design: sparse.csr_array, cell: Ints, units: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Penalised maximum likelihood by damped Newton steps, and the root of its precision."""
    totals = np.bincount(cell, units)
    by_cell = sparse.csr_array((np.ones(len(cell)), (cell, np.arange(len(cell)))))
    for _ in range(_MOST_NEWTON_STEPS):
        exp_utility = np.exp(design @ weights)
        share = exp_utility / np.bincount(cell, exp_utility)[cell]
        expected = totals[cell] * share
        means = (by_cell @ design.multiply(share[:, None])).toarray()
        hessian = (design.T @ design.multiply(expected[:, None])).toarray()
        hessian += _PRIOR_PRECISION * np.eye(len(weights)) - (means.T * totals) @ means
        root = linalg.cholesky(hessian)
        gradient = design.T @ (units - expected) - _PRIOR_PRECISION * weights
        step = linalg.cho_solve((root, False), gradient)
        reach = np.abs(design @ step).max()
        weights = weights + step / max(1.0, reach)
        if reach < _NEGLIGIBLE_MOVE:
            break
    # Sales vary more than a multinomial allows, and the posterior is widened to match.
    dispersion = max(1.0, ((units - expected) ** 2).sum() / expected.sum())
    return weights, root / np.sqrt(dispersion)


def _fit_totals(appeal: Floats, sold: Floats, traffic: Floats) -> tuple[float, Floats]:
    """The outside utility and the weights of the `traffic` terms, by least squares.

    The model is log units = traffic terms + log(share of visitors who buy). `appeal` is each
    shelf's log-sum of utilities, and `sold` its log units.
    """
    solve = np.linalg.pinv(traffic)

    def log_visitors(outside: float) -> Floats:
        return sold + np.logaddexp(0, outside - appeal)

    def misfit(outside: float) -> float:
        visitors = log_visitors(outside)
        return float(((visitors - traffic @ (solve @ visitors)) ** 2).sum())

    outside = minimize_scalar(misfit, bounds=appeal.mean() + np.array([-5, 5])).x
    return float(outside), solve @ log_visitors(outside)


def _time_terms(period: Ints) -> Floats:
    """A broken line with a knot every few periods, which follows season and drift alike."""
    knots = np.arange(_KNOT_GAP, period.max() + _KNOT_GAP, _KNOT_GAP)
    return np.maximum(0, 1 - np.abs(period[:, None] - knots) / _KNOT_GAP)


def _indicators(table: pd.DataFrame) -> Floats:
    text = table.select_dtypes(exclude="number")
    return pd.get_dummies(text).to_numpy(float) if text.shape[1] else np.zeros((len(table), 0))
