"""The action vector of a product line: its traits and identity, crossed with its levers."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, batches, rows_of_each
from hicoab_core.demand import priors
from hicoab_core.demand.complements import Complements
from hicoab_core.demand.terms import (
    LEADER,
    PRICE_SQUARED,
    TERMS,
    LineState,
    Term,
    measured,
    theta_terms,
)
from hicoab_core.demand.usual_prices import holds_its_price, steady_inflation
from hicoab_core.features.choices import require_known
from hicoab_core.features.columns import Column
from hicoab_core.features.regular_prices import todays_regular_prices
from hicoab_core.sales.history import LIST_SEPARATOR, PERIODS_PER_YEAR, Offers, SalesHistory


@dataclass(frozen=True)
class LineSpec:
    """What a line's action holds. `None` takes every attribute, or every useful lever."""

    attributes: tuple[str, ...] | None = None
    levers: tuple[str, ...] | None = None
    identity: bool = True
    price_squared: bool = True

    @property
    def term_names(self) -> tuple[str, ...]:
        return tuple(name for name in TERMS if self.price_squared or name != PRICE_SQUARED.name)


@dataclass(frozen=True)
class Trait:
    """One value of a product attribute, or with `value` unset, a numeric attribute."""

    attribute: str
    value: str | None = None
    centre: float = 0.0
    spread: float = 1.0

    def measure(self, history: SalesHistory) -> Floats:
        cells = history.products[self.attribute]
        if self.value is None:
            scores = (pd.to_numeric(cells, errors="coerce") - self.centre) / self.spread
            return scores.fillna(0.0).clip(-4, 4).to_numpy(dtype=float)
        if self.attribute in history.list_attributes:
            held = [self.value in str(cell).split(LIST_SEPARATOR) for cell in cells]
            return np.array(held, dtype=float)
        return (cells.to_numpy(object, na_value=None) == self.value).astype(float)


