"""Numbers, money and periods as a manager would write them."""

import math

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.summary import counted as count

MISSING = "–"
# A smaller fraction would be shown as 0.0%.
LEAST_SHOWN = 0.0005
_MINUS = "−"
# Beside an amount of this size or more, cents would claim too much precision.
_WHOLE_FROM = 10
_SCALES = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"))


def number(value: float) -> str:
    """About three significant figures: 27.9M, 12.3k, 1,234, 4.56."""
    if not math.isfinite(value):
        return MISSING
    size = abs(value)
    rounded = float(f"{size:.3g}")
    if size >= 1e4:
        scale, suffix = next(pair for pair in _SCALES if rounded >= pair[0])
        digits = f"{rounded / scale:g}{suffix}"
    else:
        digits = f"{size:,.0f}" if size >= 100 else f"{rounded:g}"
    return _sign(value) + digits


def currency_prefix(currency: str) -> str:
    """What goes before an amount: a symbol closes up, a code takes a space."""
    return currency + " " if currency[-1:].isalpha() else currency


def money(value: float, currency: str = "", signed: bool = False) -> str:
    """An amount of money, shortened where large, and to the cent where it could be a price."""
    if not math.isfinite(value):
        return MISSING
    if abs(value) < 100:
        value = round(value, 2)
    digits = f"{abs(value):.2f}" if abs(value) < 100 else number(abs(value))
    return _sign(value, signed) + currency_prefix(currency) + digits


def change(amount: float, currency: str, beside: float) -> str:
    """An estimated change in money, with its sign.

    `beside` is the main amount that it is shown with. Cents appear only if that one is small, so
    that all the amounts of a set look alike.
    """
    if abs(beside) < _WHOLE_FROM or not math.isfinite(amount):
        return money(amount, currency, signed=True)
    return money(round(amount), currency, signed=True).removesuffix(".00")


def money_whole(value: float, currency: str = "") -> str:
    """An amount of money in full, for those that stand side by side and differ by little."""
    if not math.isfinite(value) or abs(value) < 1000:
        return money(value, currency)
    return f"{_sign(value)}{currency_prefix(currency)}{abs(value):,.0f}"


def money_exact(value: float, currency: str = "") -> str:
    if not math.isfinite(value):
        return MISSING
    return f"{_sign(round(value, 2))}{currency_prefix(currency)}{abs(value):,.2f}"


def percent(fraction: float, signed: bool = False) -> str:
    """A fraction as a percentage, with one decimal place below 100% and none from there up."""
    if not math.isfinite(fraction):
        return MISSING
    places = 1 if abs(fraction) < 0.9995 else 0
    points = round(100 * fraction, places)
    return f"{_sign(points, signed)}{abs(points):,.{places}f}%"


def whole_percent(fraction: float) -> str:
    """A signed change where a decimal place would claim too much."""
    points = round(100 * fraction) if math.isfinite(fraction) else None
    return MISSING if points is None else f"{_sign(points, signed=True)}{abs(points):,}%"


def more_or_less(gain: float, of: str) -> str:
    """A fractional gain in words, such as "4.2% more revenue"."""
    if abs(gain) < LEAST_SHOWN:
        return f"the same {of}"
    return f"{percent(abs(gain))} {'more' if gain > 0 else 'less'} {of}"


def interval(low: float, high: float) -> str:
    """A range of gains."""
    return f"{percent(low, signed=True)} to {percent(high, signed=True)}"


def extent(history: SalesHistory) -> str:
    """The size of a history, such as "55 products, 77 locations, 156 weeks"."""
    return (
        f"{count(len(history.products), 'product')}, {count(len(history.locations), 'location')}, "
        f"{count(history.period_count, history.period_length)}"
    )


def scope(history: SalesHistory) -> str:
    """A history's name, size and dates in one sentence."""
    first, last = (period_phrase(history, at) for at in (0, history.period_count - 1))
    return (
        f"{history.name}: {count(len(history.products), 'product')} in "
        f"{count(len(history.locations), 'location')}, from {first} to {last}."
    )


def period_name(history: SalesHistory, period: int) -> str:
    """One period in words: "3 Mar 2024", "week of 3 Mar 2024", "March 2024" or "week 40"."""
    if history.first_number is not None:
        return f"{history.period_length} {history.first_number + period}"
    date = history.dates(np.array([period]))[0]
    if history.period_length == "month":
        return f"{date:%B %Y}"
    day = f"{date.day} {date:%b %Y}"
    return day if history.period_length == "day" else f"week of {day}"


def period_phrase(history: SalesHistory, period: int) -> str:
    """A period's name as it stands in a sentence: "the week of 3 Mar 2024"."""
    name = period_name(history, period)
    return f"the {name}" if name.startswith("week of") else name


def period_axis(history: SalesHistory, periods: Ints) -> pd.Index:
    """Periods for a chart's axis: dates, or the file's own numbers where it has no dates."""
    if history.first_number is not None:
        return pd.Index(history.first_number + np.asarray(periods))
    return history.dates(periods)


def _sign(value: float, signed: bool = False) -> str:
    if value < 0:
        return _MINUS
    return "+" if signed and value > 0 else ""
