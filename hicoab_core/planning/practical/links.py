"""How products' prices are tied together: those that share one, and sizes that keep an order."""

import re

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hicoab_core.arrays import Floats, Ints
from hicoab_core.planning.practical.places import SAME_PRICE, share_alike
from hicoab_core.sales import vocabulary
from hicoab_core.sales.history import SalesHistory

# The share of shelves on which two products of a family had one price. Recorded prices are often
# averages, which blur a tie, so less will do for products of one brand and kind.
SHARED_IN_A_FAMILY, SHARED_IN_A_LINE = 0.8, 0.6
# A sample of shelves is compared. Two products that met on very few may match by chance.
SHELVES_COMPARED, LEAST_SHELVES = 300, 8
# Products whose typical log prices are further apart than this are not compared.
NEAR = 5 * SAME_PRICE
# How much larger than another of its brand a product must be to count as the next size up.
NEXT_SIZE = 1.3
# More products than this under one name are a whole category, not variants of one thing.
MOST_VARIANTS = 60
_SIZE_IN_NAME = re.compile(
    r"\s-\s.*|\(.*?\)|\d[\d.,/]*\s?(?:x\s?\d+\s?)?(?:fl\.?\s?)?(?:oz|lbs?|k?g|mg|[mc]?l|ltr?|litres?"
    r"|liters?|ct|pk|packs?|pcs?|[mc]m|in|inch)\b|\b(?:pack|box|set) of \d+"
    r"|\b(?:x*[sl]|m|small|medium|large|regular|mini|jumbo|family|single|double|half|pint)\b",
    re.IGNORECASE,
)
_BRAND = re.compile(r"\b(?:brand|vendor|manufacturer|maker|marke)\b|品牌")
_SIZE = re.compile(r"\b(?:size|weight|mass|volume|grams|oz|ml|count|pack)\b|规格")


def price_families(history: SalesHistory, prices: Floats) -> Ints:
    """(J,) From log prices (periods, L, J), a number shared by products that share a price."""
    shelves = prices.reshape(-1, prices.shape[2])
    shelves = np.random.default_rng(0).permutation(shelves[~np.isnan(shelves).all(axis=1)])
    by_product = np.ascontiguousarray(shelves[:SHELVES_COMPARED].T)
    table = pd.DataFrame(by_product)
    typical = table.median(axis=1).to_numpy()
    pairs, line = [np.zeros((2, 0), dtype=int)], _product_lines(history).to_numpy()
    # A price that never moved is not planned, so it needs no ties of its own.
    for product in np.flatnonzero(table.max(axis=1) > table.min(axis=1)):
        near = np.flatnonzero(np.abs(typical - typical[product]) < NEAR)
        enough = np.where(line[near] == line[product], SHARED_IN_A_LINE, SHARED_IN_A_FAMILY)
        alike = near[share_alike(by_product[near], by_product[product], LEAST_SHELVES) >= enough]
        pairs.append(np.stack([alike, np.full_like(alike, product)]))
    first, second = np.hstack(pairs)
    ties = coo_array((np.ones(len(first)), (first, second)), shape=(len(typical),) * 2)
    return connected_components(ties, directed=False)[1]


def size_pairs(history: SalesHistory, family: Ints) -> Ints:
    """(pairs, 2) Sizes or variants of one thing, both ways round, unless they share a price."""
    stems = [" ".join(_SIZE_IN_NAME.sub(" ", n).casefold().split()) for n in history.product_names]
    pairs = [_pairs_within(pd.Series(stems).replace("", None))]
    alike = _pairs_within(_product_lines(history))
    for name, amounts in history.products.select_dtypes("number").items():
        if vocabulary.says(str(name), _SIZE):
            first, second = amounts.to_numpy()[alike.T]
            pairs.append(alike[np.maximum(first, second) >= NEXT_SIZE * np.minimum(first, second)])
    found = np.unique(np.vstack(pairs), axis=0)
    return found[family[found[:, 0]] != family[found[:, 1]]]


def _product_lines(history: SalesHistory) -> pd.Series:
    """A number for products of one brand that differ only in size. NaN if brands are unknown."""
    words = history.products.reset_index(drop=True).select_dtypes(exclude="number")
    kinds = [name for name in words if not vocabulary.says(str(name), _SIZE)]
    if not any(vocabulary.says(str(name), _BRAND) for name in kinds):
        return pd.Series(np.nan, words.index)
    return words.groupby(kinds, dropna=False).ngroup()


def _pairs_within(labels: pd.Series) -> Ints:
    table = labels.dropna().rename("label").reset_index()
    table = table[table.groupby("label")["label"].transform("size") <= MOST_VARIANTS]
    return table.merge(table, on="label")[["index_x", "index_y"]].to_numpy(dtype=np.int64)
