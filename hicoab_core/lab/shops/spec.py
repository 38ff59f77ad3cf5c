"""Which shop to simulate, and the traits that its seed gives it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hicoab_core.sales.history import PeriodLength

KINDS = ("logit", "nested", "elastic", "promoted")
NULL_KINDS = ("budget", "unrelated")
"""Kinds in which no plan can raise revenue."""


@dataclass(frozen=True)
class ShopSpec:
    """With `pricing="chain"` every store has the same range and prices."""

    kind: str = "logit"
    seed: int = 0
    pricing: Literal["store", "chain"] = "store"
    stores: int = 20
    products: int = 40
    slots: int = 20
    periods: int = 104
    period_length: PeriodLength = "week"

    def stream_key(self, number: int) -> list[int]:
        """Return the seed of this shop's random stream `number`."""
        kind = (KINDS + NULL_KINDS).index(self.kind)
        return [self.seed, kind, int(self.pricing == "chain"), number]


@dataclass(frozen=True)
class Traits:
    """What real shops differ in. Spreads, noise and swings are on a log scale."""

    outside_share: float  # of visitors, who buy nothing from a typical shelf
    elasticity: float  # of a typical product at its list price
    quality_spread: float
    regional_taste: float
    seasonal_taste: float
    taste_drift: float
    season: float
    growth: float  # per year
    wander: float  # of traffic, around its trend
    units_per_line: float
    chain_noise: float
    store_noise: float
    line_noise: float
    rotation: int  # periods between range reviews
    turnover: float  # share of the range replaced at a review
    judgement: float  # how strongly reviews favour products that sell
    price_life: float  # mean periods that a price lasts
    price_swing: float
    level_swing: float  # of all a store's prices together
    writes_zeros: bool
    flags_promotions: bool

    @classmethod
    def draw(cls, kind: str, rng: np.random.Generator) -> "Traits":
        between = rng.uniform
        return cls(
            outside_share=between(0.3, 0.8),
            elasticity=between(1.3, 3.5),
            quality_spread=between(0.3, 0.7),
            regional_taste=between(0.15, 0.6),
            seasonal_taste=between(0.05, 0.4),
            taste_drift=between(0.0, 0.15),
            season=between(0.15, 0.4) if kind == "promoted" else between(0.03, 0.3),
            growth=between(-0.15, 0.2),
            wander=between(0.0, 0.06),
            units_per_line=float(np.exp(between(np.log(5), np.log(80)))),
            chain_noise=between(0.0, 0.05),
            store_noise=between(0.02, 0.1),
            line_noise=between(0.05, 0.3),
            rotation=int(rng.choice([1, 2, 4, 4, 8, 13])),
            turnover=between(0.15, 0.4),
            judgement=between(0.0, 1.0),
            price_life=between(1.0, 6.0),
            price_swing=between(0.15, 0.27),
            level_swing=between(0.0, 0.05),
            writes_zeros=bool(rng.random() < 0.5),
            flags_promotions=bool(rng.random() < 0.5) and kind in ("promoted", "budget"),
        )
