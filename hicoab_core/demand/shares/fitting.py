"""Fitting the share model: at one penalty, along a path, or to a bootstrap's weights."""

import copy
from collections.abc import Sequence

import numpy as np

from hicoab_core.arrays import Floats, Ints, sum_by
from hicoab_core.demand import priors
from hicoab_core.demand.shares.descent import ShareIterate, ShareObjective, descend, singular_values
from hicoab_core.demand.shares.design import Scaling
from hicoab_core.demand.shares.likelihood import Nesting, ShareLikelihood, UnitsFit
from hicoab_core.demand.shares.model import EncodedOffers, LineFrame, ShareModel
from hicoab_core.demand.shares.nest_search import nest_candidates, revised_nesting
from hicoab_core.demand.shares.slopes import SlopeCurvature, SlopePrior

OPENING_STEPS = (3, 3, 8)
STEPS_PER_ROUND = 30
MOST_STEPS_TO_CERTIFY = 600
COEFFICIENTS_PER_UNIT = 1000
NO_THETA = 1e9  # a penalty so large that Θ stays at zero
LEAST_DISPERSION = 1e-3
# Only lines that expect more units than this show the noise beyond Poisson's, and a sample will do.
BUSY_LINE, BUSY_LINES_SAMPLED = 5, 50_000
MEDIAN_OF_CHI_SQUARED = 0.455
# Even the steadiest shop is allowed this squared coefficient of variation before a zero is blamed
# on stock.
LEAST_OVERDISPERSION = 0.02


