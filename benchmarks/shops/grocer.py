"""A simulated grocer: separate categories, noisy lines, and a merchant who knows the trade."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.shops.grocer_shoppers import CategoryShoppers, ShopperMemory
from benchmarks.shops.habits import HabitWorld, PeopleSpec, regular_prices, temporary_cuts
from benchmarks.shops.people import PeopleShop
from hicoab_core.arrays import Bools, Floats
from hicoab_core.errors import InputError
from hicoab_core.lab.shops.merchant import pick
from hicoab_core.lab.shops.shop import visitors_needed
from hicoab_core.lab.shops.spec import Traits
from hicoab_core.sales.history import Shelves

MECHANISMS = {
    "baskets": "The second category is bought with the first",
    "hi_lo": "Deep, flagged promotions, on which shoppers stock up",
    "reference_prices": "Shoppers compare a price with the one that they remember",
    "loyal": "Some households buy one product only, and hardly mind its price",
    "short_lives": "Products are launched, fade and are withdrawn",
    "footfall": "Footfall answers slowly to the prices of best sellers",
}
CATEGORIES = np.array(["Pasta", "Sauces", "Cereal", "Crisps", "Coffee", "Soap"])
# The utility of a product before its launch or after its end, at which nobody buys it.
UNAVAILABLE = -20.0
REVIEW_WEEKS = 13


@dataclass(frozen=True)
class GrocerSpec:
    """A weekly history. `products` and `slots` are for each category."""

    seed: int = 0
    mechanisms: tuple[str, ...] = ()
    stores: int = 12
    categories: int = 4
    products: int = 9
    slots: int = 6
    periods: int = 104

    def __post_init__(self) -> None:
        if not set(self.mechanisms) <= set(MECHANISMS):
            raise InputError(f"A grocer's mechanisms are {', '.join(MECHANISMS)}.")
        if not 2 <= self.categories <= len(CATEGORIES):
            raise InputError(f"A grocer has from 2 to {len(CATEGORIES)} categories.")


class GrocerWorld(HabitWorld):
    """Each category has its own price level, margin and season."""

    def __init__(
        self, grocer: GrocerSpec, spec: PeopleSpec, traits: Traits, rng: np.random.Generator
    ) -> None:
        super().__init__(spec, traits, rng)
        count = grocer.categories
        self.category = np.arange(count).repeat(grocer.products)
        self.products.insert(0, "category", CATEGORIES[self.category])
        self.list_price = self.list_price * rng.lognormal(-0.3, 0.3, count)[self.category]
        margin = rng.uniform(0.28, 0.42, count)[self.category] + rng.normal(0, 0.03, spec.products)
        self.cost = np.round(self.list_price * (1 - margin), 2)
        self._category_peak = rng.random(count)[self.category]
        # Every third product is a staple, so that no category is ever empty.
        passing = ("short_lives" in grocer.mechanisms) & (np.arange(spec.products) % 3 > 0)
        self._life = np.where(passing, rng.uniform(40, 90, spec.products), np.inf)
        self._launch = np.where(passing, rng.uniform(-30, spec.periods - 10, spec.products), -1)

    def available(self, period: int) -> Bools:
        return (period >= self._launch) & (period < self._launch + self._life)

    def appeal(self, period: int) -> Floats:
        season = 0.3 * np.cos(2 * np.pi * (period / self._per_year - self._category_peak))
        fading = -1.5 * ((period - self._launch) / self._life) ** 2
        return super().appeal(period) + np.where(
            self.available(period), season + fading, UNAVAILABLE
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Grocer(PeopleShop):
    """A shop whose shoppers remember, so that the truth about a promotion spans several weeks."""

    shoppers: CategoryShoppers
    memory: ShopperMemory

    def expected_path(self, calendar: Sequence[Shelves]) -> Floats:
        """Return the true expected units of any calendar, as (periods, stores, products).

        `calendar` starts at period 0, as `shelves` does, and may run on past the history's end.
        """
        effects = self.memory.passing_effects(self.shoppers, self.world, calendar)
        weeks = enumerate(zip(calendar, effects, strict=True))
        return np.array([self.passing_units(on, week, hidden) for week, (on, hidden) in weeks])


def open_grocer(grocer: GrocerSpec) -> Grocer:
    """Return the grocer that `grocer` names. A seed gives the same products in every kind."""
    rng, count = np.random.default_rng([grocer.seed, 2]), grocer.categories
    spec = PeopleSpec(
        seed=grocer.seed,
        stores=grocer.stores,
        products=count * grocer.products,
        slots=count * grocer.slots,
        periods=grocer.periods,
        merchant="competent",
    )
    # The noise is about that of a real supermarket's weekly lines, which miss by 30%.
    traits = replace(
        Traits.draw(spec.kind, rng),
        elasticity=rng.uniform(1.8, 3.0),
        units_per_line=rng.uniform(15, 40),
        line_noise=rng.uniform(0.25, 0.35),
        chain_noise=rng.uniform(0.03, 0.06),
        store_noise=rng.uniform(0.05, 0.1),
        writes_zeros=True,
        flags_promotions="hi_lo" in grocer.mechanisms,
    )
    world = GrocerWorld(grocer, spec, traits, rng)
    shoppers, memory = _draw_shoppers(grocer, traits, world, rng)
    shelves = tuple(_run_shelves(grocer, spec, world, rng))
    hidden = []
    for effects in memory.passing_effects(shoppers, world, shelves):
        # Stores share a shock to each category and to each product.
        shocks = rng.normal(0, 0.04, count)[world.category] + rng.normal(0, 0.07, spec.products)
        hidden.append(replace(effects, pantry=effects.pantry * np.exp(shocks)))
    visitors = visitors_needed(traits, world, shoppers, shelves[0])
    return Grocer(
        spec=spec,
        traits=traits,
        world=world,
        shoppers=shoppers,
        visitors=visitors,
        shelves=shelves,
        unrecorded=tuple(hidden),
        memory=memory,
    )


def _draw_shoppers(
    grocer: GrocerSpec, traits: Traits, world: GrocerWorld, rng: np.random.Generator
) -> tuple[CategoryShoppers, ShopperMemory]:
    def strength(mechanism: str, low: float, high: float) -> float:
        drawn = rng.uniform(low, high)
        return drawn if mechanism in grocer.mechanisms else 0.0

    members = np.eye(grocer.categories)[world.category]
    popularity = np.exp(world.quality)
    usual = popularity @ members
    share = popularity / usual[world.category]
    # Shoppers judge a store by its best sellers, out of all proportion to their sales.
    noticed = (share * world.list_price) ** 2
    shoppers = CategoryShoppers(
        list_price=world.list_price,
        members=members,
        sensitivity=world.sensitivity[:, None] * rng.lognormal(0, 0.15, len(share)),
        expansion=rng.uniform(0.3, 1.0, grocer.categories) / traits.elasticity,
        usual_attraction=usual,
        display=rng.uniform(0.3, 0.7),
        halo=strength("baskets", 0.4, 0.9),
        loyal=strength("loyal", 0.3, 0.8) * share,
        visibility=strength("footfall", 0.5, 2.0) * noticed / noticed.sum(),
    )
    hoarding, kept = strength("hi_lo", 1.0, 3.0), rng.uniform(0.4, 0.75)
    return shoppers, ShopperMemory(hoarding, kept, strength("reference_prices", 0.8, 1.6))


def _run_shelves(
    grocer: GrocerSpec, spec: PeopleSpec, world: GrocerWorld, rng: np.random.Generator
) -> Iterator[Shelves]:
    """Yield each week's shelves. A store reviews its range quarterly, and knows its shoppers."""
    hi_lo = "hi_lo" in grocer.mechanisms
    lists, cuts = regular_prices(spec, world, rng), temporary_cuts(spec, rng)
    by_category = spec.stores * grocer.categories, grocer.products
    prejudice = rng.gumbel(size=(spec.stores, spec.products))
    review = rng.integers(REVIEW_WEEKS, size=(spec.stores, 1))
    offered = np.zeros(prejudice.shape, dtype=bool)
    for period in range(spec.periods):
        available = np.broadcast_to(world.available(period), offered.shape)
        worth = world.appeal(period) + np.log(world.list_price)
        # What is on the shelf tends to stay there.
        favour = (3 * worth + prejudice + 2 * offered).reshape(by_category)
        chosen = pick(favour, available.reshape(by_category), grocer.slots, rng)
        due = (period % REVIEW_WEEKS == review) | (period == 0)
        offered = np.where(due, chosen.reshape(offered.shape), offered) & available
        cut = next(cuts) * (1.3 if hi_lo else 0.8)
        featured = (cut > 0) & offered & (rng.random(spec.products) < 0.6)
        levers = featured[..., None] if hi_lo else np.zeros((*offered.shape, 0))
        yield Shelves(offered, np.round(next(lists) * (1 - cut), 2), levers.astype(float))
