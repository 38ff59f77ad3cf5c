"""Exploration on real shelves: add Gaussian noise, then take the nearest shelf within the rules."""

from dataclasses import replace

import numpy as np

from hicoab_core.arrays import Floats, Ints
from hicoab_core.planning.limits import OFF, Limits, taken
from hicoab_core.planning.selection import select


def shelf_action(limits: Limits, choice: Ints) -> Floats:
    """(R, J, 2) A choice as a vector: whether each product is offered, and its place in the band.

    The place is 0 at the usual price, and −1 and 1 at the ends of the price band.
    """
    return np.stack([choice != OFF, taken(_place_in_band(limits), choice)], axis=2)


def nearest_choice(limits: Limits, choice: Ints, noise: Floats) -> Ints:
    """The shelves of the same size that are nearest to `choice` plus `noise` (R, J, 2).

    The range is matched first and prices second. Promotions stay as chosen where the budget lets.
    """
    target = shelf_action(limits, choice) + noise
    distance = (_place_in_band(limits) - target[..., 1:]) ** 2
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
    """(R, J, O) Each option's place in the price band, from −1 to 1."""
    price = limits.price
    if limits.rules.one_shelf:
        price = price[limits.shop.trading][:1]
    relative = price / limits.shop.usual_price[:, None] - 1
    return np.where(limits.valid, relative / (limits.rules.price_band or 1.0), 0.0)
