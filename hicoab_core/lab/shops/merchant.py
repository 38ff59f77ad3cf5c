"""The ranges, prices and promotions that a shop ran without our help."""

from collections.abc import Iterator

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.lab.shops.spec import ShopSpec, Traits
from hicoab_core.lab.shops.world import World
from hicoab_core.sales.history import Shelves


def run_shelves(
    spec: ShopSpec, traits: Traits, world: World, rng: np.random.Generator
) -> Iterator[Shelves]:
    """Each period's shelves. Under chain pricing one decision serves every store."""
    shape = (1 if spec.pricing == "chain" else spec.stores, spec.products)
    favour = np.broadcast_to(traits.judgement * world.quality, shape)
    offered = pick(favour, np.ones(shape, dtype=bool), spec.slots, rng)
    swaps = min(max(1, round(traits.turnover * spec.slots)), spec.products - spec.slots)
    review = rng.integers(traits.rotation, size=(shape[0], 1))
    prices = _regular_prices(shape, traits, rng)
    for period in range(spec.periods):
        reviewed = offered ^ pick(-favour, offered, swaps, rng)
        reviewed |= pick(favour, ~offered, swaps, rng)
        offered = np.where(period % traits.rotation == review, reviewed, offered)
        promoted = offered & (rng.random(shape) < _promoted_share(spec, traits, world.peak(period)))
        cut = promoted * rng.uniform(0.1, 0.25, shape)
        price = np.round(world.list_price * np.exp(next(prices)) * (1 - cut), 2)
        levers = promoted[:, :, None][:, :, : int(traits.flags_promotions)].astype(float)
        yield Shelves(
            *(np.repeat(part, spec.stores // shape[0], axis=0) for part in (offered, price, levers))
        )


def pick(favour: Floats, among: Bools, count: int, rng: np.random.Generator) -> Bools:
    """`count` of each row's candidates, drawn with odds `exp(favour)`."""
    scores = np.where(among, favour + rng.gumbel(size=among.shape), -np.inf)
    return (-scores).argsort(axis=1).argsort(axis=1) < count


def _regular_prices(
    shape: tuple[int, int], traits: Traits, rng: np.random.Generator
) -> Iterator[Floats]:
    """Log prices relative to list. Head office makes some changes for all stores at once."""
    swing, central = traits.price_swing, rng.uniform(0, 0.6)
    prices = rng.uniform(-swing, swing, shape)
    level = rng.normal(0, traits.level_swing, (shape[0], 1))
    while True:
        for size, share in ((shape, 1 - central), ((1, shape[1]), central)):
            due = rng.random(size) < share / traits.price_life
            prices = np.where(due, rng.uniform(-swing, swing, size), prices)
        due = rng.random(level.shape) < 0.5 / traits.price_life
        level = np.where(due, rng.normal(0, traits.level_swing, level.shape), level)
        yield prices + level


def _promoted_share(spec: ShopSpec, traits: Traits, peak: float) -> float:
    """Return the share of lines promoted, which in a "promoted" shop rises with the peak."""
    if spec.kind == "promoted":
        return 0.03 + 0.5 * peak**2
    return 0.1 if traits.flags_promotions else 0.0
