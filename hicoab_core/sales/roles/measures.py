"""Guessing which columns hold price, units and revenue, and checking by arithmetic."""

import itertools
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from hicoab_core.sales import vocabulary
from hicoab_core.sales.roles import billing, cost_roles
from hicoab_core.sales.roles.guess import Figures, Guess, agree, related, whole
from hicoab_core.sales.roles.table import MEASURES
from hicoab_core.sales.values.cells import NEARLY_ALL, USUALLY, count_distinct
from hicoab_core.sales.values.numbers import is_missing

# Names that may mean money or a count.
_VAGUE_SALES = re.compile(r"(?:total|weekly|daily|monthly)?sales|amount|amt|total|value|ventas")
_VAGUE_UNITS = {"volume", "vol", "count", "pieces", "pcs", "items"}
# Trying every three of more columns than this would be slow.
MOST_MULTIPLIED = 12
# Fewer rows could multiply, or move in step, by chance.
_FEWEST_TO_MULTIPLY = 5
# A value is fixed for a product or a location only if that has more rows than this.
_ROWS_TO_BE_FIXED = 3
# With discounts, one sale in four still pays in full, and hardly any pays more than in full.
_ONE_IN_FULL_OF, _IN_FULL, _OVER_FULL, _SHARE_OVER = 4, 0.001, 1.02, 0.02
# Money that is rounded to whole numbers is this near a multiple of the price, in this many rows.
_ROUNDED, _FEWEST_ROUNDED = 0.5, 20
# A quantity has moved if its log is this far from its product's mean.
_MOVED = 0.05
# An amount is in step with units if dividing by them leaves under this share of its spread.
_IN_STEP = 0.4
# An amount within this share of the price, however many are sold, is not a total.
_NEAR_PRICE = 0.5
# An amount within this share of price times units is the line's own.
_SAME_AMOUNT = 0.01


class Trio(NamedTuple):
    price: str
    units: str
    revenue: str


def guess_measures(guess: Guess) -> None:
    figures = guess.figures
    _guess_by_name(guess, figures)
    _spot_pack_sizes(guess)
    _prefer_figures_that_multiply(guess, figures)
    _settle_vague_revenue(guess, figures)
    _release_unrelated(guess, figures)
    _spot_unit_prices(guess, figures)
    _spot_line_totals(guess, figures)
    _spot_order_totals(guess, figures)
    cost_roles.guess_reduced_price(guess, figures)
    _take_last_resorts(guess, figures)
    billing.prefer_amount_paid(guess, figures)
    _report_close_calls(guess, figures)
    billing.guess_billing(guess, figures)
    cost_roles.guess_regular_price(guess, figures)
    cost_roles.guess_cost(guess, figures)


def named_measure(column: str) -> str | None:
    """Which of price, units and revenue a header names. A listed name outranks a hint."""
    ranks = {r: rank for r in MEASURES if (rank := vocabulary.rank(column, r)) is not None}
    exact = [role for role in ranks if vocabulary.key(column) in vocabulary.NAMES[role]]
    listed = [role for role, rank in ranks.items() if rank < len(vocabulary.NAMES[role])]
    if not exact and vocabulary.is_known(column, "cost"):
        return None
    return next(iter(exact or listed or ranks), None)


def _guess_by_name(guess: Guess, figures: Figures) -> None:
    for role in MEASURES:
        named = [c for c in guess.candidates(role) if named_measure(c) == role]
        numeric = list(filter(figures.is_numeric, named))
        numeric.sort(key=lambda column: _preference(column, role))
        # A "quantity" that is always 1, beside a count that varies, is the size of a bundle.
        varied = [c for c in numeric if len(guess.table.columns[c].values) > 1]
        for column in varied if varied and role == "units" else numeric:
            guess.offer(column, role)


def _preference(column: str, role: str) -> tuple[bool, float | None, bool, bool]:
    """Sorts a price paid before a list price, and among like names what came about first."""
    return (
        bool(vocabulary.LIST_PRICE.search(vocabulary.key(column))),
        vocabulary.rank(column, role),
        not vocabulary.says(column, vocabulary.SETTLED),
        vocabulary.says(column, vocabulary.ASKED),
    )