@dataclass(frozen=True, eq=False)
class LineEncoder:
    """Turns offers into terms (level, price, its square, levers) and products into traits.

    Per-product arrays are NaN for a product that the training offers did not hold. Prices are
    in the money of `last_period`, and rise by `inflation` in logs each period. `regular_price` and
    `band_centre` are by location and product: the price in force, and the usual one there.
    `life` has each product's first and last period on record.
    """

    spec: LineSpec
    traits: tuple[Trait, ...]
    usual_price: Floats
    price_low: Floats
    price_high: Floats
    lever_positions: tuple[int, ...]
    lever_scale: Floats
    lever_varied: Bools
    term_names: tuple[str, ...]
    guards: priors.PriceGuards = priors.PRICE_GUARDS
    inflation: float = 0.0
    last_period: int = 0
    periods_per_year: float = 1.0
    regular_price: Floats | None = None
    band_centre: Floats | None = None
    life: Ints | None = None
    complements: Complements | None = None

    @classmethod
    def learn(cls, history: SalesHistory, spec: LineSpec, offers: Offers) -> "LineEncoder":
        inflation = steady_inflation(history, offers)
        last, count = int(offers.period[-1]), len(history.products)
        real = offers
        if inflation:
            today = np.exp(inflation * (last - offers.period))
            real = replace(offers, price=offers.price * today, regular=offers.regular * today)
        by_product = rows_of_each(offers.product, count)
        low, high = _quantiles(real.price, by_product, priors.TRIMMED_RANGE)
        (typical,) = _quantiles(real.regular, by_product, (0.5,))
        regular = todays_regular_prices(history, real)
        holds = holds_its_price(history, offers, real.regular)
        centre = np.where(holds | np.isnan(typical), regular, typical)
        usual = np.where(
            np.isnan(typical), np.nan, np.quantile(centre, 0.5, axis=0, method="lower")
        )
        # A test of some products' prices speaks for the others too, and for a move the other way.
        tested = 2 * np.ptp(offers.randomised) if offers.randomised.any() else 0.0
        low = np.minimum(low, usual * np.exp(-tested))
        high = np.maximum(high, usual * np.exp(tested))
        life = np.full((2, count), last)
        life[0, offers.product[::-1]], life[1, offers.product] = offers.period[::-1], offers.period
        positions = tuple(map(list(history.levers).index, line_levers(history, spec)))
        levers = offers.levers[:, positions]
        least, most = np.reshape([(lever.min(), lever.max()) for lever in levers.T], (-1, 2)).T
        largest = np.maximum(-least, most)
        varied = np.zeros(offers.levers.shape[1], dtype=bool)
        varied[list(positions)] = most > least
        scale = np.where(largest > 0, largest, 1.0)
        traits = _traits(history, spec)
        per_year = PERIODS_PER_YEAR[history.period_length]
        encoder = cls(
            spec,
            traits,
            usual,
            low,
            high,
            positions,
            scale,
            varied,
            spec.term_names,
            inflation=inflation,
            last_period=last,
            periods_per_year=per_year,
            regular_price=regular,
            band_centre=centre,
            life=life,
            complements=Complements.learn(history, offers),
        )
        terms = encoder.side_terms
        # A term outside Θ is left out where the history gives it nothing to measure.
        moved = np.array([term is LEADER and bool(encoder.complements) for term in terms])
        for rows in batches(len(offers)):
            moved |= encoder.side(offers.take(rows), np.zeros(1)).any(axis=0)
        idle = {t.name for t, seen in zip(terms, moved, strict=True) if not seen}
        if last - offers.period[0] < priors.LEAST_YEARS_FOR_AGE * per_year:
            idle |= {term.name for term in terms if term.kind == "age"}
        return replace(encoder, term_names=tuple(n for n in spec.term_names if n not in idle))

    @property
    def theta_terms(self) -> tuple[Term, ...]:
        return theta_terms(self.term_names, ("",) * len(self.lever_positions))

    @property
    def side_terms(self) -> tuple[Term, ...]:
        """The terms outside Θ."""
        return tuple(TERMS[name] for name in self.term_names if not TERMS[name].in_theta)

    def price_level(self, period: Ints | int) -> Floats:
        """Return the factor that turns a price in the money of `last_period` into `period`'s."""
        return np.exp(self.inflation * np.minimum(period - self.last_period, self.periods_per_year))

    def real_prices(self, offers: Offers) -> Floats:
        """Return the offers' prices in the money of `last_period`."""
        return offers.price / self.price_level(offers.period) if self.inflation else offers.price

    def side(self, offers: Offers, leader: Floats) -> Floats:
        """Return the terms outside Θ, as (lines, terms), given each `leader`'s log price move."""
        widest, step = self.guards.widest_curve, self.guards.step
        passing = np.log(offers.price / offers.regular).clip(-widest, widest)
        cut = offers.cut.clip(-widest)
        line = LineState(
            passing,
            cut=cut / step,
            blip=(passing - cut) / step,
            earlier_cuts=offers.earlier_cuts / step,
            age=self._age(offers.product, offers.period),
            leader=leader / step,
        )
        return measured(self.side_terms, line, np.float32)

    def lasting_side(self, product: Ints, period: int) -> Floats:
        """Return the terms outside Θ once prices have been held, so that only age is left."""
        age = self._age(product, period)
        return measured(self.side_terms, LineState(age, age=age))

    def _age(self, product: Ints, period: Ints | int) -> Floats:
        """Return ages in years, which are 0 at a product's latest period and for a new product.

        Outside its record a product keeps the age that it had at the nearer end.
        """
        if self.life is None:
            return np.zeros(product.shape)
        first, last = np.pad(self.life, ((0, 0), (0, 1))).take(product, axis=1, mode="clip")
        return (np.clip(period, first, last) - last) / self.periods_per_year

    @cached_property
    def typical_price(self) -> float:
        return float(np.nanmedian(self.usual_price))

    @cached_property
    def _reach(self) -> Floats:
        """The lowest move and the end of the parabola, for each product and then any new one."""
        lowest, highest = (
            np.nan_to_num(np.log(np.append(bound / self.usual_price, 1.0)))
            for bound in (self.price_low, self.price_high)
        )
        guards = self.guards
        lowest = np.maximum(lowest - guards.reach, -guards.deepest_cut)
        return np.array([lowest, np.minimum(highest + guards.reach, guards.widest_curve)])

    def usual_prices(self, history: SalesHistory, product: Ints, price: Floats) -> Floats:
        """Each product's usual price. One with no history takes the median of those given."""
        usual = np.full(len(history.products), np.nan)
        usual[: len(self.usual_price)] = self.usual_price[: len(usual)]
        new = np.isnan(usual[product])
        if new.any():
            medians = pd.Series(price[new]).groupby(product[new]).median()
            usual[medians.index] = medians
        return np.where(np.isnan(usual), self.typical_price, usual)

    def terms(self, product: Ints, relative_price: Floats, levers: Floats) -> Floats:
        """The terms, on a last axis, for prices given as multiples of the usual ones."""
        return measured(self.theta_terms, self.state(product, np.log(relative_price), levers))

    def state(self, product: Ints, move: Floats, levers: Floats) -> LineState:
        """What the terms measure, for log prices `move` from the usual ones.

        Away from a product's prices on record, a cut wins nothing more and a rise goes on losing.
        """
        lowest, highest = self._reach.take(product, axis=1, mode="clip")
        guards = self.guards
        move = np.minimum(np.maximum(move, lowest), 2 * guards.deepest_cut)
        curved = np.maximum(np.minimum(move, highest), -guards.widest_curve)
        scaled = levers[..., self.lever_positions] / self.lever_scale
        return LineState(move / guards.step, curved / guards.step, scaled)

    def product_traits(self, history: SalesHistory, usual_price: Floats) -> Floats:
        """Return a constant, the price level and the attributes, as (products, traits + 2)."""
        known = np.log(self.usual_price[~np.isnan(self.usual_price)])
        price_level = (np.log(usual_price) - known.mean()) / max(known.std(), self.guards.step)
        price_level = price_level.clip(*np.array([-1, 1]) * self.guards.largest_price_level)
        values = [trait.measure(history) for trait in self.traits]
        return np.column_stack([np.ones(len(usual_price)), price_level, *values])


