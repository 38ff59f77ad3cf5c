"""Algorithm 1's exploration step on real shelves, for the replay and the Lab."""

from dataclasses import replace

import numpy as np

from hicoab_core.arrays import Floats, Ints
from hicoab_core.demand.market import Market
from hicoab_core.paper.bandit.policy import is_exploration_step
from hicoab_core.planning.limits import OFF, Limits, taken
from hicoab_core.planning.practical.moves import Move, after
from hicoab_core.planning.practical.scope import Scope
from hicoab_core.planning.practical.search import DecisionSearch
from hicoab_core.planning.selection import select
from hicoab_core.planning.shop import Shop
from hicoab_core.replay.results import ReplaySpec
from hicoab_core.sales.history import Offers


def explores(spec: ReplaySpec, observed: int) -> bool:
    return spec.explore and is_exploration_step(observed, spec.exponent)


def explored(
    limits: Limits, choice: Ints, seen: Offers, spec: ReplaySpec, rng: np.random.Generator
) -> Ints:
    """Perturb each shelf on its own, and take the nearest that obeys the rules."""
    deviation = _deviation(limits.shop, limits.rules.price_band, seen, spec)
    return nearest_choice(limits, choice, deviation * rng.standard_normal((*choice.shape, 2)))


def trial_moves(
    scope: Scope,
    made: list[Move],
    market: Market,
    seen: Offers,
    spec: ReplaySpec,
    rng: np.random.Generator,
) -> list[Move]:
    """Perturb the shelves of one group of locations, and return the few moves that come nearest.

    A move d brings the shelves nearer to the noise δ by δ·d − |d|²/2. The planner's own search
    maximises that, so the moves obey the same rules as its decisions, beside those already `made`.
    """
    shop, today, band = scope.shop, after(scope.today, made), scope.spec.rules.price_band
    group = rng.choice(scope.members[scope.prices_together])
    noise = _deviation(shop, band, seen, spec) * rng.standard_normal((len(shop.usual_price), 2))
    on_presence, on_price = group[:, None] * noise.T[:, None]
    price = np.concatenate([today.price[..., None], scope.new_price], axis=2)
    step = (price - today.price[..., None]) / shop.usual_price[:, None] / (band or 1.0)
    presence = on_presence + today.offered - 0.5
    nearness = presence[..., None] + on_price[..., None] * step - step**2 / 2
    # The search ignores a gain that is small beside the takings, so nearness is put on their scale.
    values = nearness * np.abs(market.expected(today)).sum()
    room = len(made) + min(spec.tries, scope.spec.decisions)
    roomier = replace(scope, spec=replace(scope.spec, decisions=room))
    return DecisionSearch(roomier, (market, market), np.stack([values, values])).best(made)


def _deviation(shop: Shop, band: float, seen: Offers, spec: ReplaySpec) -> Floats:
    """Return the size of the noise on each product's presence, and on its place in the price band.

    The shape is (products, 2).
    Unless it is the same for all, it is how much each has varied in the sales `seen`.
    """
    usual = shop.usual_price
    if spec.noise == "isotropic":
        return np.full((len(usual), 2), np.sqrt(spec.variance))
    count = np.bincount(seen.product, minlength=len(usual))
    presence = count / len(seen.cells()[0])
    place = (seen.price / usual[seen.product] - 1) / (band or 1.0)
    mean, square = (
        np.bincount(seen.product, place**power, len(usual)) / np.maximum(count, 1)
        for power in (1, 2)
    )
    variance = np.column_stack([presence * (1 - presence), square - mean**2])
    return np.sqrt(np.maximum(variance, 0))


def nearest_choice(limits: Limits, choice: Ints, noise: Floats) -> Ints:
    """The shelves of the same size that are nearest to `choice` plus `noise` (R, J, 2).

    A choice is taken as a vector of each product's presence, and its place in the price band.
    The range is matched first and prices second. Promotions stay as chosen where the budget lets.
    """
    place = _place_in_band(limits)
    target = np.stack([choice != OFF, taken(place, choice)], axis=2) + noise
    distance = (place - target[..., 1:]) ** 2
    closest = np.where(limits.valid, distance, np.inf).min(axis=2, keepdims=True)
    prices = limits.valid.shape[2] // limits.mixes
    other_mix = (
        np.arange(limits.valid.shape[2]) // prices != np.maximum(choice, 0)[..., None] // prices
    )
    values = target[..., :1] - np.where(limits.valid, distance - closest, 0) - other_mix

    least, most = limits.quotas.least.copy(), limits.quotas.most.copy()
    least[:, 0] = most[:, 0] = (choice != OFF).sum(axis=1)
    same_size = replace(limits, quotas=replace(limits.quotas, least=least, most=most))
    nearest = select(same_size, values)
    limits.checked_shelves(nearest)
    return nearest


def _place_in_band(limits: Limits) -> Floats:
    """Return each option's place in the price band, from −1 to 1, shape (R, J, O)."""
    price = limits.price
    if limits.rules.one_shelf:
        price = price[limits.shop.trading][:1]
    relative = price / limits.shop.usual_price[:, None] - 1
    return np.where(limits.valid, relative / (limits.rules.price_band or 1.0), 0.0)
