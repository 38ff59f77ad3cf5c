"""Apply a scenario's edits to shelves, and its new products and context to a history."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools
from hicoab_core.planning.rules import require
from hicoab_core.planning.scenarios import Edit, NewProduct
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.shelves import Shelves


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
