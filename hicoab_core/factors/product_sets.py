"""The sets of products that a factor may be about."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats
from hicoab_core.factors.headings import is_bare, spoken_heading, spoken_value, thirds, words_of
from hicoab_core.features.fields import Field
from hicoab_core.sales.history import SalesHistory

Form = Literal["value", "phrase", "word", "product"]

MOST_SINGLE_PRODUCTS = 300
_MOST_WORDS = 40
_CATEGORY_WORDS = {"category", "cat", "department", "dept", "aisle", "family", "class"}
_SIZE_WORDS = {"size", "volume", "mass", "weight", "grams", "oz", "ml", "kg", "litres", "liters"}
_AMOUNT = re.compile(r"(\d{1,9}(?:\.\d+)?)\s*([^\W\d_]*)\.?")
# A heading with one of these words says how a shop system handles a product, not what it is.
_BOOKKEEPING = re.compile(
    r"\b(inventory|policy|track(er|ing)|fulfill?ment|shipping|tax(able)?|vat|published|status"
    r"|archived|enabled|visib(le|ility)|sellable|stockable|backorders?|seo|url|image|handle|sku"
    r"|barcode|upc|ean|gtin|token|position|created|updated|modified|reorder|(in|low) stock)\b"
)
_NOT_ATTRIBUTES = {"and", "the", "with", "for", "set", "pack", "product", "item", "sku"}

BOTTOM, TOP = 0, 2  # as `thirds` numbers them


@dataclass(frozen=True, eq=False)
class ProductSet:
    """`label` is a value of the attribute `kind`, or as `form` says, a whole phrase such as
    "larger packs", a word in products' names, or one product's name. `category` is the one that
    holds all its members, if any: it says what an unfamiliar brand is.
    """

    kind: str
    label: str
    members: Bools
    form: Form = "value"
    category: str = ""


def product_sets(
    history: SalesHistory, usual_price: Floats, sales: Floats, words: Sequence[str] | None
) -> tuple[ProductSet, ...]:
    """Return every set of products that a factor could name, ending with single products.

    Sets with the same members count once, under the first and plainest description.
    `words` are taken from product names; None takes those that `name_words` suggests.
    """
    real = (sales > 0) & ~history.products.index.isin(history.pooled_products)
    kinds = text_attributes(history)
    categories = _categories(history, kinds)
    found = [
        *_by_kind(history, kinds, categories),
        *_by_word(history, name_words(history) if words is None and not kinds else words or ()),
        *_by_amount(_descriptions(history).drop(columns=kinds), categories),
        *_by_price(pd.Series(usual_price, history.products.index).where(real), categories),
    ]
    distinct: dict[bytes, ProductSet] = {}
    for each in found:
        members = each.members & real
        if 1 < members.sum() < real.sum():
            distinct.setdefault(members.tobytes(), replace(each, members=members))
    positions = np.arange(len(sales))
    singles = [
        ProductSet("product", history.product_names[at], positions == at, "product")
        for at in np.argsort(-sales * real, kind="stable")[: min(real.sum(), MOST_SINGLE_PRODUCTS)]
    ]
    return (*distinct.values(), *singles)


def name_words(history: SalesHistory) -> tuple[str, ...]:
    """Words that several products share, where no table says what the products are."""
    if text_attributes(history):
        return ()
    held = Counter(word for name in history.product_names for word in _name_words(name))
    shared = [word for word, n in held.most_common() if 1 < n < len(history.products)]
    return tuple(shared[:_MOST_WORDS])


def text_attributes(history: SalesHistory) -> list[str]:
    """Return the attributes that sort products into kinds, the coarsest first. Sizes do not."""
    table = _descriptions(history)
    names = [
        str(name)
        for name, cells in table.items()
        if not pd.api.types.is_numeric_dtype(cells)
        and (name in history.list_attributes or 1 < cells.nunique() < cells.count())
        and _sizes(cells) is None
    ]
    return sorted(names, key=lambda name: table[name].nunique())


def _descriptions(history: SalesHistory) -> pd.DataFrame:
    """Return the columns of the product table that describe the product itself."""
    table = history.products
    return table[[name for name in table if not _BOOKKEEPING.search(" ".join(words_of(str(name))))]]


def _name_words(name: str) -> list[str]:
    words = re.findall(r"[^\W\d_]{3,}", name.lower())
    return [word.capitalize() for word in dict.fromkeys(words) if word not in _NOT_ATTRIBUTES]


def _by_word(history: SalesHistory, words: Sequence[str]) -> Iterator[ProductSet]:
    held = [_name_words(name) for name in history.product_names] if words else []
    for word in words:
        yield ProductSet("name", word, np.array([word.capitalize() in its for its in held]), "word")


def _by_kind(
    history: SalesHistory, attributes: list[str], categories: pd.Series
) -> Iterator[ProductSet]:
    table = history.products
    for name in attributes:
        kind, field = spoken_heading(name), Field.of(table[name], name in history.list_attributes)
        for level, held in zip(field.levels or (), field.values(table).T, strict=True):
            label = spoken_value(level)
            if is_bare(label):
                yield ProductSet(kind, f"products with {kind} “{label}”", held > 0, "phrase")
            else:
                within = set(categories.to_numpy()[held > 0])
                alone = len(within) == 1 and not _CATEGORY_WORDS & set(words_of(name))
                yield ProductSet(
                    kind, label, held > 0, "value", spoken_value(*within) if alone else ""
                )


def _by_amount(table: pd.DataFrame, categories: pd.Series) -> Iterator[ProductSet]:
    """Yield the top and bottom thirds by each number. Sizes compare within category and unit."""
    sized = False
    for heading in table.count().sort_values(ascending=False, kind="stable").index:
        kind, cells = spoken_heading(heading), table[heading]
        if (sizes := _sizes(cells)) is not None:
            tier = np.where(sized, -1, thirds(sizes["amount"], categories + sizes["unit"]))
            kind, sized = "size within each category" if categories.nunique() > 1 else "size", True
            yield ProductSet(kind, "larger packs", tier == TOP, "phrase")
            yield ProductSet(kind, "smaller packs", tier == BOTTOM, "phrase")
        elif pd.api.types.is_numeric_dtype(cells) and cells.dropna().isin((0, 1)).all():
            yield ProductSet(kind, f"{kind} products", (cells == 1).to_numpy(), "phrase")
        elif pd.api.types.is_numeric_dtype(cells):
            yield ProductSet(kind, f"products with high {kind}", thirds(cells) == TOP, "phrase")
            yield ProductSet(kind, f"products with low {kind}", thirds(cells) == BOTTOM, "phrase")


def _by_price(price: pd.Series, categories: pd.Series) -> Iterator[ProductSet]:
    """Yield the dearest and cheapest thirds, within each category and overall.

    Where categories differ much in price, the dearest overall would only be a category.
    """
    logs = price.map(np.log)
    ways = {"price tier": None, "price tier within each category": categories}
    if logs.groupby(categories).transform("mean").where(logs.notna()).var() > 0.4 * logs.var():
        del ways["price tier"]
    for kind, within in ways.items():
        tier = thirds(price.round(2), within)
        yield ProductSet(kind, "dearer products", tier == TOP, "phrase")
        yield ProductSet(kind, "cheaper products", tier == BOTTOM, "phrase")


def _categories(history: SalesHistory, attributes: list[str]) -> pd.Series:
    """Each product's category as text, which is empty where the table has none."""
    for name in attributes:
        if _CATEGORY_WORDS & set(words_of(name)) and name not in history.list_attributes:
            return history.products[name].fillna("").astype(str)
    return pd.Series("", history.products.index)


def _sizes(cells: pd.Series) -> pd.DataFrame | None:
    """The `amount` and `unit` in a column of pack sizes. None for any other column."""
    named = bool(_SIZE_WORDS & set(words_of(str(cells.name))))
    if pd.api.types.is_numeric_dtype(cells):
        return pd.DataFrame({"amount": cells, "unit": ""}) if named else None
    matches = [_AMOUNT.fullmatch(str(cell).strip().lower()) for cell in cells]
    if sum(bool(match and (named or match[2])) for match in matches) <= 0.8 * cells.count():
        return None
    parts = [(float(match[1]), match[2]) if match else (np.nan, "") for match in matches]
    return pd.DataFrame(parts, cells.index, ["amount", "unit"])


def union(sets: Sequence[ProductSet]) -> Bools:
    return np.any([each.members for each in sets], axis=0)