def _take_last_resorts(guess: Guess, figures: Figures) -> None:
    """Fill the gaps in a file that lacks figures from names that are usually something else."""
    # "Total cost" is what the shopper paid only in a file that knows no other cost.
    costs = guess.candidates("cost")
    for role in MEASURES:
        for column in guess.free():
            wanted = guess.lacks_figures and not guess.column(role)
            wanted = wanted and not (column in costs and len(costs) > 1)
            if role == "units" and vocabulary.is_last_resort(column, "revenue"):
                # A "sale" is a count if it is whole, money if not, and neither if it is a flag.
                wanted = wanted and whole(figures[column])
            if vocabulary.says(column, vocabulary.PROMOTION):
                wanted = wanted and len(guess.table.columns[column].values) > 2
            if wanted and vocabulary.is_last_resort(column, role) and figures.is_numeric(column):
                guess.roles[column] = role
                guess.report(column, role)
    # A well-named column that holds no numbers earns a message about its values.
    for role in MEASURES:
        for column in guess.candidates(role) if guess.lacks_figures else ():
            listed = vocabulary.key(column) in vocabulary.NAMES[role]
            if listed and not is_missing(guess.table.columns[column]).all():
                guess.offer(column, role)


def _report_close_calls(guess: Guess, figures: Figures) -> None:
    """Warn of columns whose names fit a role equally well, where arithmetic cannot choose."""
    if agree(figures.of("price") * figures.of("units"), figures.of("revenue")):
        return
    for role in MEASURES:
        chosen = guess.guessed(role)
        rank = vocabulary.rank(chosen or "", role)
        for rival in guess.candidates(role) if chosen else ():
            alike = vocabulary.rank(rival, role) == rank and named_measure(rival) == role
            if alike and figures.is_numeric(rival):
                guess.notes.warn(
                    f'"{chosen}" was taken as the {role}, and "{rival}" was not used. If that is '
                    f"wrong, name the right column (--column {role}=NAME)."
                )
                break


def _is_fixed_for(guess: Guess, column: str | None, role: str) -> bool:
    """Whether a column differs between products, or locations, and never within one."""
    key = guess.column(role)
    if column is None or key is None:
        return False
    keys, cells = guess.sample.columns[key], guess.sample.columns[column]
    fixed = count_distinct(keys.codes, cells.codes) == len(keys.values)
    return fixed and len(cells.values) > 1 and len(keys) > _ROWS_TO_BE_FIXED * len(keys.values)


def _spot_pack_sizes(guess: Guess) -> None:
    """Make an attribute of a "volume" or "count" that never changes for a product."""
    column = guess.guessed("units") or ""
    if vocabulary.key(column) in _VAGUE_UNITS and _is_fixed_for(guess, column, "product"):
        guess.roles[column] = "attribute"


def _prefer_figures_that_multiply(guess: Guess, figures: Figures) -> None:
    """Take as price and units, whatever they are called, the columns that give the revenue."""
    held = [guess.column(role) for role in MEASURES]
    price, units, revenue = (figures[column] for column in held)
    lacking = guess.lacks_figures
    if agree(price * units, revenue) or not (lacking or all(held)):
        return
    spare = [
        column
        for column in guess.free()
        if figures.is_numeric(column)
        and len(guess.sample.columns[column].values) > 2
        and vocabulary.rank(column, "cost") is None
        and not vocabulary.says(column, vocabulary.ELSEWHERE)
    ]
    pool = [*filter(None, held), *spare[:MOST_MULTIPLIED]]
    # Allowing for discounts is a last resort, for a file that would otherwise be refused.
    trios = (Trio(*trio) for trio in itertools.permutations(pool, 3))
    for discounted, trio in itertools.product((False, True) if lacking else (False,), trios):
        if _could_replace(guess, trio, held) and _multiply(figures, trio, discounted):
            if lacking:
                trio = _choose_selling_price(guess, figures, trio, pool)
                guess.notes.warn(
                    f'"{trio.price}" times "{trio.units}" gives "{trio.revenue}", so they were '
                    "taken as the price, the units and the revenue."
                )
            guess.roles.update(dict.fromkeys(filter(None, held), "ignore"))
            guess.roles.update(zip(trio, MEASURES, strict=True))
            return


def trios_that_multiply(figures: Figures, columns: list[str]) -> list[Trio]:
    """Each price, count and amount among the columns such that the first two give the third."""
    trios = (Trio(*trio) for trio in itertools.permutations(columns, 3))
    return [trio for trio in trios if _multiply(figures, trio, discounted=False)]


