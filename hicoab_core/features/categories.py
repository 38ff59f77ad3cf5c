"""Which product attribute names the parts of a shop."""

import re
from typing import NamedTuple
from weakref import WeakKeyDictionary

import pandas as pd

from hicoab_core.sales import vocabulary
from hicoab_core.sales.history import SalesHistory

# The clearest headings come first.
_CATEGORIES = (
    re.compile(r"^(?:product |item )?(?:categor\w*|kategorie|warengruppe)(?: name)?$|类别|品类"),
    vocabulary.CATEGORY,
    re.compile(r"\b(?:aisle|description)\b"),
)


class _Categories(NamedTuple):
    attribute: str
    finer: frozenset[str]


# A fit asks about a hundred times, and each answer takes milliseconds.
_found: WeakKeyDictionary[SalesHistory, _Categories] = WeakKeyDictionary()


def category_attribute(history: SalesHistory) -> str:
    """Return the product attribute that names a part of the shop, or empty text."""
    return _categories(history).attribute


def categories(history: SalesHistory) -> pd.Series:
    """Return each product's category, by position. It is empty text where unknown."""
    return attribute_labels(history, category_attribute(history))


def attribute_labels(history: SalesHistory, attribute: str) -> pd.Series:
    """Return each product's value of `attribute` as text, which is empty if there is none."""
    if not attribute:
        return pd.Series("", range(len(history.products)))
    return history.products[attribute].astype(object).fillna("").astype(str).reset_index(drop=True)


def follows_categories(history: SalesHistory, attribute: str | None) -> bool:
    """Whether each value of `attribute` lies within one category, as a sub-category's does."""
    return attribute in _categories(history).finer


def _categories(history: SalesHistory) -> _Categories:
    if history not in _found:
        words = history.products.select_dtypes(exclude="number")
        shared = [str(name) for name in words if 1 < words[name].nunique() <= len(words) / 2]
        named = (name for cue in _CATEGORIES for name in shared if vocabulary.says(name, cue))
        category = next((name for name in named if name not in history.list_attributes), "")
        finer = (
            name
            for name in (shared if category else ())
            if words[category].groupby(words[name], observed=True).nunique().max() <= 1
        )
        _found[history] = _Categories(category, frozenset(finer))
    return _found[history]
