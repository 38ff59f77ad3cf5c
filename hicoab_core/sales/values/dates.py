"""Dates as people write them. A zone is dropped, which keeps the local day and hour."""

import datetime as dt
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hicoab_core.arrays import Floats
from hicoab_core.sales import vocabulary
from hicoab_core.sales.options import DateOrder
from hicoab_core.sales.values.cells import NEARLY_ALL, USUALLY, Cells, matching

DateKind = Literal["day", "week", "month", "number"]

_MONTHS = {
    name: int(number)
    for number, names in vocabulary.WORDS["months"].items()
    for name in (names[:3], *names.split())
}
_TIME = (
    r"(?i)(?:[ T_]|, | at |:)\s*(?:\d{1,2}:\d{2}|\d{1,2}(?:\.\d+)* ?[ap]m\b|[上下]午).*$"
    r"|T\d{4,6}\S*$"
)
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|of|de|the"
    r"|(?:^1 )?w/?[ec]|week (?:of|ending|commencing|starting|beginning))\b"
    r"|(?<=\d)(?:st|nd|rd|th|er)\b|星期.|z$"
    r"|^(?:mo|di|mi|do|fr|sa|so|\w+tag|mittwoch|\w+dag|lundi|mardi|mercredi|jeudi|vendredi|samedi"
    r"|dimanche|lunes|martes|miércoles|jueves|viernes|sábado|domingo)\b\.?|[(（]周?\D[)）]$"
)
_CLOCK = r"(?:^|[ T_午]|\d{4}:)(?P<hour>[01]?\d|2[0-3])(?:[:h]\d\d|(?:\.\d\d)* ?[aApP][mM])"
_IN_UTC = r".*(?:Z|UTC|\+00:?00)"
_UTC_HOUR = r"20\d\d-\d\d-\d\d[T ]{}:00:00(?:\.0+)?(?:Z| UTC|\+00:?00)"
_SHORTENED = {r"(?:19|20)\d\d\.0\d": r"\d{4}\.[1-5]", r"\d\d?\.20\d\d": r"\d\d?\.20\d"}
_ORDERS: tuple[DateOrder, ...] = ("day", "month", "year")
_WEEK = r"(?:w|wk|week|kw|cw)\W*"
_EPOCH = dt.date(1970, 1, 1).toordinal()
_SERIAL_EPOCH = 25569
# Numbers in this range are a spreadsheet's days, from 1954 to 2119. Smaller ones number the
# periods.
_FIRST_SERIAL, _LAST_SERIAL = 20_000, 80_000
# Numbers of seconds in this range are Unix times, from 1979 to 2128.
_FIRST_SECOND, _LAST_SECOND = 3e8, 5e9
# The day, counted from 1970, on which 2200 is about to begin. Later dates are slips.
_LAST_DAY = 84_000
# A year-first reading is kept only if it makes the calendar this many times shorter.
_TIGHTER = 3


@dataclass(frozen=True, eq=False)
class Dates:
    """Days since 1970, or a file's own period numbers; NaN where there is neither."""

    days: Floats
    kind: DateKind
    order: DateOrder | None = None

    @property
    def share_read(self) -> float:
        return float(np.isfinite(self.days).mean())


def without_times(cells: Cells) -> Cells:
    """The cells less any time of day."""
    # Order lines may have millions of distinct stamps, and the usual kind needs no search.
    other = ~matching(cells.values, r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d)?")
    rest = cells.values[other].str.replace(
        r" \d{1,2}:\d{2}:\d{2} (?:\S+ )?(\d{4})$", r" \1", regex=True
    )
    values = cells.values.str[:10]
    values[other] = rest.str.replace(_TIME, "", regex=True)
    return cells.renamed(values)


def hours_of(cells: Cells) -> Cells:
    """The local hour in each cell, from "0" to "23", or blank where there is none."""
    texts = cells.values
    found = pc.extract_regex(pa.array(texts.array), _CLOCK).flatten()[0]
    hours = found.cast(pa.int8()).fill_null(-1).to_numpy()
    # One or two times are only a way to write a date, and UTC is not the shop's clock.
    if len(pd.unique(hours[hours >= 0])) <= 2 or matching(texts, _IN_UTC).mean() > USUALLY:
        return Cells.filled("", len(cells))
    morning = matching(texts, r".*(?:\d ?a\.?m\b|上午).*") & (hours == 12)
    afternoon = matching(texts, r".*(?:\d ?p\.?m\b|下午).*") & (hours >= 0) & (hours < 12)
    hours = hours - 12 * morning + 12 * afternoon
    return Cells.coded(cells.spread(hours + 1), ["", *map(str, range(24))])


