"""How shoppers answer a shelf.

`demand` gives expected units per visitor. Its arrays end in axes (stores, products), and shelves
may have further leading axes, so that a search can try many at once.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.lab.shops.spec import ShopSpec, Traits
from hicoab_core.lab.shops.world import World
from hicoab_core.sales.history import Shelves

_TINY = 1e-300


class Shoppers(Protocol):
    def demand(self, appeal: Floats, shelves: Shelves) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Logit:
    """Each visitor buys one product or none. Utility falls in a straight line with price."""

    list_price: Floats
    slope: Floats  # utility lost per unit of money, shape (stores, 1)
    outside: float  # the weight of buying nothing
    display: float  # utility that a flagged promotion adds, beyond its price cut

    def utility(self, appeal: Floats, shelves: Shelves) -> Floats:
        dearness = self.slope * (shelves.price - self.list_price)
        return appeal - dearness + self.display * shelves.levers.sum(axis=-1)

    def demand(self, appeal: Floats, shelves: Shelves) -> Floats:
        weight = np.exp(self.utility(appeal, shelves)) * shelves.offered
        return weight / (self.outside + _total(weight))


@dataclass(frozen=True, eq=False)
class Nested:
    """Visitors choose a flavour, then a product: like products take most from each other."""

    logit: Logit
    nests: Floats  # one-hot, shape (products, nests)
    independence: float  # 1 is plain logit

    def demand(self, appeal: Floats, shelves: Shelves) -> Floats:
        weight = shelves.offered * np.exp(self.logit.utility(appeal, shelves) / self.independence)
        inside = weight @ self.nests + _TINY
        pull = inside**self.independence
        nest_share = pull / (self.logit.outside + _total(pull))
        return weight * ((nest_share / inside) @ self.nests.T)


@dataclass(frozen=True, eq=False)
class ConstantElasticity:
    """Log units are linear in a product's own log price and in its rivals' mean log price."""

    list_price: Floats
    own: Floats  # shape (stores, products)
    cross: float
    closeness: Floats  # shape (products, products), zero on the diagonal
    crowding: float  # elasticity of each line's units to the appeal of the whole range

    def demand(self, appeal: Floats, shelves: Shelves) -> Floats:
        dearness = np.log(shelves.price / self.list_price)
        weight = np.exp(appeal) * shelves.offered
        rivals = (weight * dearness) @ self.closeness / (weight @ self.closeness + _TINY)
        response = np.exp(self.cross * rivals - self.own * dearness)
        return weight * response / (_total(weight) + _TINY) ** self.crowding


@dataclass(frozen=True, eq=False)
class FixedBudget:
    """Visitors spend the same whatever is offered. The shelf decides only how it is split."""

    split: Logit
    choosiness: float  # 0 splits the money evenly

    def demand(self, appeal: Floats, shelves: Shelves) -> Floats:
        weight = shelves.offered * np.exp(self.choosiness * self.split.utility(appeal, shelves))
        return weight / (_total(weight) + _TINY) / shelves.price


def draw_shoppers(
    spec: ShopSpec, traits: Traits, world: World, rng: np.random.Generator
) -> Shoppers:
    odds = traits.outside_share / (1 - traits.outside_share)
    appeal = world.appeal(spec.periods // 2)
    sensitivity = world.sensitivity[:, None]
    slope = sensitivity / world.list_price.mean()
    display = rng.uniform(0.1, 0.5)
    logit = Logit(world.list_price, slope, odds * spec.slots * np.exp(appeal).mean(), display)
    same_flavour = world.flavour[:, None] == world.flavour
    match spec.kind:
        case "nested":
            independence = rng.uniform(0.45, 0.8)
            nests = np.eye(world.flavour.max() + 1)[world.flavour]
            inside = np.exp(appeal / independence) @ nests * spec.slots / spec.products
            outside = odds * (inside**independence).sum(axis=1).mean()
            between = Logit(world.list_price, slope * np.sqrt(independence), outside, display)
            return Nested(between, nests, independence)
        case "elastic":
            return ConstantElasticity(
                world.list_price,
                own=sensitivity * rng.lognormal(0, 0.2, spec.products),
                cross=traits.elasticity * rng.uniform(0.15, 0.6),
                closeness=(1 + rng.uniform(0, 6) * same_flavour) * (1 - np.eye(spec.products)),
                crowding=max(0.0, rng.uniform(-0.2, 0.5)),
            )
        case "budget":
            return FixedBudget(logit, choosiness=1.0)
        case "unrelated":
            indifferent = Logit(world.list_price, 0 * slope, logit.outside, display=0.0)
            return FixedBudget(indifferent, choosiness=float(rng.random() < 0.5))
        case _:
            return logit


def _total(weight: Floats) -> Floats:
    return weight.sum(axis=-1, keepdims=True)
