"""Giving each product and location one id, however its rows spell it."""

import re
import unicodedata

import numpy as np
import pandas as pd

from hicoab_core.sales.rows.records import NO_LOCATION, Rows
from hicoab_core.sales.values.cells import Cells, count_groups, group_codes

_NOT_STATED = "Not stated"
_PADDED_NUMBER = re.compile(r"^0*(\d+?)(?:\.0+)?$")
_NO_VARIANT = "regular|default title|default"


def settle_labels(rows: Rows, warnings: list[str]) -> None:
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
        warnings.append(
            f'{rows.cite(first)}: a spreadsheet has rounded the product code to "{ids[first]}", so '
            "different products may now share one. Export the file again without opening it."
        )
    rows.products_written = int((ids.values != "").sum())
    labels["product"] = _one_spelling(ids, "product", warnings)
    labels["product_name"] = names
    places = labels.get("location", Cells.filled(NO_LOCATION, len(rows)))
    if places.blank().any():
        tally = rows.tally(places.blank())
        warnings.append(f'Rows with no location were put under "{_NOT_STATED}" {tally}.')
    places = places.renamed(places.values.mask(places.values == "", _NOT_STATED))
    labels["location"] = _one_spelling(places, "location", warnings)
    labels.setdefault("location_name", blank)


def loose(ids: pd.Series | pd.Index) -> pd.Index:
    """Ids as they compare once a spreadsheet has changed their case or eaten their zeros."""
    return pd.Index([_PADDED_NUMBER.sub(r"\1", _fold(text)) for text in ids.tolist()], dtype="str")


def locate(ids: pd.Series | pd.Index, known: pd.Index) -> np.ndarray:
    """Each id's position in `known`, or -1. A loose match counts where it is the only one."""
    exact = known.get_indexer(ids)
    candidates = pd.Series(np.arange(len(known)), index=loose(known))
    candidates = candidates[~candidates.index.duplicated(keep=False)]
    near = candidates.reindex(loose(ids)).fillna(-1).to_numpy(int)
    return np.where(exact >= 0, exact, np.where(np.isin(near, exact), -1, near))


def folded(ids: pd.Series) -> pd.Series:
    """Texts as they compare whatever their case, width or closing full stop."""
    return pd.Series(list(map(_fold, ids.tolist())), index=ids.index, dtype="str")


def _fold(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold()
    return text.removesuffix(".") if text[-2:-1].isalnum() else text


def _splits(ids: Cells, variants: Cells) -> bool:
    stated = ~ids.blank()
    pairs = group_codes(ids.codes[stated], variants.codes[stated])
    return count_groups(pairs) > (ids.values != "").sum()


def _ids_from_names(ids: Cells, names: Cells) -> Cells:
    """A row with no code takes the code that its name has elsewhere, or else the name."""
    if not ids.blank().any():
        return ids
    usual = ids.commonest_in(names.codes, len(names.values)).take(names.codes)
    usual = names.where(usual.blank() | names.blank(), usual)
    return usual.where(ids.blank(), ids)


def _one_spelling(cells: Cells, kind: str, warnings: list[str]) -> Cells:
    values = cells.values.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    by_use = np.argsort(-cells.counts(), kind="stable")
    usual = values.iloc[by_use].groupby(folded(values).iloc[by_use]).transform("first").sort_index()
    changed = usual != values
    if changed.any():
        warnings.append(
            f"{kind.title()}s spelt almost alike were taken as one ({changed.sum():,} in all), "
            f'such as "{values[changed].iloc[0]}" and "{usual[changed].iloc[0]}".'
        )
    return cells.renamed(usual)