def _choose_selling_price(guess: Guess, figures: Figures, found: Trio, pool: list[str]) -> Trio:
    """Of a cost, a price and a price with tax, each with its amount, choose the price."""
    trios = [trio for trio in trios_that_multiply(figures, pool) if trio.units == found.units]
    trios.sort(key=lambda trio: np.nansum(figures[trio.revenue]))
    if len(trios) < 2 or found not in trios:
        return found
    lower, highest = (np.nansum(figures[trio.revenue]) for trio in trios[-2:])
    chosen = trios[-2] if highest < (1 + billing.HIGHEST_TAX) * lower else trios[-1]
    if found.revenue in guess.roles or found.price in guess.roles:  # Named, or given its role.
        chosen = found
    else:
        others = [trio.revenue for trio in reversed(trios) if trio != chosen]
        guess.notes.ask(
            "billed",
            "Several amounts are a price times the units. Which is your revenue, before tax?",
            f'"{chosen.revenue}"',
            {f'"{column}"': f"column revenue={column}" for column in others},
        )
    for trio in trios:
        guess.offer(trio.price, "ignore")
        guess.offer(trio.revenue, "ignore")
    return chosen


def _could_replace(guess: Guess, trio: Trio, held: list[str | None]) -> bool:
    """Whether `trio` may take over from the columns `held` so far for the three measures.

    The revenue stays, as does a column that the user gave or that was the only one found. Any other
    gives way only to a column that is named for the same measure.
    """
    for role, new, old in zip(MEASURES, trio, held, strict=True):
        firm = role == "revenue" or old in guess.given or not all(held)
        if old is not None and new != old and (firm or named_measure(new) != role):
            return False
        if old is None and named_measure(new) not in (role, None):
            return False
    return True


def _multiply(figures: Figures, trio: Trio, discounted: bool) -> bool:
    """Whether price times units is the revenue or, if `discounted`, the most that it reaches."""
    price, units, revenue = (figures[column] for column in trio)
    if discounted:
        # No sale is above the full amount, and a good part of those of several units equal it.
        several = (units > 1) & (price > 1) & (revenue > 0)
        paid = revenue[several] / (price * units)[several]
        full = (np.abs(paid - 1) < _IN_FULL).sum()
        least_full = max(_FEWEST_TO_MULTIPLY, len(paid) / _ONE_IN_FULL_OF)
        if full < least_full or (paid > _OVER_FULL).mean() > _SHARE_OVER:
            return False
    elif (revenue > 0).sum() < _FEWEST_TO_MULTIPLY or not agree(price * units, revenue):
        return False
    # The product is the same either way round, so a name or a count must say which is which.
    # Prices in yen or rupiah are whole too, but rounder than any count.
    counted = whole(units) and (not whole(price) or (whole(price / 10) and 1 in units))
    return any(map(named_measure, (trio.price, trio.units))) or counted


def _settle_vague_revenue(guess: Guess, figures: Figures) -> None:
    """Read "sales" as units where they are whole numbers and no multiples of the price."""
    revenue = guess.guessed("revenue")
    if revenue is None or guess.column("units"):
        return
    named = [revenue, *filter(figures.is_numeric, guess.candidates("revenue"))]
    counts = [
        column
        for column in named
        if _VAGUE_SALES.fullmatch(vocabulary.key(column))
        and whole(figures[column])
        and guess.sample.columns[column].matches(r"[-\d.,' ]*").all()
    ]
    amounts = [c for c in named if c not in counts and named_measure(c) == "revenue"]
    if counts and amounts and not whole(figures[amounts[0]]):
        guess.roles.update({revenue: "ignore"} | {counts[0]: "units", amounts[0]: "revenue"})
    elif revenue in counts and guess.column("price") and not _is_price_multiple(figures, revenue):
        guess.roles[revenue] = "units"
        guess.notes.warn(
            f'"{revenue}" was read as units sold, because it holds whole numbers that are not '
            f'multiples of the price. If it is money, make it the revenue (--column "revenue='
            f'{revenue}").'
        )


