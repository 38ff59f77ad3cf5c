"""Merchants who are people: list prices that last, temporary cuts, and habits that mislead."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.errors import InputError
from hicoab_core.lab.shops.merchant import pick
from hicoab_core.lab.shops.spec import KINDS, NULL_KINDS, ShopSpec, Traits
from hicoab_core.lab.shops.world import FLAVOURS, World
from hicoab_core.sales.history import PERIODS_PER_YEAR, Shelves

HABITS = {
    "stocking_up": "Shoppers stock up on a cut",
    "displays": "Cuts come with an unrecorded display",
    "markdowns": "Fading products are marked down",
    "busy_prices": "Prices go up in busy periods",
    "chasing_demand": "Prices follow a hidden demand shock",
    "local_ranges": "Ranges already suit local taste",
    "stock_outs": "Stock runs out",
    "inflation": "Inflation of 15% a year",
    "slow_sellers": "Slow sellers, no zero rows, a rotating range",
}
MERCHANTS = ("random", "ordinary", "competent", "static")


@dataclass(frozen=True)
class PeopleSpec(ShopSpec):
    """A shop and its merchant.

    A "random" merchant reprices every few periods without looking at demand. The others are
    people, who may have `habits`. A "competent" one leaves little to win, and a "static" one never
    reprices.
    """

    merchant: str = "random"
    habits: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.kind not in KINDS + NULL_KINDS:
            kinds = ", ".join(KINDS + NULL_KINDS)
            raise InputError(f"There is no shop of kind '{self.kind}'. Choose from {kinds}.")
        if self.pricing not in ("store", "chain"):
            raise InputError(f"Pricing is 'store' or 'chain', not '{self.pricing}'.")
        if min(self.stores, self.periods) < 1 or not 1 <= self.slots <= self.products:
            raise InputError("A shop needs a store, a period, and no more slots than products.")
        if self.merchant not in MERCHANTS or not set(self.habits) <= set(HABITS):
            raise InputError(f"Merchants are {', '.join(MERCHANTS)}; habits {', '.join(HABITS)}.")
        if self.habits and self.merchant == "random":
            object.__setattr__(self, "merchant", "ordinary")

    def stream_key(self, number: int) -> list[int]:
        people = [MERCHANTS.index(self.merchant), *map(list(HABITS).index, self.habits)]
        return super().stream_key(number) + (people if self.merchant != "random" else [])


class HabitWorld(World):
    """A world in which products may fade, some weeks be busy, and prices inflate."""

    def __init__(self, spec: PeopleSpec, traits: Traits, rng: np.random.Generator) -> None:
        super().__init__(spec, traits, rng)
        self._draw_habits(spec, np.random.default_rng([spec.seed, 1]))

    def appeal(self, period: int) -> Floats:
        return super().appeal(period) + self.fading(period)

    def _draw_habits(self, spec: PeopleSpec, rng: np.random.Generator) -> None:
        fades = (rng.random(spec.products) < rng.uniform(0.4, 1)) * ("markdowns" in spec.habits)
        self._fade = fades * rng.uniform(0.3, 1.2, spec.products)
        self._fades_from = rng.uniform(-0.5, 2 * self._middle, spec.products)
        self._inflation = np.log(1.15) * ("inflation" in spec.habits)
        # The same weeks each year, for the whole shop or for one flavour at a time.
        groups = self.flavour if rng.random() < 0.7 else 0 * self.flavour
        run = rng.choice([1, 2, 4])
        weeks = (rng.random((52 // run + 1, len(FLAVOURS))) < 0.15).repeat(run, axis=0)
        self._busy = weeks[:, groups] * ("busy_prices" in spec.habits)
        self.rush = rng.uniform(0.3, 0.7)

    def fading(self, period: int) -> Floats:
        """The utility that each product has lost with age."""
        return -self._fade * np.maximum(period / self._per_year - self._fades_from, 0)

    def busy(self, period: int) -> Bools:
        return self._busy[int(period / self._per_year % 1 * 52)]

    def price_level(self, period: int) -> float:
        """What inflation has made of a price. Shoppers see through it."""
        return float(np.exp(self._inflation * period / self._per_year))


@dataclass(frozen=True, eq=False)
class Unrecorded:
    """What moved one period's sales and would not last. Each has shape (stores, products).

    `appeal` adds to utility. `pantry` multiplies units, and `supply` is the share in stock.
    """

    appeal: Floats | float = 0.0
    pantry: Floats | float = 1.0
    supply: Floats | float = 1.0


def run_by_people(
    spec: PeopleSpec, traits: Traits, world: HabitWorld, rng: np.random.Generator
) -> Iterator[tuple[Shelves, Unrecorded]]:
    """Each period's shelves, and what the file will not show. Habits vary in strength by seed."""
    shape, between = (spec.stores, spec.products), rng.uniform

    def strength(habit: str, low: float, high: float) -> float:
        return between(low, high) * (habit in spec.habits)

    hoarding, repaid, kept = strength("stocking_up", 2, 6), between(0.5, 1), between(0.2, 0.7)
    display, displayed = strength("displays", 0.3, 0.8), between(0.6, 0.95)
    surcharge, shortage = strength("busy_prices", 0.08, 0.2), strength("stock_outs", 0.03, 0.1)
    chasing = strength("chasing_demand", 0.02, 0.04)
    ranges, lists, cuts = (
        _ranges(spec, traits, world, rng),
        regular_prices(spec, world, rng),
        temporary_cuts(spec, rng),
    )
    stored = np.zeros(shape)
    for period in range(spec.periods):
        offered, cut, shock = next(ranges), next(cuts), rng.normal(size=shape)
        price = next(lists) * (1 - cut) * (1 + surcharge * world.busy(period))
        price = np.round(price * np.exp(chasing * shock), 2)
        appeal = display * (cut > 0) * (rng.random(spec.products) < displayed)
        appeal = appeal + world.rush * world.busy(period)
        extra = hoarding * cut * offered
        pantry = (1 + extra) * np.exp(-repaid * (1 - kept) * stored)
        stored = kept * stored + extra
        short = rng.random(shape) < shortage * (1 + 2 * (cut > 0))
        supply = np.where(short, np.maximum(between(-0.7, 0.7, shape), 0), 1.0)
        hidden = Unrecorded(appeal + 0.25 * shock * (chasing > 0), pantry, supply)
        yield Shelves(offered, price, np.zeros((*shape, 0))), hidden


