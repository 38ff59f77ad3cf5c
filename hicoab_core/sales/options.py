"""The choices that decide how files are read."""

import codecs
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal
from zoneinfo import ZoneInfo

from hicoab_core.errors import InputError
from hicoab_core.sales.history import PeriodLength
from hicoab_core.sales.roles.table import FEATURE_ROLES, ROLES
from hicoab_core.sales.rows.reasons import KEEPABLE

DateOrder = Literal["day", "month", "year"]
DecimalMark = Literal["point", "comma"]

# As the sheet to read: all of them, each holding one location's sales.
EACH_SHEET = "each"

# As the answer to any question: what was assumed is right.
ASSUMED = "assumed"
# The other answers, for questions that no flag of their own settles. A time zone is any name.
_ANSWERS = {
    "figures": ("price", "revenue", "units"),
    "quantity": ("one", "multiples"),
    "codes": ("same", "different"),
    "level": ("finest", "groups", "total"),
    "other-kinds": ("sales", "movements"),
    "zero-costs": ("missing", "free"),
    "named-total": ("overlap", "separate"),
    "currency-change": ("convert", "prices"),
    "losses": ("apart", "added"),
}

_CHOICES: dict[str, tuple[str | None, ...]] = {
    "period": (None, "day", "week", "month"),
    "date_order": (None, "day", "month", "year"),
    "decimal": (None, "point", "comma"),
    "wide_values": (None, "units", "revenue"),
    "repeats": ("auto", "sum", "last"),
}


class QuestionError(InputError):
    """A file can be read in more than one way. Setting `option` to one of `choices` settles it."""

    def __init__(self, cause: str, option: str, choices: Mapping[str, str]) -> None:
        flag = "--" + option.replace("_", "-")
        answers = " or ".join(f'{flag} "{c}"' if " " in c else f"{flag} {c}" for c in choices)
        super().__init__(f"{cause} Say which with {answers}.")
        self.cause = cause
        self.option = option
        self.choices = dict(choices)


@dataclass(frozen=True)
class IntakeOptions:
    """How to read sales files. Whatever is left unset is worked out from the files.

    Attributes
    ----------
    roles
        A role from `ROLES` for each column named.
    only
        Keep just the rows that have one of these values in each column named.
    currency
        The currency to show and, where a file mixes several, to use.
    date_order
        What comes first in a date such as 01/02/03.
    wide_values
        What the cells hold in a table with a column for each product or period.
    keep
        The kinds of row, from `KEEPABLE`, to use although they would be set aside.
    repeats
        What to do with rows that share a date, location and product.
    max_products
        Pool all but this many best sellers.
    answers
        The answer to each question, by its topic.
    """

    roles: dict[str, str] = field(default_factory=dict)
    period: PeriodLength | None = None
    only: dict[str, tuple[str, ...]] = field(default_factory=dict)
    currency: str = ""
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    wide_values: Literal["units", "revenue"] | None = None
    keep: tuple[str, ...] = ()
    repeats: Literal["auto", "sum", "last"] = "auto"
    max_products: int | None = None
    answers: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            _require_one_of(name.replace("_", " "), getattr(self, name), choices)
        for role in self.roles.values():
            _require_one_of("column role", role, ROLES)
        for kind in self.keep:
            _require_one_of("kind of row to keep", kind, KEEPABLE)
        for topic, answer in self.answers.items():
            if topic == "time-zone" and answer != ASSUMED:
                _require_time_zone(answer)
            else:
                _require_one_of(f"choice for {topic}", answer, (*_ANSWERS.get(topic, ()), ASSUMED))
        if self.max_products is not None and self.max_products < 1:
            raise InputError("The number of products to keep apart must be at least 1.")
        if self.encoding is not None:
            _require_text_encoding(self.encoding)

    def with_columns(self, assignments: Iterable[str]) -> "IntakeOptions":
        """Add roles written as ROLE=NAME. A role for one column passes to the new column."""
        pairs = [_split(text, "ROLE=NAME, such as price=UnitPrice") for text in assignments]
        added: dict[str, str] = {}
        for written, name in pairs:
            role = written.lower().replace("-", "_")
            if added.setdefault(name, role) != role:
                raise InputError(f'The column "{name}" is given two roles. Choose one.')
        taken = set(added.values()) - {*FEATURE_ROLES, "ignore"}
        kept = {name: role for name, role in self.roles.items() if role not in taken}
        return replace(self, roles=kept | added)

    def with_only(self, conditions: Iterable[str]) -> "IntakeOptions":
        """Add filters written as COLUMN=VALUE."""
        added: dict[str, tuple[str, ...]] = {}
        for text in conditions:
            column, value = _split(text, "COLUMN=VALUE, such as category=Cereal")
            added[column] = (*added.get(column, ()), value)
        return replace(self, only=self.only | added)

    def with_answers(self, answers: Iterable[str]) -> "IntakeOptions":
        """Add answers written as TOPIC=CHOICE."""
        added = dict(_split(text, "TOPIC=CHOICE, such as level=groups") for text in answers)
        return replace(self, answers=self.answers | added)

    def with_flag(self, name: str, value: Any) -> "IntakeOptions":
        """These options and one more flag, named without its dashes."""
        if name == "keep":
            return replace(self, keep=(*self.keep, value))
        adders = {"column": self.with_columns, "answer": self.with_answers, "only": self.with_only}
        return adders[name]([value]) if name in adders else replace(self, **{name: value})


def _split(text: str, form: str) -> tuple[str, str]:
    left, _, right = (part.strip() for part in text.partition("="))
    if not left or not right:
        raise InputError(f'"{text}" should be written {form}.')
    return left, right


def _require_one_of(what: str, value: str | None, choices: Iterable[str | None]) -> None:
    if value not in choices:
        listed = ", ".join(choice for choice in choices if choice)
        raise InputError(f'"{value}" is not a {what}. Choose from: {listed}.')


def _require_text_encoding(name: str) -> None:
    try:
        "a".encode(codecs.lookup(name).name)
    except (LookupError, ValueError) as error:
        raise InputError(
            f'"{name}" is not a text encoding. Try utf-8, cp1252 or gb18030.'
        ) from error


def _require_time_zone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (LookupError, ValueError, OSError) as error:
        raise InputError(f'"{name}" is not a time zone. Name one like Europe/Paris.') from error
