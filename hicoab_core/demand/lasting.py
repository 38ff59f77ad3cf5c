"""From a forecast to the response that lasts once a plan has been held: equation (10)."""

from dataclasses import dataclass, replace

import numpy as np

from hicoab_core.arrays import Bools, Floats, sum_on_grid
from hicoab_core.demand import priors
from hicoab_core.demand.shares.design import per_product
from hicoab_core.demand.shares.model import EncodedOffers, ShareModel
from hicoab_core.demand.terms import PRICE, PRICE_SQUARED
from hicoab_core.demand.totals.substitution import Response


@dataclass(frozen=True, eq=False)
class Untried:
    """The `pairs` of location and product never stocked, and how they differ in utility.

    `shortfall` is against what the share model expects, with standard deviation `shortfall_sd`.
    `spread` is how far one pair strays from the next.
    """

    pairs: Bools
    shortfall: float
    shortfall_sd: float
    spread: float

    @classmethod
    def learn(
        cls, shares: ShareModel, encoded: EncodedOffers, units: Floats, fitted: Floats
    ) -> "Untried":
        """Estimate how much worse a product does where it was never stocked.

        If merchants stock what suits their shoppers, taste rises with the time that a pair was
        stocked. Past additions and removals show that slope, which is extrapolated to no time.
        """
        offers, design, shape = encoded.offers, encoded.design, shares.local.shape
        line = offers.location, offers.product
        sold, expected, periods = (sum_on_grid(line, v, shape) for v in (units, fitted, fitted > 0))
        tried = sum_on_grid(line, None, shape) > 0
        untried = ~tried & tried.any(axis=0) & tried.any(axis=1, keepdims=True)
        if not untried.any():
            return cls(untried, 0.0, 0.0, 0.0)
        first = np.flatnonzero(np.diff(encoded.cell, prepend=-1))
        seen = encoded.cell_location, design.context_row[first]
        visits = sum_on_grid(seen, None, (shape[0], len(design.contexts)))
        typical = visits @ design.contexts / np.maximum(visits.sum(axis=1, keepdims=True), 1)
        predicted = typical @ per_product(design.traits, shares.coefficients)[:, 0].T
        own = shares.local + np.log((sold + 0.5) / (expected + 0.5))
        signal = np.average(np.square(shares.local[tried]), weights=expected[tried] + 1e-9)
        weight = tried * expected / (expected * (signal + 0.01) + shares.dispersion) + 1e-12
        presence = periods / np.maximum(periods.max(axis=0), 1)

        def of_product(values: Floats) -> Floats:
            return np.average(values, axis=0, weights=weight)

        taste, time = (v - of_product(v) for v in (predicted + own, presence))
        spread = float(np.sqrt(np.average(taste**2, weights=weight)))
        information = float((weight * time**2).sum()) + 1e-9
        score = weight * time * taste
        measured = score.sum() / information
        variance = np.square(score - measured * weight * time**2).sum() / information**2
        variance += spread**2 / max(float((time[tried] ** 2).sum()), 1e-9) / 4
        mean, sd = priors.SELECTION_SLOPE
        prior = priors.Normal(mean * spread, sd * spread + 1e-6)
        slope = prior.given(priors.Normal(measured, variance**0.5))
        usual_presence = np.broadcast_to(of_product(presence), shape)[untried].mean()
        reach = priors.BEYOND_THE_MARGIN * float(usual_presence)
        foreseen = float((predicted - of_product(predicted + own))[untried].mean())
        shortfall = max(slope.mean * reach + foreseen, 0.0)
        sd = float(np.hypot(slope.sd * reach, priors.SHORTFALL_DOUBT * shortfall))
        return cls(untried, float(shortfall), sd, float(np.sqrt(signal)))

    def revised(self, seen: priors.Normal) -> "Untried":
        """Return this with a larger shortfall, if real additions fell further short than it says.

        A smaller one is not believed, since merchants add what they expect to sell.
        """
        if seen.mean <= self.shortfall:
            return self
        sd = max(self.shortfall_sd, priors.SHORTFALL_DOUBT * seen.mean)
        shortfall = priors.Normal(self.shortfall, sd).given(seen).mean
        return replace(self, shortfall=shortfall, shortfall_sd=sd)


@dataclass(frozen=True, eq=False)
class Correction:
    """What turns one fit's forecast into the lasting response.

    `modelled` is the typical elasticity of its own price terms, to be moved to `elasticity`.
    `shortfall` comes off each untried pair. `response` replaces the total's. After a test of
    prices, only the `trusted` part of the fit's own differences in response is kept, and the
    elasticities in `tested` (traits + products, contexts) are added.

    `borrowed` is the share of a nest's response to price that does not last, and `independence` is
    the nests' without that share. An older fit has 1 whatever its nests.
    """

    modelled: float
    elasticity: float
    shortfall: float
    response: Response
    trusted: float = 1.0
    tested: Floats | None = None
    independence: float = 1.0
    borrowed: float = 0.0

    def shares(self, shares: ShareModel, untried: Floats | Bools) -> ShareModel:
        """Return `shares` with the lasting response to price, and no passing terms."""
        # A bias that moves the products' average far has moved each of them by its own amount, so
        # less of their differences is kept.
        ratio = self.elasticity / self.modelled if self.modelled else 0.0
        kept = self.trusted * min(ratio, 1 / ratio) if ratio > 0 else 0.0
        added = np.zeros_like(shares.coefficients[:, 0])
        added[0, 0] = self.elasticity - kept * self.modelled
        shares = with_price_response(
            shares, kept, added if self.tested is None else added + self.tested
        )
        lasting = [term.kind != "passing" for term in shares.frame.lines.side_terms]
        local = shares.local - self.shortfall * untried
        nesting = replace(shares.nesting, damping=self.borrowed * shares.nesting.independence)
        return replace(shares, nesting=nesting, local=local, side=shares.side_slopes * lasting)


def with_price_response(
    shares: ShareModel, scale: float, added: Floats | float = 0.0
) -> ShareModel:
    """Scale every price coefficient and add elasticities, holding sales at the usual price.

    `added` has the shape of one term's coefficients.
    """
    frame, coefficients = shares.frame, shares.coefficients.copy()
    step = frame.lines.guards.step
    # The first two terms of the softened price move that the elasticity was measured on.
    additions = {PRICE: added * step, PRICE_SQUARED: added * step**2 * priors.PRICE_POWER / 2}
    for at, term in enumerate(frame.lines.theta_terms):
        if term.kind == "price":
            coefficients[:, at] *= scale
            coefficients[:, at] += additions.get(term, 0.0)
    change = coefficients - shares.coefficients
    coefficients[:, 0] += np.tensordot(change, frame.term_centre, axes=(1, 0))
    return replace(shares, coefficients=coefficients)


def typical_elasticity(
    shares: ShareModel, encoded: EncodedOffers, sold_by_product: Floats
) -> float:
    """The slope of log share in log price at the usual price, averaged over the units sold."""
    lines = shares.frame.lines
    slopes = per_product(encoded.design.traits, shares.coefficients[..., 0])
    slope = slopes[:, lines.theta_terms.index(PRICE)]
    return float(np.average(slope, weights=sold_by_product) / lines.guards.step)
