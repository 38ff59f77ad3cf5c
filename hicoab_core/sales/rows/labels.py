"""Giving each product and location one id, however its rows spell it."""

import re
import unicodedata
from functools import cache

import holidays
import numpy as np
import pandas as pd
from holidays.registry import COUNTRIES

from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.records import NO_LOCATION, Rows
from hicoab_core.sales.values.cells import Cells, count_distinct

_NOT_STATED = "Not stated"
_PADDED_NUMBER = re.compile(r"^0*(\d+?)(?:\.0+)?$")
# Between two digits a gap means something: "1-10" is not "11-0".
_GAP = re.compile(r"(?<=[^\W\d])[ _-]+|[ _-]+(?=[^\W\d])")
_CODE_SUFFIX = r"(?i)[-_ ./](?:[a-z]|v?\d|new)$"
_NO_VARIANT = "regular|default title|default"
# A new code starts within this many of the product's usual gaps between sales.
_LONGEST_PAUSE = 4
# Its price is within these multiples of the old code's, which sold on more than this many days.
_LOWEST_PRICE, _HIGHEST_PRICE, _FEWEST_DAYS = 0.75, 1.33, 3
# The countries in one group have no subdivision code in common.
_FEDERATIONS = (("US", "CA"), ("AU",), ("IN",), ("BR",), ("MX",), ("DE",))
_NICKNAMES = vocabulary.WORDS["countries"]


def settle_labels(rows: Rows, heading: str, notes: Notes) -> None:
    """Give each row one product id, product name and location. `heading` is the location's."""
    labels = rows.labels
    blank = Cells.filled("", len(rows))
    ids, names = labels.get("product", blank), labels.get("product_name", blank)
    if variants := labels.pop("variant", None):
        variants = blank.where(variants.matches(_NO_VARIANT), variants)
        names = names.where(names.blank(), names.joined(variants, " - "))
        if "product_name" not in labels or _splits(ids, variants):
            ids = ids.where(ids.blank(), ids.joined(variants, " - "))
    ids = _ids_from_names(ids, names)
    if (rounded := ids.matches(r"\d[.,]\d{1,6}E\+\d\d")).any():
        first = int(np.argmax(rounded))
        notes.warn(
            f'{rows.cite(first)}: a spreadsheet has rounded the product code to "{ids[first]}", so '
            "different products may now share one. Export the file again without opening it."
        )
    rows.products_written = int((ids.values != "").sum())
    labels["product"] = _one_spelling(ids, "product", notes)
    labels["product_name"] = names
    places = labels.get("location", Cells.filled(NO_LOCATION, len(rows)))
    if places.blank().any():
        tally = rows.tally(places.blank())
        notes.warn(f'Rows with no location were put under "{_NOT_STATED}" {tally}.')
        places = places.renamed(places.values.mask(places.values == "", _NOT_STATED))
    labels["location"] = _one_spelling(places, "location", notes, heading)
    labels.setdefault("location_name", blank)


def territories(names: pd.Series, heading: str) -> pd.Series:
    """Locations as they are compared. A known state or country is its code: California is CA."""
    names = folded(names)
    if not vocabulary.says(heading, vocabulary.TERRITORY):
        return names
    countries = re.search("country|land|pais|pays", heading.lower())
    tables = [_countries()] if countries else map(_subdivisions, _FEDERATIONS)
    bare = names.map(_bare)
    return max((bare.map(table) for table in tables), key=pd.Series.count).fillna(names)


def join_successors(rows: Rows, notes: Notes) -> dict[str, str]:
    """Join products whose code ends just as a namesake's begins. Returns each old id's new one."""
    renamed = _successors(rows)
    if not renamed:
        return {}
    pairs = listing([f'"{old}" to "{new}"' for old, new in renamed.items()], most=3)
    answer = notes.choose(
        "codes",
        f"Some products seem to have changed their code: {pairs}. Are they the same products?",
        {"same": "Yes, join their sales", "different": "No, keep them apart"},
        "same",
        matters=False,
    )
    if answer == "different":
        return {}
    rename_products(rows, renamed)
    return renamed


