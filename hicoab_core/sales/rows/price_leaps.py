"""Leaps in price that no shopper saw: a change of currency, or of the unit that is counted."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats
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
# So many dates on each side of a leap are compared, for so many of the largest leaps.
_WINDOW, _MOST_TRIED = 8, 8
# A leap is this many times the usual step between dates, or else prices are merely erratic.
_STANDS_OUT = 6
# Another leap counts as being as large as this one if it is this share of it, in log price.
_AS_LARGE = 0.8
# Redenominations, and the latest fixed rates to the euro: Bulgaria, Lithuania, Croatia, Estonia and
# Slovakia. Prices are rounded in a changeover, so a factor near one of these is taken to be it.
_KNOWN_RATES = np.array([10, 100, 1e3, 1e4, 1e5, 1e6, 1.95583, 3.4528, 7.5345, 15.6466, 30.126])
# No clearance leaves a gap of this factor in one product's prices. A level on each side of it has
# at least this many rows, and quartiles within this factor, which a category's prices have not.
_LEAST_GAP, _FEWEST_ROWS, _ONE_LEVEL = 4.5, 5, 1.3
# A smaller share of the revenue changes no verdict.
_MATTERS = 0.05


def convert_old_currencies(rows: Rows, notes: Notes) -> None:
    """Restate earlier sales in the latest currency, where nearly all prices leap by one factor."""
    rates = _currency_changes(rows)
    leaps = listing([_leap_in_words(day, rate, rows) for day, rate in rates.items()])
    text = f"Nearly every price {leaps}, and shoppers take no notice. Did the currency change?"
    labels = {"convert": "Yes, convert the earlier sales", "prices": "No, the prices changed"}
    if rates and notes.choose("currency-change", text, labels, "convert") == "convert":
        for day, rate in rates.items():
            _convert(rows, rows.day < day, rate)


def _leap_in_words(day: float, rate: float, rows: Rows) -> str:
    date = int(day) if rows.date_kind == "number" else iso_date(day)
    return f"{'falls' if rate > 1 else 'rises'} {max(rate, 1 / rate):,.6g}-fold on {date}"


def _currency_changes(rows: Rows) -> dict[float, float]:
    """For the first day of each new currency, how much of the old one a unit of it is worth."""
    sold = rows.used & (rows.price > 0) & (rows.units > 0)
    date, days = pd.factorize(rows.day[sold], sort=True)
    product, log_price = rows.product.codes[sold], np.log(rows.price[sold])
    # A quick index of each date's prices, against their products' means, shows where to look.
    means = np.bincount(product, log_price) / np.bincount(product).clip(min=1)
    index = np.bincount(date, log_price - means[product]) / np.bincount(date)
    # steps[n] is the size of the leap into date n.
    steps = np.abs(np.diff(index, prepend=index[:1]))
    sales = pd.DataFrame({"product": product, "price": log_price, "units": rows.units[sold]})
    rates = {}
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
            rates[float(days[start])] = rate
    return dict(sorted(rates.items()))


def _rate_between(before: pd.DataFrame, after: pd.DataFrame, lasting: bool) -> float | None:
    """The factor by which prices fell, if they did so alike and units did not answer to it."""
    old, new = (sales.groupby("product").median() for sales in (before, after))
    falls = (old["price"] - new["price"]).dropna()
    if len(falls) < 2 or abs(fall := falls.median()) < np.log(_LEAST_FACTOR):
        return None
    modest = abs(fall) < np.log(_SALE_FACTOR)
    alike = ((falls - fall).abs() < (_EXACT if modest else _ROUGH)).mean() >= _SHARE_ALIKE
    elasticity = np.log(old["units"] / new["units"]).median() / fall
    if not alike or elasticity < _NOTICED or (modest and not lasting):
        return None
    known = _KNOWN_RATES[np.abs(np.log(_KNOWN_RATES) - abs(fall)) < _EXACT]
    return float(known[0] ** np.sign(fall) if len(known) else np.exp(fall))


def _convert(rows: Rows, earlier: Bools, rate: float) -> None:
    """Restate the money in the `earlier` rows, and give them the later currency's name."""
    written = pd.Series(rows.price).where(rows.price > 0)
    price = written / rate
    if in_whole_cents(rows.price[~earlier & (rows.price > 0)]).all():
        price = price.round(2)  # Fractions of a cent would pass for a change of price.
    scale = np.where(earlier, (price / written).where(price > 0, 1 / rate), 1)
    # A cost may be today's, copied to every row, and then is in the new currency already.
    shares = (rows.cost / written).groupby(earlier).median()
    if not abs(np.log(shares[True] / shares[False])) > abs(np.log(rate)) / 2:
        rows.cost = np.where(earlier, rows.cost / rate, rows.cost)
    rows.price, rows.revenue = (rows.price * scale).round(8), rows.revenue * scale
    if "regular_price" in rows.optional:
        rows.optional["regular_price"] = rows.optional["regular_price"] * scale
    currency = rows.labels["currency"]
    latest = Cells.filled(currency[int(np.nanargmax(rows.day))], len(rows))
    rows.labels["currency"] = latest.where(earlier, currency)


def question_two_price_levels(rows: Rows, notes: Notes) -> None:
    """Ask about products that are sold at two prices far apart, as pieces and boxes would be."""
    sold = rows.used & (rows.price > 0) & (rows.units > 0)
    prices = pd.Series(rows.price[sold]).groupby(rows.product.codes[sold])
    ends = prices.agg(["min", "max"])
    upper_level = np.full(len(rows.product.values), np.inf)
    for code in ends.index[ends["max"] >= _LEAST_GAP * ends["min"]]:
        upper_level[code] = _upper_level(np.sort(prices.get_group(code)))
    if (dear := sold & (rows.price >= rows.product.spread(upper_level))).any():
        notes.ask(
            "packs",
            f"Some rows of {listing(rows.product_names(dear), most=3)} are at several times the "
            f"price of the others {rows.tally(dear)}. If they are boxes, add a column that gives "
            "each row's unit, such as Box of 12. Do the prices really differ?",
            "Yes, use them as written",
            {},
            matters=rows.revenue[dear].sum() > _MATTERS * rows.revenue[sold].sum(),
        )


def _upper_level(in_order: Floats) -> float:
    """The lowest price above a wide gap between two steady levels, or else infinity."""
    for gap in np.flatnonzero(in_order[1:] >= _LEAST_GAP * in_order[:-1]) + 1:
        levels = np.split(in_order, [gap])
        quartiles = (np.quantile(level, [0.25, 0.75]) for level in levels)
        steady = all(high <= _ONE_LEVEL * low for low, high in quartiles)
        if steady and min(map(len, levels)) >= _FEWEST_ROWS:
            return float(in_order[gap])
    return np.inf
