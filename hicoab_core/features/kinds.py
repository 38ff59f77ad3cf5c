"""Which products are of a kind, so that one could stand in for another."""

import re
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from hicoab_core.arrays import Bools, Ints, linked_groups
from hicoab_core.sales import vocabulary
from hicoab_core.sales.history import SalesHistory

# An add-on costs at most this part of the middle product's price.
CHEAP = 0.5
# It is also bought alone under this part as often as others, which must make that a rarity: they
# are bought alone at least this often, and it would have been so in at least this many orders.
RARELY_ALONE, USUALLY_ALONE, LEAST_EXPECTED = 0.1, 0.05, 10
_EXTRA = re.compile(
    rf"{vocabulary.FEE}|(?:extra|add[- ]?on) .+|.*\b(?:deposit|service|warranty|installation"
    r"|gift ?wrap\w*|(?:carrier|paper|plastic) bags?)\b.*",
    re.IGNORECASE,
)
# Chinese has no spaces, so each character is a word. Elsewhere shorter words are codes or sizes.
_WORD = re.compile(r"[\u4e00-\u9fff]|[^\W\d_]{3,}")


def add_ons(history: SalesHistory) -> Bools:
    """Return the add-ons, fees and services, by their names or their baskets, shape (products,)."""
    named = np.array([bool(_EXTRA.fullmatch(name)) for name in history.product_names])
    counts = history.order_counts()
    if counts is None or (usual := counts.alone.sum() / counts.holding.sum()) < USUALLY_ALONE:
        return named
    price = history.lines.groupby("product")["price"].median().reindex(range(len(named)))
    expected = usual * counts.holding
    follows = (expected >= LEAST_EXPECTED) & (counts.alone < RARELY_ALONE * expected)
    return named | (follows & (price <= CHEAP * price.median()).to_numpy())


def kinds(history: SalesHistory, category: str) -> Ints:
    """Return a number for each product that those of its kind share, shape (products,).

    The attribute `category` gives the kinds. With none, products are linked where their names share
    half of the longer one's words, and those that have only codes make one kind.
    """
    if category:
        return pd.factorize(history.products[category])[0]
    return _kinds_by_name(history.product_names)


# A replay asks in every period, and a large catalogue takes a second.
@lru_cache(maxsize=4)
def _kinds_by_name(names: tuple[str, ...]) -> Ints:
    found = pd.Series([list({*_WORD.findall(name.casefold())} or {""}) for name in names]).explode()
    words = csr_array((np.ones(len(found), np.int16), (found.index, pd.factorize(found)[0])))
    shared = (words @ words.T).tocoo()
    counts = shared.diagonal()
    alike = 2 * shared.data >= np.maximum(counts[shared.row], counts[shared.col])
    return linked_groups(shared.row[alike], shared.col[alike], len(names))
