"""What people call their columns. The words are listed and explained in words.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Collection
from functools import cache, lru_cache
from importlib import resources

WORDS = tomllib.loads((resources.files(__package__) / "words.toml").read_text("utf-8"))


def _unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _any_word(words: str = "", parts: str = "") -> re.Pattern[str]:
    """A pattern that finds any of the `words` whole in a header, or any of the `parts` at all."""
    whole = [rf"\b(?:{'|'.join(words.split())})\b"] if words else []
    return re.compile(_unaccented("|".join([*whole, *parts.split()])))


@cache
def cue(name: str) -> re.Pattern[str]:
    """The pattern for one of the cues, to pass to `says`."""
    return _any_word(**WORDS["cues"][name])


def cell_pattern(kind: str) -> str:
    """The pattern that a whole cell of this kind matches, such as "yes" or "cancelled"."""
    return "|".join(WORDS["cells"][kind].split())


NAMES = {role: tuple(_unaccented(names).split()) for role, names in WORDS["names"].items()}
_HINTS = {role: _any_word(**hints) for role, hints in WORDS["hints"].items()}
_SPELT_OUT = {x: word for word, forms in WORDS["short_forms"].items() for x in forms.split()}
ELSEWHERE = cue("elsewhere")
CUSTOMER = cue("customer")
PERSONAL = re.compile(f"{CUSTOMER.pattern}|{cue('particulars').pattern}")
OUTCOME = cue("outcome")
RESULT = cue("result")
OUT_OF_STOCK = cue("out_of_stock")
BUYERS = cue("buyers")
TERRITORY = cue("territory")
BOOKKEEPING = cue("bookkeeping")
PROMOTION = cue("promotion")
CIRCUMSTANCE = cue("circumstance")
CATEGORY = cue("category")
VARIATION = cue("variation")
DESCRIPTIVE = re.compile("|".join(x.pattern for x in (CATEGORY, VARIATION, cue("make"))))
CALENDAR = cue("calendar")
CLOCK = cue("clock")
# Splits "Sales[Qty]" or "sales.qty" into the table and the column.
QUALIFIED = re.compile(r"'?([^\[\].]*?[^\s\[\].']|)'?[\[.]([^\[\].]+)\]?").fullmatch
RATE = cue("rate")
TAX = cue("tax")
CHARGE = cue("charge")
MONEY = cue("money")
MANNER = cue("manner")
LIST_PRICE = re.compile("list|regular|base|rrp|msrp|full|original")
CODE = cue("code")
ASKED = cue("asked")
SETTLED = cue("settled")
TOTAL, NO_PROMOTION, FEE = map(cell_pattern, ("total", "no_promotion", "fee"))
# "ID Loja" and "Código do produto" are the codes of what the rest of the heading names.
_CODED = ("location", "product", "order")
_CODE_WORDS = {"id", "cod", "code", "codigo", "codice", "kod", "kodu", "nr", "no", "de", "da", "do"}
_SCALES = {"in_thousands": 1e3, "in_millions": 1e6, "in_ten_thousands": 1e4, "in_cents": 0.01}


@lru_cache(maxsize=4096)
def words(header: str) -> str:
    """A header as lower-case words: "UnitPrice_€" is "unit price"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).replace("%", " pct ")
    return " ".join(re.findall(r"[^\W_]+", _unaccented(spaced).casefold()))


@lru_cache(maxsize=16384)
def key(header: str) -> str:
    """A header without case, accents, spaces or punctuation, so that spellings of it are equal."""
    return words(header).replace(" ", "") or header


@lru_cache(maxsize=65536)
def rank(header: str, role: str) -> float | None:
    """How well `header` names `role`: 0 is best, and None is not at all.

    A listed name ranks by its place in the list, and half a place lower if padding had to come off
    or a short form be spelt out. A header that only holds a hint ranks after them all.
    """
    names = NAMES.get(role, ())
    if key(header) in names:
        return names.index(key(header))
    text = words(header)
    if ELSEWHERE.search(text):
        return None
    bare = cue("padding").sub("", words(re.sub(r"[(\[（].*[)\]）]", "", header))).split()
    for name in ("".join(bare), "".join(_SPELT_OUT.get(word, word) for word in bare)):
        if name in names and ("%" not in header or role in ("profit", "loss_rate")):
            return names.index(name) + 0.5
    if role in _CODED and "".join(w for w in bare if w not in _CODE_WORDS) in names:
        return len(names) - 0.5
    if role not in _HINTS or not _HINTS[role].search(text):
        return None
    rest = _HINTS[role].sub("", cue("qualifiers").sub("", text))
    rest = re.sub(r"\bper \w+", "", rest) if role == "price" else rest
    vetoed = cue("not_the_sale").search(rest) or PERSONAL.search(rest) or CIRCUMSTANCE.search(text)
    return None if vetoed else len(names)


def says(header: str, *cues: re.Pattern[str]) -> bool:
    return any(pattern.search(words(header)) for pattern in cues)


def is_only_hinted(header: str, role: str) -> bool:
    """Whether a word in `header` suggests `role`, though the whole is not one of its names."""
    return rank(header, role) == len(NAMES[role])


def is_last_resort(header: str, role: str) -> bool:
    return key(header) in WORDS["last_resorts"][role].split()


def names_a_discount_rate(header: str) -> bool:
    return bool(cue("discount_rate").fullmatch(key(header)))


def calendar_part(header: str) -> str | None:
    """The part of a date (year, month, week or day) that the header names alone, if any."""
    bare = cue("round_a_part").sub("", words(header)).replace(" ", "")
    return _listed_under("calendar_parts", {key(header), bare})


def coordinate(header: str) -> str | None:
    """Which of "latitude" and "longitude" the header names, if either."""
    return _listed_under("coordinates", {key(header)})


def _listed_under(table: str, names: set[str]) -> str | None:
    return next((entry for entry, known in WORDS[table].items() if names & {*known.split()}), None)


def scale_of(header: str) -> float:
    """What a header says its figures are counted in: "Sales ($000)" is in thousands."""
    return next((scale for name, scale in _SCALES.items() if says(header, cue(name))), 1.0)


def is_known(header: str, *roles: str) -> bool:
    """Whether it names one of these roles or, if none is given, any role."""
    return any(rank(header, role) is not None for role in roles or NAMES)


def find(name: str, headers: Collection[str]) -> str | None:
    """The header that `name` means, whatever its case and spacing."""
    if name in headers:
        return name
    spellings = [name, *(("".join(found.groups()), found[2]) if (found := QUALIFIED(name)) else ())]
    matches = (h for spelling in spellings for h in headers if key(h) == key(spelling))
    return next(matches, None)
