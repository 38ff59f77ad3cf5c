"""The response to price as each separate source in history shows it: equation (8)."""

from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.demand import priors
from hicoab_core.demand.shares.design import per_product
from hicoab_core.demand.shares.model import EncodedOffers, ShareModel
from hicoab_core.demand.totals.panel import hat_basis, knot_spacing, summing
from hicoab_core.features.regular_prices import LONGEST_CUT, PairSeries
from hicoab_core.sales.history import PERIODS_PER_YEAR

SOURCES = (
    "chain steps",
    "local steps",
    "chain cuts",
    "local cuts",
    "chain blips",
    "local blips",
    "tests",
)
"""A chain move is shared by a period's locations, and a local one differs between them."""

SWEEPS = 5  # of alternating projections, to remove the fixed effects
BRIEF_SPELL = 1.5  # a regular price that lasts under this many longest cuts may have been a cut


@dataclass(frozen=True, eq=False)
class SourceEstimates:
    """Elasticities of share, in the order of `SOURCES`.

    The dip after cuts is tested against the least that matters.
    """

    elasticities: Floats
    covariance: Floats
    dip_t_statistic: float


def softened(move: Floats) -> Floats:
    """A log price move on a Box–Cox scale, between logs and money."""
    return np.expm1(priors.PRICE_POWER * move) / priors.PRICE_POWER


def estimate_sources(
    shares: ShareModel, encoded: EncodedOffers, units: Floats, fitted: Floats
) -> SourceEstimates:
    """Estimate each source's elasticity by one Fisher scoring step of a Poisson regression.

    The step starts from the share model's `fitted` units.

    It has effects for each pair of location and product, each shelf (or nest) in each period, and
    each product's slow path through time, so that a step is judged by the periods around it.
    """
    offers, design, frame = encoded.offers, encoded.design, shares.frame
    effects = FixedEffects(encoded, shares.nesting.attribute, units, fitted)
    usual = encoded.usual_price[offers.product] * frame.lines.price_level(offers.period)
    paid, regular = (
        softened(np.log(p / usual).clip(-1.5, 1.5)) for p in (offers.price, offers.regular)
    )
    cut = np.where(offers.cut < 0, paid - regular, 0.0)
    steps, blip = regular - offers.randomised, paid - regular - cut
    *moves, doubtful_chain, doubtful_local = effects.chain_and_local(
        [steps, cut, blip, regular * _unsettled(encoded)]
    )

    slopes = per_product(design.traits, shares.coefficients[..., 0])
    modelled = frame.price_effects(design.terms, slopes[offers.product])[0]
    passing = np.array([term.kind == "passing" for term in frame.lines.side_terms], dtype=bool)
    bump = design.side_utility(shares.side_slopes * passing)
    levers = offers.levers[:, frame.lines.lever_positions] / frame.lines.lever_scale
    known = [offers.randomised, offers.earlier_cuts, doubtful_chain, doubtful_local, *levers.T]
    columns = [*moves, *known, effects.residual + modelled + bump]
    left = effects.removed(np.array(columns, dtype=np.float32).T)

    weighted = effects.weight[:, None] * left[:, :-1]
    moments = (weighted.T @ left).astype(float)
    gram = moments[:, :-1]
    # The ridge leaves a source that never varied with a huge variance, in place of none.
    ridge = shares.dispersion / priors.WIDEST_SOURCE**2 + 1e-7 * np.trace(gram)
    gram += ridge * np.eye(len(gram))
    inverse = np.linalg.inv(gram)
    found = inverse @ moments[:, -1]
    residual = left[:, -1] - left[:, :-1] @ found.astype(np.float32)
    scores = effects.by_cluster @ (weighted * residual[:, None])
    covariance = inverse @ scores.T @ scores @ inverse * effects.small_sample_factor
    # A source that few clusters carry has too small a sandwich, so the plain variance is a floor.
    plain = np.diag(inverse) * max(
        float(effects.weight @ residual**2) / len(residual), shares.dispersion
    )
    covariance += np.diag(np.maximum(plain - np.diag(covariance), 0))
    # Where stores hardly differ in regular price, most of the difference is cuts that were misread.
    covariance[1, 1] *= (1 + priors.MISREAD_STEPS * np.sqrt(covariance[1, 1])) ** 2
    count = len(SOURCES)
    dip = float((found[count] + priors.LEAST_DIP) / np.sqrt(covariance[count, count]))
    return SourceEstimates(found[:count], covariance[:count, :count], dip)


