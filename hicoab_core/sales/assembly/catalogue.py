"""What is known of each product and location: its name, its attributes and its place on a map."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.sales import limits, vocabulary
from hicoab_core.sales.assembly.lookups import match_lookup
from hicoab_core.sales.files.tables import Table
from hicoab_core.sales.history import LIST_SEPARATOR
from hicoab_core.sales.options import DecimalMark, IntakeOptions
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.labels import folded, locate
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values import numbers
from hicoab_core.sales.values.cells import MOST, Cells, matching

_NAME = "\0name"
_NO_VALUE = r"|-|n/a|nan|null|-?inf|#(?:n/a|div/0!|value!|ref!|name\?|num!)"
# Commas mark a list if more than this share of the items between them recur.
_RECURRING_ITEMS = 0.3
# An attribute of more entries than this, with under this share of repeats, is one more id.
_MANY_ENTRIES, _FEW_REPEATS = 40, 0.1
# A column names its rows, rather than groups them, if more than this share of its values differ.
_OWN_NAMES = 0.8


@dataclass(eq=False)
class Catalogue:
    """Every product, or every location, in the order of the rows' codes. All cells are text.

    `figures` holds a product table's price, cost and loss rate, or a location table's coordinates.
    """

    names: pd.Series
    attributes: pd.DataFrame
    figures: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def from_sales(cls, rows: Rows, kind: str, columns: list[str]) -> "Catalogue":
        """What the sales say of each "product" or "location": its usual name and `columns`."""
        ids = rows.labels[kind]
        index = pd.Index(ids.values, name=kind)

        def usual(cells: Cells) -> list[str]:
            return cells.commonest_in(ids.codes, len(index)).texts()

        attributes = {column: usual(rows.extras[column]) for column in columns}
        return cls(
            pd.Series(usual(rows.labels[f"{kind}_name"]), index=index, dtype="str"),
            pd.DataFrame(attributes, index=index, dtype="str"),
        )

    @property
    def kind(self) -> str:
        return str(self.names.index.name)

    def add_table(
        self, tables: list[Table], options: IntakeOptions, notes: Notes
    ) -> tuple[list[str], "Catalogue"]:
        """Take in a lookup table. Returns the headers used, and its entries that have no sales."""
        known = self.attributes.assign(**{_NAME: self.names})
        table = match_lookup(tables, self.kind, known, options, notes)
        rest = table.iloc[len(known) :]
        unsold = Catalogue(self.names[:0], self.attributes[:0]).at(rest.index)
        self._take_columns(table.iloc[: len(known)], options)
        unsold._take_columns(rest, options)
        return list(table.columns), unsold

    def at(self, ids: pd.Series | pd.Index) -> "Catalogue":
        """What is known of these ids, in their order, with blanks for those that are not here."""
        positions = locate(ids, self.names.index)
        index = pd.Index(ids, name=self.kind)
        names, attributes = (
            part.reset_index(drop=True).reindex(positions, fill_value="").set_axis(index)
            for part in (self.names, self.attributes)
        )
        figures = {name: np.append(x, np.nan)[positions] for name, x in self.figures.items()}
        return Catalogue(names, attributes, figures)

    def _take_columns(self, table: pd.DataFrame, options: IntakeOptions) -> None:
        """Take a lookup table's names, figures and attributes, which outrank those in the sales."""
        given = {vocabulary.key(name): role for name, role in options.roles.items()}
        roles = {c: given.get(vocabulary.key(c)) or self._role_in_table(c) for c in table}
        held = {vocabulary.key(column): column for column in self.attributes}
        named = False
        for column, role in roles.items():
            texts = table[column]
            if role in ("price", "cost", "loss_rate"):
                figures = numbers.parse_numbers(Cells.of(list(texts)), options.decimal)
                self.figures.setdefault(role, figures * vocabulary.scale_of(column))
            elif role in (self.kind, f"{self.kind}_name") and not named:
                self.names, named = texts.where(texts != "", self.names), True
            else:
                name = held.get(vocabulary.key(column), column)
                self.attributes[name] = texts.where(texts != "", self.attributes.get(name, ""))

    def _role_in_table(self, column: str) -> str:
        named = vocabulary.is_known(column, f"{self.kind}_name")
        if named or vocabulary.key(column) in ("name", "label", self.kind):
            return f"{self.kind}_name"
        figures = ("loss_rate", "cost", "price") if self.kind == "product" else ()
        return next((r for r in figures if vocabulary.is_known(column, r)), "attribute")

    def shown_names(self) -> pd.Series:
        """The names or, where there are only codes, the attribute that best describes each one."""
        if (self.names != "").any() or _in_words(self.names.index.to_series()):
            return self.names
        kinds = {}
        for column, texts in self.attributes.items():
            telling = texts.nunique() > max(2, _OWN_NAMES * len(texts))
            named = telling or vocabulary.is_known(column, f"{self.kind}_name")
            if named and _in_words(texts) and not vocabulary.says(column, vocabulary.DESCRIPTIVE):
                kinds[column] = texts.nunique()
        return self.attributes[max(kinds, key=lambda c: kinds[c])] if kinds else self.names

    def take_coordinates(self) -> None:
        """Move latitude and longitude out of the attributes."""
        found = {axis: c for c in self.attributes if (axis := vocabulary.coordinate(c))}
        if len(found) == 2:
            for axis in ("latitude", "longitude"):
                texts = self.attributes.pop(found[axis]).str.replace(",", ".")
                self.figures[axis] = numbers.parse_numbers(Cells.of(list(texts)))


