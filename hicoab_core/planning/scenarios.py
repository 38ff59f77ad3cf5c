"""A what-if, described in the user's own ids so that it outlives a refit."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools
from hicoab_core.features.choices import require_choice, require_number
from hicoab_core.planning.rules import PlanSpec, require
from hicoab_core.sales.history import SalesHistory, Shelves

Start = Literal["current", "recommended"]


@dataclass(frozen=True)
class Edit:
    """A change to one product, at one location or, where `location` is None, at all of them.

    What is None, or missing from `levers`, stays as it was.
    """

    product: str = ""
    location: str | None = None
    offered: bool | None = None
    price: float | None = None
    levers: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_number(f"The price of {self.product}", self.price, "above zero")
        require(
            all(math.isfinite(level) for level in self.levers.values()),
            f"Every promotion on {self.product} needs a number.",
        )


@dataclass(frozen=True)
class NewProduct:
    """A product with no history. `name` is also its id."""

    name: str = "New product"
    price: float = 1.0
    cost: float | None = None
    attributes: dict[str, str | float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require(bool(self.name.strip()), "Give the new product a name.")
        require_number(f"The price of {self.name}", self.price, "above zero")
        require_number(f"The cost of {self.name}", self.cost, "of 0 or more")


@dataclass(frozen=True)
class Scenario:
    """The current shelves, or the best ones under `plan`, with new products and edits on top.

    New products go on every shelf unless an edit takes them off. `context` sets the history's
    context columns, by name, at every location.
    """

    name: str = "What-if"
    start: Start = "current"
    plan: PlanSpec = field(default_factory=PlanSpec)
    edits: tuple[Edit, ...] = ()
    new_products: tuple[NewProduct, ...] = ()
    context: dict[str, str | float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require(bool(self.name.strip()), "Give the scenario a name.")
        require_choice("A scenario's start", self.start, Start)


def edited(
    history: SalesHistory, shelves: Shelves, edits: tuple[Edit, ...], trading: Bools
) -> Shelves:
    """Return `shelves` after the edits, of which later ones win. Closed locations stay closed."""
    offered, price, levers = shelves.offered.copy(), shelves.price.copy(), shelves.levers.copy()
    for edit in edits:
        product = _position(history.products.index, edit.product, "product")
        where = trading.copy()
        if edit.location is not None:
            location = _position(history.locations.index, edit.location, "location")
            where &= np.arange(len(where)) == location
        if edit.offered is not None:
            offered[where, product] = edit.offered
        if edit.price is not None:
            price[where, product] = edit.price
        for name, level in edit.levers.items():
            levers[where, product, _position(history.levers.columns, name, "promotion")] = level
    return Shelves(offered, price, levers)


def with_new_products(history: SalesHistory, new: tuple[NewProduct, ...]) -> SalesHistory:
    """The history with products at the end that have attributes and no sales."""
    taken = {*history.products.index, *history.product_names}
    for product in new:
        require(
            product.name not in taken,
            f"There is already a product called “{product.name}”. Give the new one another name.",
        )
        taken.add(product.name)
        for attribute, value in product.attributes.items():
            _require_fit(history.products, attribute, value, "product attribute")
    if not new:
        return history
    names = [product.name for product in new]
    products = history.products.reindex([*history.products.index, *names])
    for product in new:
        for attribute, value in product.attributes.items():
            products.loc[product.name, attribute] = value
    return replace(history, products=products, product_names=(*history.product_names, *names))


def with_context(
    history: SalesHistory, values: dict[str, str | float], periods: dict[str, int]
) -> SalesHistory:
    """The history with each named context column set, at every location, in its given period."""
    contexts = history.contexts
    for name, value in values.items():
        _require_fit(contexts, name, value, "context column")
        cells = pd.MultiIndex.from_product(
            [[periods[name]], range(len(history.locations))], names=contexts.index.names
        )
        contexts = contexts.reindex(contexts.index.union(cells))
        contexts.loc[cells, name] = value
    return replace(history, contexts=contexts)


def _position(known: pd.Index, name: str, what: str) -> int:
    require(name in known, f"The scenario names the {what} “{name}”, which is not in the sales.")
    return int(known.get_loc(name))


def _require_fit(table: pd.DataFrame, column: str, value: str | float, what: str) -> None:
    _position(table.columns, column, what)
    numeric = pd.api.types.is_numeric_dtype(table[column])
    require(
        numeric != isinstance(value, str),
        f"{column} holds {'numbers' if numeric else 'text'}, so it cannot be “{value}”.",
    )