def readings(cells: Cells, header: str) -> list[Dates]:
    """The column read day first, month first and year first, or once if all three agree."""
    cells = _with_lost_zeros(without_times(_british_midnights(cells)))
    if cells.matches(r"(?:\d+(?:[.,]\d+)?)?").mean() > USUALLY and not _is_month_dot_year(cells):
        return _numeric_readings(cells, header)
    texts = [_under_heading(_plain(text), header) for text in cells.values]
    past_december = matching(cells.values, r"\d{4}\W(?:1[3-9]|[2-5]\d)").sum() > 1
    counts, weekly = cells.counts(), _names_weeks(header) or bool(past_december)
    found: list[Dates] = []
    year_first = matching(cells.values, r"\d{4}\D.*|").all()
    for order in _ORDERS[:1] if year_first else _ORDERS:
        parsed = [_parse(text, order, weekly) for text in texts]
        days = np.array([day for day, _ in parsed], dtype=float)
        kinds = np.array([kind for _, kind in parsed], dtype=object)
        kind = pd.Series(counts * np.isfinite(days)).groupby(kinds, sort=False).sum().idxmax()
        days[(kinds == "number") != (kind == "number")] = np.nan
        found.append(Dates(days, kind, order))
    first, *others = found
    if all(np.array_equal(first.days, other.days, equal_nan=True) for other in others):
        return [Dates(cells.spread(first.days), first.kind)]
    return [Dates(cells.spread(read.days), read.kind, read.order) for read in found]


def _british_midnights(cells: Cells) -> Cells:
    """Move 23:00 UTC to the next day, where British dates were written out as UTC times."""
    early, exact = (matching(cells.values, _UTC_HOUR.format(hour)) for hour in ("23", "00"))
    if not (early.any() and exact.any() and (early | exact).all()):
        return cells
    days = pd.to_datetime(cells.values.str[:10], format="%Y-%m-%d", errors="coerce")
    next_days = (days + pd.Timedelta(days=1)).dt.strftime("%Y-%m-%d")
    return cells.renamed(cells.values.mask(early & days.notna(), next_days))


def _with_lost_zeros(cells: Cells) -> Cells:
    """Restore the last zero of 2024.10 or 09.2020, which a spreadsheet took for a number."""
    for whole, cut in _SHORTENED.items():
        if matching(cells.values, whole).any():
            return cells.renamed(cells.values.mask(matching(cells.values, cut), cells.values + "0"))
    return cells


def fullest(candidates: list[Dates]) -> list[Dates]:
    """The readings that make a date of the most rows."""
    most = max(candidate.share_read for candidate in candidates)
    return [candidate for candidate in candidates if candidate.share_read == most]


def plausible(candidates: list[Dates]) -> list[Dates]:
    """Narrow equally full readings down to those that make a believable calendar."""
    if len(candidates) == 1:
        return candidates
    distinct = [np.unique(c.days[np.isfinite(c.days)]) for c in candidates]
    even = [c for c, days in zip(candidates, distinct, strict=True) if _evenly_spaced(days)]
    if even:
        return [c for c in even if c.order != "year"] or even
    # Two-digit years seldom come first, so that reading must make a far tighter calendar.
    spans = {c.order: np.ptp(days) for c, days in zip(candidates, distinct, strict=True)}
    tight = _TIGHTER * spans.get("year", np.inf) < min(s for o, s in spans.items() if o != "year")
    return [c for c in candidates if c.order != "year" or tight]


def from_parts(parts: dict[str, Cells]) -> Dates:
    """Dates from a year column with a week column, or with month and perhaps day columns."""
    year = parts["year"].renamed(parts["year"].values.str.replace(r"^\D+|\.0$", "", regex=True))
    if "week" in parts and "day" not in parts:
        weeks = parts["week"].values.str.replace(r"^\D+|\.0$", "", regex=True)
        text = year.joined(parts["week"].renamed(weeks), "-W")
    else:
        text = year.joined(parts["month"], "-")
        text = text.joined(parts["day"], "-") if "day" in parts else text
    return readings(text, "")[-1]