def _in_words(texts: pd.Series) -> bool:
    """Whether most texts are names, as opposed to codes such as 5012, A or SKU-12."""
    return bool(matching(texts, r".*(?:\pL{4}|\p{Han}|\p{Hangul}).*|\pL{3}(?: .*)?").mean() > MOST)


def distinct_names(names: pd.Series, attributes: pd.DataFrame) -> tuple[str, ...]:
    """Names to show, all different. A shared one gains a size or colour, or else its id."""
    ids = pd.Series(names.index, index=names.index, dtype="str")
    shown = names.where(names != "", ids)
    telling = [c for c in attributes if vocabulary.says(str(c), vocabulary.VARIATION)]
    for mark in (*(attributes[column] for column in telling), ids):
        marked = shown + " (" + mark + ")"
        unclear = (marked.duplicated(keep=False) | (mark == "")).groupby(shown).transform("any")
        shown = shown.mask(shown.duplicated(keep=False) & ~unclear, marked)
    return tuple(shown if shown.is_unique else ids)


def typed_attributes(
    texts: pd.DataFrame, decimal: DecimalMark | None
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Attributes as numbers, categories or lists, and the names of those that are lists."""
    typed, lists = {}, []
    for column in texts:
        values = typed_column(column, texts[column], decimal)
        if values.isna().all():
            continue
        if values.dtype != float:
            if is_list(values):
                values = as_lists(values)
                lists.append(column)
            elif _is_another_id(column, values):
                continue
            limits.CATEGORIES.check(values.nunique(), f'The attribute "{column}"')
        typed[column] = values
    return pd.DataFrame(typed, index=texts.index), tuple(lists)


def typed_column(column: str, texts: pd.Series, decimal: DecimalMark | None) -> pd.Series:
    """Floats if every filled cell is a quantity, and otherwise text, in one spelling."""
    cells = Cells.of(list(texts.mask(matching(texts, _NO_VALUE), "")))
    figures = numbers.parse_flags(cells, decimal)
    is_code = vocabulary.says(column, vocabulary.CODE) or cells.matches(r"0\d+").any()
    if numbers.share_read(cells, figures) > numbers.NUMERIC_SHARE and not is_code:
        return pd.Series(figures, index=texts.index)
    texts = texts.mask(matching(texts, _NO_VALUE))
    spellings = texts.value_counts().index.to_series()
    return texts.map(spellings.groupby(folded(spellings)).transform("first")).astype("str")


def is_list(values: pd.Series) -> bool:
    """Whether the cells are lists. Semicolons and bars show so, as do commas if items recur."""
    filled = values.dropna().drop_duplicates()
    if filled.str.contains("[;|；、]").any():
        return True
    items = filled.str.split(r",\s*", regex=True).explode()
    return bool(filled.str.contains(r"\D,").any()) and items.duplicated().mean() > _RECURRING_ITEMS


def as_lists(values: pd.Series) -> pd.Series:
    """The cells with one separator. Repeats stay, because "beef; beef" is two packets."""
    separator = "[;|；、]" if values.str.contains("[;|；、]").any() else ","
    lists = values.dropna().str.split(separator, regex=True)
    joined = lists.map(lambda items: LIST_SEPARATOR.join(filter(None, map(str.strip, items))))
    return joined.reindex(values.index).astype("str")


def _is_another_id(column: str, values: pd.Series) -> bool:
    if vocabulary.says(column, vocabulary.DESCRIPTIVE):
        return False
    repeats = np.mean(values.dropna().duplicated())
    return (repeats == 0 and vocabulary.is_known(column, "product")) or (
        values.count() > _MANY_ENTRIES and repeats < _FEW_REPEATS
    )
