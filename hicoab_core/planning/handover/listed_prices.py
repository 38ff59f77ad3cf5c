"""The prices in a product export: how they are written, and whether they are the plan's."""

import re

import numpy as np

from hicoab_core.arrays import Bools, Floats

# A starting price that is no whole number of coins is an average over a period's sales. A few
# discounted sales move such an average from the label by about this much.
_AVERAGE_TOLERANCE = 0.02
# One product at another price is a change of price. This many at one ratio are a pattern.
_FEWEST_TAXED = 2

_AMOUNT = re.compile(r"(\D*?)(\d(?:[\d.,]*\d)?|[.,]\d+)(\D*)")


def amount(written: str) -> float:
    """Return the number in a cell such as "1.234,50 €", or NaN if it holds none."""
    if (parts := _AMOUNT.fullmatch(written)) is None:
        return np.nan
    comma = _has_decimal_comma(written)
    digits = parts[2].replace(".", "").replace(",", ".") if comma else parts[2].replace(",", "")
    return float(digits) if digits.count(".") <= 1 else np.nan


def rewritten(written: str, price: float, decimals: int) -> str:
    """Return a cell with `price` in place of its number, keeping its symbol and decimal mark."""
    digits = f"{price:.{decimals}f}"
    digits = digits.replace(".", ",") if _has_decimal_comma(written) else digits
    return _AMOUNT.sub(lambda parts: parts[1] + digits + parts[3], written)


def agrees(listed: float | Floats, start: Floats, factor: float, decimals: int) -> Bools:
    """Return whether a listed price is each `start` price times `factor`, but for rounding."""
    coin = 10.0**-decimals
    # With a factor, the price was rounded on each side of it.
    rounding = coin / 2 if factor == 1 else coin * (1 + factor) / 2
    is_average = np.abs(start - start.round(decimals)) > coin / 1000
    tolerance = np.where(is_average, _AVERAGE_TOLERANCE * listed, 0)
    return np.abs(listed - start * factor) <= np.maximum(rounding, tolerance)


def shared_factor(listed: Floats, start: Floats, decimals: int) -> float | None:
    """Return the one factor by which most listed prices that differ do so, if there is one.

    Prices that agree are left out of the count, as their products may be free of tax.
    """
    differ = (listed > 0) & (start > 0) & ~agrees(listed, start, 1, decimals)
    listed, start = listed[differ], start[differ]
    if len(listed) < _FEWEST_TAXED:
        return None
    ratio = float(np.quantile(listed / start, 0.5, method="lower"))
    # A rate of tax is a round number, whether the file adds it or leaves it out.
    rounded = [r for n in (2, 3, 4) for r in (round(ratio, n), 1 / max(round(1 / ratio, n), 1e-9))]
    fitting = [int(agrees(listed, start, factor, decimals).sum()) for factor in rounded]
    if max(fitting) <= len(listed) / 2:
        return None
    return round(rounded[int(np.argmax(fitting))], 6)


def _has_decimal_comma(written: str) -> bool:
    return re.search(r",\d\d?\D*$", written) is not None
