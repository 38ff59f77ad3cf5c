"""A file's headings and values as they would be said aloud."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints

_FILLERS = {"name", "code", "cd", "id", "num", "nbr", "qty", "desc", "flag", "address", "is"}
_SPELT_OUT = {
    "avg": "average",
    "cat": "category",
    "dept": "department",
    "educ": "education",
    "mfr": "manufacturer",
    "pct": "percent",
    "pop": "population",
    "prov": "province",
    "seg": "segment",
}
_PLACES = ("store", "shop", "region", "outlet", "site", "machine", "market", "restaurant")
_BARE = {"yes", "no", "true", "false", "other", "none", "high", "medium", "low", "unknown"}


def words_of(heading: str) -> list[str]:
    """ "storeType_id" gives store, type and id."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading)
    return [word.lower() for word in re.split(r"[\s_]+", spaced) if word]


def spoken_heading(heading: str) -> str:
    """ "avg_basket_qty" becomes "average basket". An unknown code in capitals is left alone."""
    words = words_of(heading)
    if len(words) == 1 and heading.isupper() and not heading.isalpha():
        return heading
    # "Value" is an amount in "house value", but says nothing in a column of names or codes.
    fillers = _FILLERS | ({"value"} if _FILLERS & set(words[-1:]) else set())
    kept = [_SPELT_OUT.get(word, word) for word in words if word not in fillers]
    return " ".join(kept) or heading


def spoken_value(value: object) -> str:
    """ "FROZEN PIZZA" becomes "Frozen Pizza", while "TX" and "BBQ" stay as they are."""
    text = f"{value:g}" if isinstance(value, float) else str(value)
    is_word = any(re.search("[AEIOUY]", word) for word in re.findall("[A-Z]{4,}", text))
    if not (text.isupper() and is_word):
        return text
    return re.sub(r"[^\W\d_][\w']*", lambda word: word[0].capitalize(), text.replace("_", " "))


def is_bare(value: str) -> bool:
    """Whether a value, such as "Yes" or "12", means nothing without its heading."""
    return value.casefold() in _BARE or (value.isascii() and sum(map(str.isalpha, value)) < 2)


def place_noun(roles: Mapping[str, str]) -> str:
    """What the file calls a location, if that is a word we know."""
    headings = " ".join(name.lower() for name, role in roles.items() if role == "location")
    return next((noun for noun in _PLACES if noun in headings), "location")


def thirds(values: pd.Series, within: pd.Series | Ints | None = None) -> Ints:
    """0, 1 or 2 by rank, with ties kept together; −1 where the value is unknown."""
    groups = values.groupby(np.zeros(len(values)) if within is None else within)
    rank = (groups.rank() - 0.5) / groups.transform("count")
    return np.floor(3 * rank).fillna(-1).to_numpy(dtype=np.int64)