def _successors(rows: Rows) -> dict[str, str]:
    """The latest id for each earlier one, in families whose codes follow each other in turn.

    A family is the codes that share a name or, with no name, differ only by a suffix such as "-v2".
    """
    ids, used = rows.product, rows.used & (rows.price > 0)
    names = pd.Series(rows.labels["product_name"].commonest_in(ids.codes, len(ids.values)).texts())
    stems = ids.values.str.replace(_CODE_SUFFIX, "", regex=True)
    family = folded(names.where(names != "", stems.where(stems.isin(ids.values), ids.values)))
    if family.is_unique or not used.any():
        return {}
    sales = pd.DataFrame({"day": rows.day[used], "price": rows.price[used]})
    lives = sales.groupby(ids.codes[used]).agg(
        start=("day", "min"), end=("day", "max"), days=("day", "nunique"), price=("price", "median")
    )
    lives = lives.sort_values("start")
    # For each code, the life of the one before it in its family.
    before = lives.groupby(family).shift()
    usual_gap = (before["end"] - before["start"]) / (before["days"] - 1).clip(lower=1)
    follows = (
        (lives["start"] - before["end"]).between(-usual_gap, _LONGEST_PAUSE * usual_gap)
        & (lives["end"] > before["end"])
        & (lives["price"] / before["price"]).between(_LOWEST_PRICE, _HIGHEST_PRICE)
        & (before["days"] > _FEWEST_DAYS)
    )
    in_turn = (follows | before["start"].isna()).groupby(family).transform("all")
    latest = lives.index.to_series().groupby(family).transform("last")[in_turn]
    return {ids.values[old]: ids.values[new] for old, new in latest.items() if old != new}


def rename_products(rows: Rows, renamed: dict[str, str]) -> None:
    ids = rows.product
    rows.labels["product"] = ids.renamed([renamed.get(x, x) for x in ids.values])


def loose(ids: pd.Series | pd.Index) -> pd.Index:
    """Ids in a form that is the same after a spreadsheet has changed case, spaces or zeros."""
    texts = (_GAP.sub("", _fold(text)) for text in ids.tolist())
    return pd.Index([_PADDED_NUMBER.sub(r"\1", text) for text in texts], dtype="str")


def locate(ids: pd.Series | pd.Index, known: pd.Index) -> np.ndarray:
    """Each id's position in `known`, or -1. A loose match counts where it is the only one."""
    exact = known.get_indexer(ids)
    candidates = pd.Series(np.arange(len(known)), index=loose(known))
    candidates = candidates[~candidates.index.duplicated(keep=False)]
    near = candidates.reindex(loose(ids)).fillna(-1).to_numpy(int)
    return np.where(exact >= 0, exact, np.where(np.isin(near, exact), -1, near))


def folded(ids: pd.Series) -> pd.Series:
    """Texts in a form that is the same whatever their case, width or closing full stop."""
    return pd.Series(list(map(_fold, ids.tolist())), index=ids.index, dtype="str")


def _fold(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold()
    return text.removesuffix(".") if text[-2:-1].isalnum() else text


def _splits(ids: Cells, variants: Cells) -> bool:
    """Whether any product id has more than one variant."""
    stated = ~ids.blank()
    return count_distinct(ids.codes[stated], variants.codes[stated]) > (ids.values != "").sum()


def _ids_from_names(ids: Cells, names: Cells) -> Cells:
    """The ids, where a row with none takes the id that its name has elsewhere, or the name."""
    if not ids.blank().any():
        return ids
    usual = ids.commonest_in(names.codes, len(names.values)).take(names.codes)
    usual = names.where(usual.blank() | names.blank(), usual)
    return usual.where(ids.blank(), ids)


def _one_spelling(cells: Cells, kind: str, notes: Notes, heading: str = "") -> Cells:
    """The cells with the commonest spelling of each value. `heading` is as in `territories`."""
    values = cells.values.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    by_use = np.argsort(-cells.counts(), kind="stable")
    alike = territories(values, heading).iloc[by_use]
    usual = values.iloc[by_use].groupby(alike).transform("first").sort_index()
    changed = usual != values
    if changed.any():
        notes.warn(
            f"{kind.title()}s spelt in several ways were taken as one ({changed.sum():,} in all), "
            f'such as "{values[changed].iloc[0]}" and "{usual[changed].iloc[0]}".'
        )
    return cells if usual.equals(cells.values) else cells.renamed(usual)


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


@cache
def _countries() -> dict[str, str]:
    return {
        _bare(name): entry[1]
        for title, entry in COUNTRIES.items()
        for name in (title, *entry, *_NICKNAMES.get(entry[1], "").split())
    }


@cache
def _subdivisions(countries: tuple[str, ...]) -> dict[str, str]:
    """The code of each state of these countries, under its bare name and under its code."""
    aliases = [holidays.country_holidays(code).subdivisions_aliases for code in countries]
    return {_bare(x): code for held in aliases for name, code in held.items() for x in (name, code)}