def _unsettled(encoded: EncodedOffers) -> Bools:
    """The lines that should not speak for lasting steps, in a shop that has cuts.

    They are on a cut, or at a regular price that was brief enough to have been one.
    """
    offers, on_cut = encoded.offers, encoded.offers.cut < 0
    if on_cut.mean() < priors.LEAST_SHARE_ON_CUT:
        return on_cut
    series = PairSeries(offers, 0)
    moved = np.abs(np.diff(np.log(offers.regular[series.order]), prepend=0)) > priors.SAME_PRICE
    spell = np.cumsum(moved | series.first)
    brief = np.bincount(spell)[spell] <= BRIEF_SPELL * LONGEST_CUT[encoded.history.period_length]
    return on_cut | (series.unsorted(brief) & (offers.randomised == 0))


class FixedEffects:
    """Removes the fixed effects of equation (8) from columns, by alternating projections."""

    def __init__(
        self, encoded: EncodedOffers, nests: str | None, units: Floats, fitted: Floats
    ) -> None:
        offers, history = encoded.offers, encoded.history
        products, periods = len(history.products), int(offers.period[-1]) + 1
        per_year = PERIODS_PER_YEAR[history.period_length]
        product = offers.product.astype(np.int64)
        pair, dated = offers.location * products + product, product * periods + offers.period
        run = offers.period // max(round(per_year / 4), 2)
        cluster = product * (run[-1] + 1) + run
        clusters = np.count_nonzero(np.bincount(cluster))
        self.small_sample_factor = clusters / max(clusters - 10, clusters / 4)

        self.weight = fitted.astype(np.float32)
        self.residual = np.minimum((units - fitted) / np.maximum(fitted, 1e-9), 20.0)
        self.by_cluster = summing(cluster, np.ones_like(self.weight))
        self._keys = pair, encoded.grouping(nests).nest_cell, dated
        self._sums = [summing(key, self.weight) for key in self._keys[:2]]
        self._sums.append(summing(dated, self.weight, products * periods))
        self._weights = [total.sum(axis=1)[:, None] + np.float32(1e-9) for total in self._sums]

        pieces = max(round(periods / knot_spacing(history)), 1)
        self._basis = hat_basis(np.arange(periods), pieces)
        gram = (self._basis * self._weights[2].reshape(products, 1, periods)) @ self._basis.T
        self._path_solver = np.linalg.pinv(gram, rcond=1e-8, hermitian=True)

    def chain_and_local(self, moves: list[Floats]) -> list[Floats]:
        """Each move as its mean over a product's locations in the period, then the remainder."""
        columns = np.array(moves, dtype=np.float32).T
        chain = np.zeros_like(columns)
        for _ in range(3):
            own = self._means(0, columns - chain)
            chain = self._means(2, columns - own)
        return [part[:, at] for at in range(len(moves)) for part in (chain, columns - own - chain)]

    def removed(self, columns: Floats) -> Floats:
        """Return `columns` less their pair effects, product paths and shelf effects."""
        columns = np.ascontiguousarray(columns)
        for _ in range(SWEEPS):
            columns -= self._means(0, columns)
            totals = (self._sums[2] @ columns).reshape(len(self._path_solver), -1, columns.shape[1])
            path = self._basis.T @ (self._path_solver @ (self._basis @ totals))
            columns -= path.reshape(-1, columns.shape[1]).astype(np.float32).take(self._keys[2], 0)
            columns -= self._means(1, columns)
        return columns

    def _means(self, effect: int, columns: Floats) -> Floats:
        return (self._sums[effect] @ columns / self._weights[effect]).take(self._keys[effect], 0)
