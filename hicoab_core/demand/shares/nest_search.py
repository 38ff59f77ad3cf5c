"""Find the attribute, if any, within which products mainly take sales from each other."""

from typing import NamedTuple

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.demand import priors
from hicoab_core.demand.shares.likelihood import Nesting, UnitsFit, attraction, bounded_nesting
from hicoab_core.demand.shares.model import EncodedOffers, LineFrame
from hicoab_core.demand.totals.panel import sums
from hicoab_core.features.categories import category_attribute


class _Step(NamedTuple):
    slope: float
    standard_error: float

    @property
    def t_statistic(self) -> float:
        return self.slope / self.standard_error


def nest_candidates(frame: LineFrame, encoded: EncodedOffers) -> list[str]:
    """Return the attributes with few enough values to act as nests."""
    products = encoded.history.products
    named = dict.fromkeys(trait.attribute for trait in frame.lines.traits)
    most = min(priors.MOST_NESTS, len(products) / 2)
    return [name for name in named if 2 <= products[name].nunique() <= most]


def revised_nesting(
    nesting: Nesting,
    candidates: list[str],
    encoded: EncodedOffers,
    plain_utility: Floats,
    fit: UnitsFit,
) -> Nesting:
    """Return the nesting after one Newton step on its independence, or a score test for one.

    `plain_utility` leaves out Θ, so that only changes of shelf and price count as evidence.
    """
    own, category = attraction(plain_utility), category_attribute(encoded.history)

    def stepped(attribute: str, step: _Step) -> Nesting:
        measured = priors.Normal(nesting.independence + step.slope, step.standard_error)
        belief = priors.CATEGORY_INDEPENDENCE.given(measured) if attribute == category else measured
        return bounded_nesting(attribute, belief.mean)

    if nesting.attribute is not None:
        return stepped(nesting.attribute, _crowding_step(encoded, nesting.attribute, own, fit))
    steps = {name: _crowding_step(encoded, name, own, fit) for name in candidates}
    best = min(steps, key=lambda name: steps[name].t_statistic)
    large = steps[best].slope <= -priors.LEAST_NEST_EFFECT
    if large and steps[best].t_statistic <= -priors.LEAST_NEST_T_STATISTIC:
        return stepped(best, steps[best])
    # Named categories need no proof, but they must not be contradicted.
    assumed = stepped(category, steps[category]) if category in steps else nesting
    return assumed if assumed.independence <= 1 - priors.LEAST_NEST_EFFECT else nesting


def _crowding_step(encoded: EncodedOffers, attribute: str, own: Floats, fit: UnitsFit) -> _Step:
    """Return the scoring step for σ, were `attribute` the nests, with its standard error.

    It regresses a nest's units, less those fitted, on the log of its lines' `own` attraction.
    """
    grouping = encoded.grouping(attribute)
    sold, fitted, strength = (grouping.by_nest(values) for values in (*fit, own))
    strength = np.log(np.where(strength > 0, strength, 1.0))
    location = encoded.cell_location
    by_location = sums(location, fitted) + 1e-12
    for _ in range(3):  # Alternate projections take out location and cell effects.
        strength -= (sums(location, fitted * strength) / by_location)[location]
        strength -= ((fitted * strength).sum(1) / (fitted.sum(1) + 1e-12))[:, None]
    information = float((fitted * strength**2).sum())
    if information < 1e-6 * fitted.sum():
        return _Step(0.0, np.inf)
    period = encoded.cell_period - encoded.cell_period[0]
    block = period.astype(np.int64) * priors.NEST_TEST_BLOCKS // (period[-1] + 1)
    scores = np.bincount(block, (strength * (sold - fitted)).sum(axis=1))
    error = np.sqrt(len(scores)) * scores.std() + 1e-12
    return _Step(float(scores.sum() / information), float(error / information))