def _quantiles(values: Floats, groups: list[Ints], levels: tuple[float, ...]) -> Floats:
    """Return each group's nearest value to each quantile, as (levels, groups). NaN if empty."""
    table = np.full((len(levels), len(groups)), np.nan)
    for at, rows in enumerate(groups):
        if len(rows):
            places = [math.ceil(level * (len(rows) - 1) - 0.5) for level in levels]
            table[:, at] = np.sort(values.take(rows))[places]
    return table


def line_columns(history: SalesHistory, spec: LineSpec) -> tuple[Column, ...]:
    """The action vector's columns: every trait, then every product, each with every term."""
    _, *others = theta_terms(spec.term_names, tuple(line_levers(history, spec)))
    terms = ["", *(f"× {term.name}" for term in others)]
    columns = [Column("All products", "All products", "constant")]
    columns += [
        Column(term.name, "Promotions", "lever")
        if term.kind == "lever"
        else Column(term.name.capitalize(), "Price", "price")
        for term in others
    ]
    columns += [Column("Dearer products", "Price level", "attribute", term) for term in terms]
    for trait in _traits(history, spec):
        label = trait.attribute if trait.value is None else trait.value
        columns += [Column(label, trait.attribute, "attribute", term) for term in terms]
    for name in history.product_names:
        columns += [Column(name, "Product", "product", term) for term in terms]
    return tuple(columns)


def line_levers(history: SalesHistory, spec: LineSpec) -> list[str]:
    """The levers in use. By default, all but discount rates that the price already holds."""
    require_known("lever", spec.levers or (), list(history.levers))
    names = history.levers.columns if spec.levers is None else spec.levers
    return [name for name in names if spec.levers or not _restates_price(history, name)]


def _restates_price(history: SalesHistory, lever: str) -> bool:
    """Whether price moves with this lever alone. A flag may also mean a display, so it is kept."""
    lines, levels = history.lines, history.levers[lever].to_numpy()
    if ((levels == levels.min()) | (levels == levels.max())).all():
        return False
    if not (priced := (lines["price"] > 0).to_numpy()).any():
        return False
    pair = pd.DataFrame({"price": np.log(lines["price"][priced]), "lever": levels[priced]})
    moves = pair - pair.groupby([lines["location"], lines["product"]]).transform("mean")
    return bool(moves.corr().iloc[0, 1] < -priors.SAME_THING)


def _traits(history: SalesHistory, spec: LineSpec) -> tuple[Trait, ...]:
    """Attributes that tell products apart. A value held by one product is only its identity."""
    traits: list[Trait] = []
    require_known("attribute", spec.attributes or (), list(history.products))
    for name in history.products.columns if spec.attributes is None else spec.attributes:
        cells = history.products[name].dropna()
        if pd.api.types.is_numeric_dtype(cells):
            if cells.nunique() > 1:
                traits.append(Trait(name, None, float(cells.mean()), float(cells.std(ddof=0))))
            continue
        if name in history.list_attributes:
            cells = cells.str.split(LIST_SEPARATOR).explode()
        counts = cells[cells != ""].value_counts()
        shared = counts[(counts > 1) & (counts < len(history.products))]
        traits += [
            Trait(name, value) for value in sorted(shared.index[: priors.MOST_VALUES_PER_ATTRIBUTE])
        ]
    return tuple(traits[: priors.MOST_TRAITS])