class ShareFitter:
    """Alternates descent with updates of the priors, the noise level and the nesting."""

    point: ShareIterate
    dispersion: float
    curvature: SlopeCurvature

    def __init__(self, frame: LineFrame, encoded: EncodedOffers) -> None:
        self.frame, self.encoded, self.design = frame, encoded, encoded.design
        self.sold = np.maximum(encoded.offers.units, 0).astype(np.float32)
        self.scaling = Scaling(self.design, self.sold, frame.lines.spec.identity)
        self.prior = SlopePrior(frame.lines, len(self.design.traits))
        self.candidates = nest_candidates(frame, encoded)
        self.variances = self.prior.start
        self.units = self.sold
        self.ran_out = np.flatnonzero(encoded.offers.ran_out)
        self._set_nesting(Nesting())

    def start_cold(self) -> None:
        """Fit levels and slopes with Θ at zero."""
        product, cell = self.design.product, self.encoded.cell
        rows, terms = self.variances.shape
        shelf_mean = (self.likelihood.cell_units[:, 0] / np.bincount(cell))[cell]
        sums = [np.bincount(product, v, len(self.design.traits)) for v in (self.sold, shelf_mean)]
        slopes = np.zeros((rows, terms))
        slopes[-len(sums[0]) :, 0] = np.log((sums[0] + 1) / (sums[1] + 1))
        self.point = self._point(
            slopes, np.zeros((rows, self.design.terms.shape[1], self.design.contexts.shape[1] - 1))
        )
        self._measure_noise()
        # The units sold are nearer to those that will be fitted than this rough start is.
        rough = self.likelihood.fitted(self.point.utility)
        self._set_curvature(self.design.moments_by_product(0.8 * self.sold + 0.2 * rough))
        self.descend(NO_THETA, OPENING_STEPS[0])
        self._measure_noise()
        self._set_curvature(self.curvature.data)
        self.descend(NO_THETA, OPENING_STEPS[1])
        self.refine(NO_THETA, OPENING_STEPS[2], passing=True)
        self.revise_nesting()

    def start_from(self, model: ShareModel) -> None:
        self._set_nesting(model.nesting)
        inside = model.coefficients.shape[1]
        known = [*range(inside), *model.frame.lines.side_terms]
        earlier = np.hstack([model.coefficients[..., 0], model.side_slopes])
        slopes, self.variances = np.zeros_like(self.prior.start), self.prior.start.copy()
        # Terms outside Θ come and go as a history grows. A new one starts from its prior.
        for at, term in enumerate([*range(inside), *self.frame.lines.side_terms]):
            if term in known:
                slopes[:, at] = earlier[:, known.index(term)]
                self.variances[:, at] = model.variances[:, known.index(term)]
        self.point = self._point(slopes, self.scaling.from_natural(model.coefficients[..., 1:]))
        self._spot_stock_outs()
        self._measure_noise()
        fitted = self.likelihood.matched(self.point.utility)
        self._set_curvature(self.design.moments_by_product(fitted))

    def reweighted(self, weights: Floats) -> "ShareFitter":
        """Return a copy for a bootstrap draw, with a weight for each line and the same design."""
        draw = copy.copy(self)
        draw.units = self.sold * weights.astype(np.float32)
        draw._set_nesting(self.nesting)
        before, after = (
            sum_by(self.design.product, u, len(self.design.traits)) for u in (self.sold, draw.units)
        )
        draw._set_curvature(self.curvature.data * ((after + 1) / (before + 1))[:, None, None])
        return draw

    def refine(self, penalty: float, steps: int = STEPS_PER_ROUND, passing: bool = False) -> None:
        """One round: update what the descent holds fixed, then descend.

        A round that is only `passing` on its way to a smaller penalty looks for no new nests.
        """
        self._spot_stock_outs()
        self._measure_noise()
        if self.nesting.attribute is not None or not passing:
            self.revise_nesting()
        # Fitted units hardly change after the start, so the moments under them are kept.
        self.variances = self.prior.updated(self.point.slopes, self.curvature.determined())
        self._set_curvature(self.curvature.data)
        self.descend(penalty, steps)

    def walk(self, penalties: Sequence[float]) -> None:
        """Run one round of `refine` at each of some falling penalties."""
        for left, penalty in zip(reversed(range(len(penalties))), penalties, strict=True):
            self.refine(penalty, passing=left > 0)

    def descend(self, penalty: float, steps: int = STEPS_PER_ROUND) -> None:
        # Noise alone is worth half a unit of log-likelihood for each coefficient.
        enough = self.dispersion * max(self.point.theta.size / COEFFICIENTS_PER_UNIT, 1)
        self.point, _ = descend(self._objective(penalty), self.point, steps, enough)

    def certify(self, penalty: float, tol: float) -> float:
        """Descend until the relative duality gap is within `tol`, and return it."""
        objective = self._objective(penalty)
        self.point, gap = descend(
            objective, self.point, MOST_STEPS_TO_CERTIFY, self.dispersion, tol
        )
        return gap

    def revise_nesting(self) -> None:
        if not self.candidates:
            return
        plain = self._point(self.point.slopes, np.zeros_like(self.point.theta)).utility
        fit = UnitsFit(self.likelihood.units, self.likelihood.fitted(self.point.utility))
        self._set_nesting(revised_nesting(self.nesting, self.candidates, self.encoded, plain, fit))

    def noise_penalty(self) -> float:
        """The penalty that would just silence Θ if sales held no pattern and independent noise."""
        rows, terms, contexts = self.point.theta.shape
        noise = np.sqrt(self.dispersion / self.sold.sum(dtype=np.float64))
        return float(0.5 * noise * (np.sqrt(rows * terms) + np.sqrt(contexts)))

    @property
    def rank(self) -> int:
        return len(singular_values(self.point.theta))

    def model(self) -> ShareModel:
        """Return the model at the present point, with local effects from its residuals."""
        offers, history = self.encoded.offers, self.encoded.history
        shape = (len(history.locations), len(history.products))
        fitted = self.likelihood.fitted(self.point.utility)
        units = self.likelihood.units
        pair = offers.pairs(shape[1])
        local: Floats = np.zeros(shape[0] * shape[1])
        dispersion = self.dispersion
        # The second pass knows the noise apart from these effects, and each one's rivals.
        for _ in range(2):
            without = fitted * np.exp(-local).astype(np.float32)[pair]
            local = _pooled_log_ratio(pair, len(local), units, without, dispersion)
            fitted = self.likelihood.fitted(self.point.utility + local.astype(np.float32)[pair])
            dispersion = min(float(np.square(units - fitted).sum() / fitted.sum()), dispersion)
        theta = self.scaling.to_natural(self.point.theta)
        inside, side = np.split(self.point.slopes, [theta.shape[1]], axis=1)
        return ShareModel(
            frame=self.frame,
            coefficients=np.concatenate([inside[..., None], theta], axis=2),
            variances=self.variances,
            nesting=self.nesting,
            local=local.reshape(shape),
            drift=np.zeros(shape[1]),
            last_period=int(offers.period[-1]),
            dispersion=self.dispersion,
            side=side,
        )

    def _set_nesting(self, nesting: Nesting) -> None:
        self.nesting = nesting
        grouping = self.encoded.grouping(nesting.attribute)
        self.likelihood = ShareLikelihood(self.units, grouping, nesting.independence, self.ran_out)

    def _point(self, slopes: Floats, theta: Floats) -> ShareIterate:
        return ShareIterate.at(self.design, self.scaling, slopes, theta)

    def fitted_units(self, model: ShareModel) -> Floats:
        """Each line's part of its cell's units, for the `model()` of the present state."""
        offers = self.encoded.offers
        local = model.local[offers.location, offers.product].astype(np.float32)
        return self.likelihood.fitted(self.point.utility + local)

    def _spot_stock_outs(self) -> None:
        """Take a line that sold none for out of stock, if a negative binomial rarely would."""
        offers, none_sold = self.encoded.offers, np.flatnonzero(self.sold == 0)
        if not len(none_sold):
            return
        offered = ShareLikelihood(self.sold, self.likelihood.grouping, self.nesting.independence)
        fitted = offered.fitted(self.point.utility)
        # A median is used because it ignores the stock-outs themselves.
        busy = np.flatnonzero((fitted > BUSY_LINE) & (self.sold > 0))[
            :: 1 + len(fitted) // BUSY_LINES_SAMPLED
        ]
        if not len(busy):
            return
        excess = (
            np.square(self.sold[busy] / fitted[busy] - 1) / MEDIAN_OF_CHI_SQUARED - 1 / fitted[busy]
        )
        spread = max(float(np.median(excess)), LEAST_OVERDISPERSION)
        chance = (1 + spread * fitted[none_sold]) ** (-1 / spread)
        spotted = none_sold[chance < priors.STOCK_OUT_LEVEL]
        self.ran_out = np.union1d(np.flatnonzero(offers.ran_out), spotted)
        self._set_nesting(self.nesting)

    def _measure_noise(self) -> None:
        """Estimate the dispersion by line, and by product and period, since stores share shocks."""
        offers = self.encoded.offers
        fitted = self.likelihood.fitted(self.point.utility)
        excess = self.likelihood.units - fitted
        volume = float(fitted.sum(dtype=np.float64))
        self.dispersion = max(float(np.square(excess).sum(dtype=float)) / volume, LEAST_DISPERSION)
        together = offers.period.astype(np.int64) * len(self.design.traits) + offers.product
        shared = float(np.square(np.bincount(together, excess)).sum()) / volume
        self.shared_dispersion = max(shared, self.dispersion)

    def _set_curvature(self, moments: Floats) -> None:
        precision = self.shared_dispersion / self.variances
        self.curvature = SlopeCurvature(self.design.traits, moments, precision)

    def _objective(self, penalty: float) -> ShareObjective:
        return ShareObjective(self.design, self.scaling, self.likelihood, self.curvature, penalty)


def _pooled_log_ratio(
    key: Ints, key_count: int, units: Floats, fitted: Floats, dispersion: float
) -> Floats:
    """log(sold / fitted) for each key, shrunk by as much of the spread as noise accounts for."""
    sold, expected = np.bincount(key, units, key_count), np.bincount(key, fitted, key_count)
    beyond_noise = np.square(sold - expected).sum() - dispersion * expected.sum()
    if beyond_noise <= 0:
        return np.zeros(key_count)
    prior_units = dispersion * np.square(expected).sum() / beyond_noise
    return np.log((sold + prior_units) / (expected + prior_units))
