"""Algorithm 1's exploration step on real shelves, for the replay and the Lab."""

import numpy as np

from hicoab_core.arrays import Floats, Ints
from hicoab_core.paper.bandit.exploration import is_exploration_step
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.nearest import nearest_choice
from hicoab_core.replay.results import ReplaySpec
from hicoab_core.sales.offers import Offers


def explores(spec: ReplaySpec, observed: int) -> bool:
    return spec.explore and is_exploration_step(observed, spec.exponent)


def explored(
    limits: Limits, choice: Ints, seen: Offers, spec: ReplaySpec, rng: np.random.Generator
) -> Ints:
    """Perturb each shelf on its own, and take the nearest that obeys the rules."""
    deviation = np.sqrt(spec.variance) if spec.noise == "isotropic" else _spread(limits, seen)
    return nearest_choice(limits, choice, deviation * rng.standard_normal((*choice.shape, 2)))


def _spread(limits: Limits, seen: Offers) -> Floats:
    """(J, 2) How much each product's presence, and its place in the price band, have varied."""
    usual = limits.shop.usual_price
    count = np.bincount(seen.product, minlength=len(usual))
    presence = count / len(seen.cells()[0])
    place = (seen.price / usual[seen.product] - 1) / (limits.rules.price_band or 1.0)
    mean, square = (
        np.bincount(seen.product, place**power, len(usual)) / np.maximum(count, 1)
        for power in (1, 2)
    )
    variance = np.column_stack([presence * (1 - presence), square - mean**2])
    return np.sqrt(np.maximum(variance, 0))