def _ranges(
    spec: PeopleSpec, traits: Traits, world: HabitWorld, rng: np.random.Generator
) -> Iterator[Bools]:
    """Yield each period's range. Merchants who know their own shoppers stock what those like."""
    knowing = spec.merchant == "competent" or "local_ranges" in spec.habits
    swaps = min(max(1, round(traits.turnover * spec.slots / 2)), spec.products - spec.slots)
    review = rng.integers(traits.rotation, size=(spec.stores, 1))
    sharpness = rng.uniform(3, 6) if knowing else 1.0
    # A merchant's misjudgements last, so some products are never tried in some stores.
    prejudice = rng.gumbel(size=(spec.stores, spec.products)) * (1.0 if knowing else 1.5)

    def favour(period: int) -> Floats:
        chain = (traits.judgement * world.quality + world.fading(period))[None]
        worth = world.appeal(period) + np.log(world.list_price) if knowing else chain
        return sharpness * worth + prejudice

    offered = pick(favour(0), np.ones_like(prejudice, bool), spec.slots, rng)
    for period in range(spec.periods):
        liked = favour(period)
        reviewed = offered ^ pick(-liked, offered, swaps, rng) | pick(liked, ~offered, swaps, rng)
        offered = np.where(period % traits.rotation == review, reviewed, offered)
        yield offered


def regular_prices(
    spec: PeopleSpec, world: HabitWorld, rng: np.random.Generator
) -> Iterator[Floats]:
    """Regular prices, which change about once a year: everywhere, or in one price zone."""
    zone = np.arange(spec.stores) % 3
    local = rng.choice([0.0, 0.4]) * (spec.pricing == "store")
    spread, markdown = rng.uniform(0.05, 0.1), rng.uniform(0.08, 0.15)
    per_year, inflation_reviews = PERIODS_PER_YEAR[spec.period_length], rng.choice([1, 4, 13])
    due_at = rng.integers(inflation_reviews, size=spec.products)
    moves = np.tile(rng.normal(0, spread, spec.products), (3, 1))
    level = np.full(spec.products, world.price_level(0))
    for period in range(spec.periods):
        for size, share in (((1, spec.products), 1 - local), (moves.shape, local)):
            due = (rng.random(size) < share / per_year) & (spec.merchant != "static")
            moves = np.where(due, rng.normal(0, spread, size), moves)
        level = np.where(period % inflation_reviews == due_at, world.price_level(period), level)
        marked = markdown * np.clip(np.floor(-world.fading(period) / 0.35), 0, 4)
        yield world.list_price * level * np.exp(moves[zone] - marked)


def temporary_cuts(spec: PeopleSpec, rng: np.random.Generator) -> Iterator[Floats]:
    """Temporary cuts in about 15% of periods, which most stores join."""
    length = rng.choice([1, 1, 2, 3]) if spec.period_length != "month" else 1
    joining = 1.0 if spec.pricing == "chain" else rng.uniform(0.7, 0.9)
    rate = rng.uniform(0.1, 0.2) / length * (spec.merchant != "static")
    left, cut = np.zeros(spec.products, int), np.zeros((spec.stores, spec.products))
    while True:
        starts = (left <= 0) & (rng.random(spec.products) < rate)
        fresh = rng.uniform(0.1, 0.3, spec.products) * (rng.random(cut.shape) < joining)
        left = np.where(starts, length, left)
        cut = np.where(starts, fresh, cut * (left > 0))
        yield cut
        left -= 1