def names_a_period(text: str) -> bool:
    """Whether a heading such as "Jan", "W05", "12" or "31/01/2025" stands for a period."""
    plain = _plain(re.sub(_TIME, "", text))
    if plain in _MONTHS or re.fullmatch(r"\d{1,3}|\d{5,6}|\d{8}", plain):
        return True
    return any(np.isfinite(_parse(plain, order, weekly=False)[0]) for order in _ORDERS)


def is_written_date(text: str) -> bool:
    """Whether a text is a period, and could not be a figure or an id."""
    return names_a_period(text) and not re.fullmatch(r"[\d.,]{1,9}", text)


def _plain(text: str) -> str:
    text = re.sub(r"^w\D{0,4}\d+ \((.+)\)$", r"\1", text[:60].casefold())
    return _FILLER.sub(" ", text).strip(" ,")


def _under_heading(text: str, header: str) -> str:
    """The text made whole, as "Jan" and "01/23" can be under the heading of a month."""
    if vocabulary.calendar_part(header) != "month":
        return text
    if text in _MONTHS:
        return f"month {_MONTHS[text]}"
    return re.sub(r"^(\d\d?)[/.-](\d\d)$", r"\1/20\2", text)


def iso_date(day: float) -> str:
    return str(np.datetime64(int(day), "D"))


def _is_month_dot_year(cells: Cells) -> bool:
    return bool(cells.matches(r"\d{1,2}\.(?:19|20)\d\d|(?:19|20)\d\d\.\d\d").mean() > USUALLY)


def _names_weeks(header: str) -> bool:
    return bool(re.search(r"week|\bwk|\bkw\b|woche|sema|周", vocabulary.words(header)))


def _evenly_spaced(days: Floats) -> bool:
    gaps = np.diff(days)
    steps = ((1, 1), (7, 7), (28, 31))
    return len(gaps) > 1 and any(((gaps >= low) & (gaps <= high)).all() for low, high in steps)