def _release_unrelated(guess: Guess, figures: Figures) -> None:
    """Drop a weakly named revenue or units, such as "sales area", if the two do not move alike."""
    revenue, units = figures.of("revenue"), figures.of("units")
    worth = units * figures.of("price")
    if not guess.column("price") and (product := guess.column("product")):
        # Dear products sell few, so without prices only a product's own ups and downs can tell.
        codes = guess.sample.columns[product].codes
        worth, revenue = (
            (x - x.groupby(codes).transform("mean")).round(6).to_numpy()
            for x in map(pd.Series, (units, revenue))
        )
        worth = np.where(np.abs(worth) > 0, worth, np.nan)
    of_store = _is_fixed_for(guess, guess.column("revenue"), "location")
    if agree(worth, revenue) or (related(worth, revenue) and not of_store):
        return
    for role in ("revenue", "units"):
        column = guess.guessed(role) or ""
        name = vocabulary.key(column)
        hinted = vocabulary.is_only_hinted(column, role)
        vague = _VAGUE_SALES.fullmatch(name) or name in {*_VAGUE_UNITS, "spend"}
        if column and (hinted or (vague and guess.column("price"))) and "price" not in name:
            del guess.roles[column]
            guess.notes.warn(
                f'"{column}" does not move with the other figures, so it was not taken as the '
                f'{role}. If it is, say so (--column "{role}={column}").'
            )
            return


def _is_price_multiple(figures: Figures, column: str) -> bool:
    """Whether a column is a whole multiple of the price. Only above 2 may it be rounded."""
    price, sales = figures.of("price"), figures[column]
    known = (price > 0) & (sales > 0)
    price, sales = price[known], sales[known]
    gaps = np.abs(sales - (sales / price).round() * price)
    telling = price > 2
    rounded = telling.sum() >= _FEWEST_ROUNDED and (gaps[telling] <= _ROUNDED).mean() > NEARLY_ALL
    return rounded or whole(sales / price)


def _in_step_with_units(guess: Guess, figures: Figures, column: str) -> bool | None:
    """Whether a figure doubles when a product's quantity does. None if that cannot be seen."""
    product = guess.column("product")
    amount, units = figures[column], figures.of("units")
    sold = (amount > 0) & (units > 0)
    if product is None or not sold.any():
        return None
    logs = pd.DataFrame({"amount": np.log(amount[sold]), "units": np.log(units[sold])})
    logs -= logs.groupby(guess.sample.columns[product].codes[sold]).transform("mean")
    if (logs["units"].abs() > _MOVED).sum() < _FEWEST_TO_MULTIPLY:
        return None
    return bool((logs["amount"] - logs["units"]).std() < _IN_STEP * logs["amount"].std())


def _spot_unit_prices(guess: Guess, figures: Figures) -> None:
    """Read a "total price" as one unit's if it stays near the price, however many are sold."""
    column, price = guess.guessed("revenue"), guess.guessed("price")
    if column is None or price is None or "price" not in vocabulary.key(column):
        return
    near = np.isclose(figures[column], figures[price], rtol=_NEAR_PRICE)[figures.of("units") > 2]
    if len(near) and near.mean() > USUALLY and _in_step_with_units(guess, figures, column) is False:
        guess.roles.update({price: "ignore", column: "price"})
        guess.notes.warn(
            f'"{column}" does not rise with the quantity, so it was read as the price of one unit.'
        )


def _spot_line_totals(guess: Guess, figures: Figures) -> None:
    """Read a "price" as the revenue if it rises in step with the quantity."""
    column = guess.guessed("price")
    if column and not guess.column("revenue") and _in_step_with_units(guess, figures, column):
        guess.roles[column] = "revenue"
        guess.notes.warn(
            f'"{column}" rises in step with the quantity, so it was read as the total for the '
            "row and not as the price of one unit."
        )


def _spot_order_totals(guess: Guess, figures: Figures) -> None:
    """Drop a revenue that is the whole order's total, repeated on each of its lines."""
    column, order = guess.guessed("revenue"), guess.column("order")
    if column is None or order is None or not (guess.column("price") and guess.column("units")):
        return
    orders, totals = guess.table.columns[order], guess.table.columns[column]
    shared = orders.spread(orders.counts() > 1) & ~orders.blank()
    stated = pd.Series(totals.codes, dtype=float).mask(totals.blank())[shared]
    distinct = stated.groupby(orders.codes[shared]).nunique()
    lines = figures.of("price") * figures.of("units")
    agrees = np.isclose(figures[column], lines, rtol=_SAME_AMOUNT).mean() > NEARLY_ALL
    if len(distinct) and (distinct <= 1).all() and not agrees:
        guess.roles[column] = "ignore"
        guess.notes.warn(
            f'"{column}" is the total of a whole order, so revenue is price times units.'
        )
