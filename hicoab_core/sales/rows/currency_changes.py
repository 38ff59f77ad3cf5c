"""A change of currency, which would pass for a vast change in every price."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values.cells import Cells
from hicoab_core.sales.values.dates import iso_date
from hicoab_core.sales.values.numbers import in_whole_cents

# Shops do move all their prices by less than this. The lev, at 1.96 to the euro, is just above it.
_LEAST_FACTOR = 1.8
# Up to this factor a sale or a price rise is as likely, so the leap must last and be more exact.
_SALE_FACTOR = 3
# How far, in log price, most products' leaps may be from the typical one: below that, and above.
_EXACT, _ROUGH = 0.03, 0.2
# This share of the products must leap alike.
_SHARE_ALIKE = 0.7
# Units that move against the price with a stronger elasticity than this show a real change.
_NOTICED = -0.5
# A converted price under this would lose too much by being rounded to cents.
_LEAST_ROUNDED = 0.2
# How many dates on each side of a leap are compared.
_WINDOW = 8
_FEWEST_PRODUCTS = 2
_MOST_TRIED = 8
# A leap is this many times the usual step between dates, or else prices are merely erratic.
_STANDS_OUT = 6
# Another leap counts as being as large as this one if it is this share of it, in log price.
_AS_LARGE = 0.8
# Redenominations, and the latest fixed rates to the euro: Bulgaria, Lithuania, Croatia, Estonia and
# Slovakia. Prices are rounded in a changeover, so a factor near one of these is taken to be it.
_KNOWN_RATES = np.array([10, 100, 1e3, 1e4, 1e5, 1e6, 1.95583, 3.4528, 7.5345, 15.6466, 30.126])


@dataclass(frozen=True)
class CurrencyChange:
    """From `day` on, one unit of money is worth `rate` of the one before."""

    day: float
    rate: float


def convert_old_currencies(rows: Rows, notes: Notes) -> list[CurrencyChange]:
    """Restate earlier sales in the latest currency, where nearly all prices leap by one factor."""
    changes = _currency_changes(rows)
    if not changes:
        return []
    leaps = listing([_leap_in_words(change, rows) for change in changes])
    answer = notes.choose(
        "currency-change",
        f"Nearly every price {leaps}, and shoppers take no notice. Did the currency change?",
        {"convert": "Yes, convert the earlier sales", "prices": "No, the prices really changed"},
        "convert",
    )
    if answer == "prices":
        return []
    for change in changes:
        _convert(rows, change)
    return changes


def _leap_in_words(change: CurrencyChange, rows: Rows) -> str:
    day = int(change.day) if rows.date_kind == "number" else iso_date(change.day)
    factor = max(change.rate, 1 / change.rate)
    return f"{'falls' if change.rate > 1 else 'rises'} {factor:,.6g}-fold on {day}"


def _currency_changes(rows: Rows) -> list[CurrencyChange]:
    """Each date on which prices leap as they would with a new currency, earliest first."""
    sold = rows.used & (rows.price > 0) & (rows.units > 0)
    date, days = pd.factorize(rows.day[sold], sort=True)
    product, log_price = rows.product.codes[sold], np.log(rows.price[sold])
    # A quick index of each date's prices, against their products' means, shows where to look.
    means = np.bincount(product, log_price) / np.bincount(product).clip(min=1)
    index = np.bincount(date, log_price - means[product]) / np.bincount(date)
    # steps[n] is the size of the leap into date n.
    steps = np.abs(np.diff(index, prepend=index[:1]))
    sales = pd.DataFrame({"product": product, "price": log_price, "units": rows.units[sold]})
    rates: dict[int, float] = {}
    for start in np.argsort(-steps)[:_MOST_TRIED]:
        if steps[start] < max(np.log(_LEAST_FACTOR) / 2, _STANDS_OUT * np.median(steps)):
            break
        # A window stops short of any leap as large, such as the end of a file that is in cents.
        leaps = np.flatnonzero(steps > _AS_LARGE * steps[start])
        first = max([start - _WINDOW, 0, *leaps[leaps < start]])
        end = min([start + _WINDOW, len(days), *leaps[leaps > start]])
        before, after = (date >= first) & (date < start), (date >= start) & (date < end)
        lasting = len(leaps) == 1 and min(start - first, end - start) >= _WINDOW / 2
        if rate := _rate_between(sales[before], sales[after], lasting):
            rates[start] = rate
    return [CurrencyChange(float(days[start]), rate) for start, rate in sorted(rates.items())]


def _rate_between(before: pd.DataFrame, after: pd.DataFrame, lasting: bool) -> float | None:
    """The factor by which prices fell, if they did so alike and units did not answer to it."""
    old, new = (sales.groupby("product").median() for sales in (before, after))
    falls = (old["price"] - new["price"]).dropna()
    if len(falls) < _FEWEST_PRODUCTS or abs(fall := falls.median()) < np.log(_LEAST_FACTOR):
        return None
    modest = abs(fall) < np.log(_SALE_FACTOR)
    alike = ((falls - fall).abs() < (_EXACT if modest else _ROUGH)).mean() >= _SHARE_ALIKE
    elasticity = np.log(old["units"] / new["units"]).median() / fall
    if not alike or elasticity < _NOTICED or (modest and not lasting):
        return None
    known = _KNOWN_RATES[np.abs(np.log(_KNOWN_RATES) - abs(fall)) < _EXACT]
    return float(known[0] ** np.sign(fall) if len(known) else np.exp(fall))


def _convert(rows: Rows, change: CurrencyChange) -> None:
    """Restate the money in the rows before a change, and give them the later currency's name."""
    earlier = rows.day < change.day
    price = rows.price / change.rate
    if in_whole_cents(rows.price[~earlier & (rows.price > 0)]).all():
        # Fractions of a cent would pass for a change of price.
        price = np.where(price > _LEAST_ROUNDED, price.round(2), price)
    scale = np.where(
        earlier, np.where(rows.price > 0, price / pd.Series(rows.price), 1 / change.rate), 1
    )
    # A cost may be today's, copied to every row, and then is in the new currency already.
    shares = pd.Series(rows.cost / pd.Series(rows.price)).groupby(earlier).median()
    if not abs(np.log(shares[True] / shares[False])) > abs(np.log(change.rate)) / 2:
        rows.cost = np.where(earlier, rows.cost / change.rate, rows.cost)
    rows.price, rows.revenue = (rows.price * scale).round(8), rows.revenue * scale
    if "regular_price" in rows.optional:
        rows.optional["regular_price"] = rows.optional["regular_price"] * scale
    currency = rows.labels["currency"]
    latest = currency.take(~earlier)
    name = latest.values[int(latest.counts().argmax())]
    rows.labels["currency"] = Cells.filled(name, len(rows)).where(earlier, currency)
