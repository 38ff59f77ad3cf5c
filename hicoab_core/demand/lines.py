"""The action vector of a product line: its traits and identity, crossed with its levers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.demand import priors
from hicoab_core.demand.terms import PRICE_SQUARED, TERMS, LineState, Term, model_terms
from hicoab_core.errors import InputError
from hicoab_core.features.columns import Column
from hicoab_core.features.offers import Offers
from hicoab_core.sales.history import LIST_SEPARATOR, SalesHistory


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
        return (cells == self.value).fillna(False).to_numpy(dtype=float)


@dataclass(frozen=True, eq=False)
class LineEncoder:
    """Turns offers into terms (level, price, its square, levers) and products into traits.

    Per-product arrays are NaN for a product that the training offers did not hold.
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

    @classmethod
    def learn(cls, history: SalesHistory, spec: LineSpec, offers: Offers) -> "LineEncoder":
        by_product = pd.Series(offers.price).groupby(offers.product)
        # The trimmed ends keep one mistyped price from widening what history is said to show.
        low, usual, high = (
            by_product.quantile([0.005, 0.5, 0.995], interpolation="nearest")
            .unstack()
            .reindex(range(len(history.products)))
            .to_numpy()
            .T
        )
        positions = tuple(map(list(history.levers).index, line_levers(history, spec)))
        levers = offers.levers[:, positions]
        largest = np.abs(levers).max(axis=0)
        varied = np.zeros(offers.levers.shape[1], dtype=bool)
        varied[list(positions)] = np.ptp(levers, axis=0) > 0
        scale = np.where(largest > 0, largest, 1.0)
        traits = _traits(history, spec)
        return cls(spec, traits, usual, low, high, positions, scale, varied, spec.term_names)

    @property
    def model_terms(self) -> tuple[Term, ...]:
        return model_terms(self.term_names, [""] * len(self.lever_positions))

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
        """The terms, on a last axis, for prices given as multiples of the usual ones.

        Away from a product's prices on record, a cut wins nothing more and a rise goes on losing.
        """
        lowest, highest = self._reach.take(product, axis=1, mode="clip")
        guards = self.guards
        move = np.minimum(np.maximum(np.log(relative_price), lowest), 2 * guards.deepest_cut)
        curved = np.maximum(np.minimum(move, highest), -guards.widest_curve)
        scaled = levers[..., self.lever_positions] / self.lever_scale
        line, terms = LineState(move / guards.step, curved / guards.step, scaled), self.model_terms
        values = np.empty((*move.shape, len(terms)))
        for at, term in enumerate(terms):
            values[..., at] = term.measure(line)
        return values

    def product_traits(self, history: SalesHistory, usual_price: Floats) -> Floats:
        """Shape (products, traits + 2): a constant, the price level, then the attributes."""
        known = np.log(self.usual_price[~np.isnan(self.usual_price)])
        price_level = (np.log(usual_price) - known.mean()) / max(known.std(), self.guards.step)
        price_level = price_level.clip(*np.array([-1, 1]) * self.guards.largest_price_level)
        measured = [trait.measure(history) for trait in self.traits]
        return np.column_stack([np.ones(len(usual_price)), price_level, *measured])


def line_columns(history: SalesHistory, spec: LineSpec) -> tuple[Column, ...]:
    """The action vector's columns: every trait, then every product, each with every term."""
    _, *others = model_terms(spec.term_names, line_levers(history, spec))
    terms = ["", *(f"× {term.name}" for term in others)]
    columns = [Column("All products", "All products", "constant")]
    columns += [
        Column(term.name, "Promotions", "lever")
        if term.kind == "lever"
        else Column(term.name.capitalize(), "Price", term.kind)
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
    names = _chosen(spec.levers, list(history.levers.columns), "lever")
    return [name for name in names if spec.levers or not _restates_price(history, name)]


def _restates_price(history: SalesHistory, lever: str) -> bool:
    """Whether price moves with this lever alone. A flag may also mean a display, so it is kept."""
    lines, levels = history.lines, history.levers[lever]
    priced = (lines["price"] > 0).to_numpy()
    if levels.isin([levels.min(), levels.max()]).all() or not priced.any():
        return False
    pair = pd.DataFrame({"price": np.log(lines["price"][priced]), "lever": levels[priced]})
    moves = pair - pair.groupby([lines["location"], lines["product"]]).transform("mean")
    return bool(moves.corr().iloc[0, 1] < -priors.SAME_THING)


def _chosen(wanted: tuple[str, ...] | None, present: list[str], kind: str) -> list[str]:
    for name in wanted or ():
        if name not in present:
            raise InputError(
                f"The recipe uses the {kind} {name}, which these sales do not have. "
                "Remove it from the recipe, or map a column to it."
            )
    return present if wanted is None else list(wanted)


def _traits(history: SalesHistory, spec: LineSpec) -> tuple[Trait, ...]:
    """Attributes that tell products apart. A value held by one product is only its identity."""
    traits: list[Trait] = []
    for name in _chosen(spec.attributes, list(history.products.columns), "attribute"):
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