def _numeric_readings(cells: Cells, header: str) -> list[Dates]:
    """Read plain numbers as serial days, Unix times, period numbers or digits such as 20250131."""
    values = cells.values.str.replace(",", ".")
    numbers = pd.to_numeric(values.where(matching(values, r"\d+(?:\.\d+)?"))).to_numpy(float)
    per_row = cells.spread(numbers)
    if not np.isfinite(numbers).any():
        return [Dates(per_row, "day")]
    usual = np.nanmedian(per_row)
    if _FIRST_SERIAL <= usual < _LAST_SERIAL:
        return [Dates(_in_range(np.floor(per_row) - _SERIAL_EPOCH), "day")]
    for ticks in (1, 1e3, 1e6, 1e9):
        if _FIRST_SECOND <= usual / ticks < _LAST_SECOND:
            return [Dates(_in_range(per_row // (86_400 * ticks)), "day")]
    if usual < _FIRST_SERIAL:
        return [Dates(np.where((per_row % 1 == 0) & (per_row < 1e6), per_row, np.nan), "number")]
    digits = values.str.replace(r"\.0+$", "", regex=True)
    by_year = usual < 1e6 and matching(digits, r"(?:(?:19|20)\d\d[0-5]\d)?").mean() > USUALLY
    if by_year and not _are_days(digits):
        weekly = _names_weeks(header) or np.nanmax(numbers % 100) > 12
        spelt = digits.str[:4] + ("-W" if weekly else "-") + digits.str[4:]
    elif usual < 1e6:
        spelt = digits.str.zfill(6).str.replace(r"^(..)(..)(..)$", r"\1/\2/\3", regex=True)
    elif matching(digits, r"(?:19|20)\d\d[01]\d[0-3]\d\d*").mean() > USUALLY:
        spelt = digits.str[:4] + "-" + digits.str[4:6] + "-" + digits.str[6:8]
    else:
        spelt = digits.str.zfill(8).str.replace(r"^(..)(..)(.*)$", r"\1/\2/\3", regex=True)
    return readings(cells.renamed(spelt + " ,"), header)


def _are_days(digits: pd.Series) -> bool:
    """Whether six digits are days, as 200113 is, and not a year followed by a week or month."""
    filled = digits[digits != ""]
    dated = matching(filled, r"\d\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])").mean() > NEARLY_ALL
    return bool(dated and filled.str[:4].nunique() > 1 and (filled.str[4:] > "12").any())


def _in_range(days: Floats) -> Floats:
    return np.where((days > -_SERIAL_EPOCH) & (days < _LAST_DAY), days, np.nan)


@lru_cache(maxsize=16384)  # A column is read to guess its role, and then again.
def _parse(text: str, order: DateOrder, weekly: bool) -> tuple[float, DateKind]:
    try:
        date, kind = _parse_strictly(text, order, weekly)
    except (ValueError, OverflowError):
        return np.nan, "day"
    if isinstance(date, int):
        return date, kind
    return (date.toordinal() - _EPOCH if 1900 <= date.year < 2200 else np.nan), kind


def _parse_strictly(text: str, order: DateOrder, weekly: bool) -> tuple[dt.date | int, DateKind]:
    numbered = rf"(?:{_WEEK}|(?:day|month|period|[dmpt])[\W_]*|第)(\d{{1,4}}).?"
    if found := re.fullmatch(numbered, text):
        return int(found[1]), "number"
    if found := re.fullmatch(rf"(?:fy)?(\d{{4}}|\d\d)\W*(?:{_WEEK}|年第?(?=.*周))(\d\d?)周?", text):
        return _week(_year(found[1]), int(found[2])), "week"
    if found := re.fullmatch(rf"{_WEEK}(\d\d?)\W+(\d{{4}}|\d\d)", text):
        return _week(_year(found[2]), int(found[1])), "week"
    if found := re.fullmatch(r"(\d{4})-w(\d\d)-(\d)", text):
        return dt.date.fromisocalendar(*map(int, found.groups())), "day"
    if re.fullmatch(r"[2-7]\d{4}", text):
        return dt.date.fromordinal(int(text) - _SERIAL_EPOCH + _EPOCH), "day"
    ends = re.split(r" (?:-|–|to) |~|(?<=\d{4}-\d\d-\d\d)[/+-]|(?<=\d[/.]\d{4})[-–]", text)
    # A span is known by its start, unless only its end has a year.
    first = next((end for end in ends if re.search(r"\d{4}", end)), ends[0])
    tokens = re.findall(r"\d+|[^\W\d_年月日号년월일]+", re.sub(r"(?<=\d{4})m(?=\d)", "-", first))
    figures = [token for token in tokens if token.isdecimal()]
    names = [token for token in tokens if not token.isdecimal()]
    if names:
        return _with_month_name(figures, names)
    if len(figures) == 2:
        year, part = figures if len(figures[0]) == 4 else figures[::-1]
        if len(year) != 4:
            raise ValueError(text)
        if weekly:
            return _week(int(year), int(part)), "week"
        return dt.date(int(year), int(part), 1), "month"
    one, two, three = figures
    if len(one) == 4 or (order == "year" and len(three) <= 2):
        return dt.date(_year(one), int(two), int(three)), "day"
    if order == "year":
        raise ValueError(text)
    day, month = (one, two) if order == "day" else (two, one)
    return dt.date(_year(three), int(month), int(day)), "day"


def _with_month_name(figures: list[str], names: list[str]) -> tuple[dt.date, DateKind]:
    if len(names) != 1 or names[0] not in _MONTHS:
        raise ValueError(names)
    month = _MONTHS[names[0]]
    if len(figures) == 1:
        return dt.date(_year(figures[0]), month, 1), "month"
    day, year = figures[::-1] if figures and len(figures[0]) == 4 else figures
    return dt.date(_year(year), month, int(day)), "day"


def _year(text: str) -> int:
    if len(text) == 4:
        return int(text)
    if len(text) != 2:
        raise ValueError(text)
    return int(text) + (2000 if int(text) < 70 else 1900)


def _week(year: int, week: int) -> dt.date:
    """The Monday of an ISO week. Weeks 0 and 53 of other systems run into the next year's."""
    if week > 53:
        raise ValueError(week)
    return dt.date.fromisocalendar(year, 1, 1) + dt.timedelta(weeks=week - 1)
