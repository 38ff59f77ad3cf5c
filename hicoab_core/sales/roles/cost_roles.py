"""Guessing which columns hold second prices, stock, cost and profit."""

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.sales import vocabulary
from hicoab_core.sales.roles.guess import TO_THE_PENNY, Figures, Guess, Layout, agree
from hicoab_core.sales.values.cells import ALMOST_ALWAYS, USUALLY, count_distinct, count_groups
from hicoab_core.sales.values.numbers import parse_flags

_REDUCED_PRICE = vocabulary.cue("reduced_price")
_NOT_WHAT_IS_LEFT = vocabulary.cue("other_stock")
# No shop cuts a price to below this share of the usual one.
_DEEPEST_CUT = 0.2
# A reduced price may be this far above the usual one, if that was copied from another date.
_HIGHEST_REDUCED = 1.1
# Within these shares of the regular price, a price paid is that price.
_LEAST_REGULAR, _MOST_REGULAR = 0.98, 1.02
# A regular price is really charged in at least this share of rows.
_SHARE_CHARGED = 0.1
# On a log scale, profit rises with revenue at a slope of 1 and a margin at 0. This parts them.
_HALFWAY_SLOPE = 0.5


def guess_reduced_price(guess: Guess, figures: Figures) -> None:
    """Find a second, lower price, which is the one that was paid wherever it is filled in."""
    price = guess.guessed("price")
    named = [c for c in (price, *guess.free()) if c and _REDUCED_PRICE.fullmatch(vocabulary.key(c))]
    if not named or guess.column("reduced_price"):
        return
    reduced = named[0]
    if price is None and not guess.column("price") and not guess.column("revenue"):
        guess.offer(reduced, "price")
    usual = price if price != reduced else next(iter(guess.candidates("price")), None)
    stated = figures[reduced] > 0
    if usual is None or not stated.any() or (price == reduced and stated.all()):
        return
    shares = figures[reduced][stated] / np.maximum(figures[usual][stated], 1e-9)
    paid = np.where(stated, figures[reduced], figures[usual]) * figures.of("units")
    is_cut = ((shares > _DEEPEST_CUT) & (shares < _HIGHEST_REDUCED)).mean() > ALMOST_ALWAYS
    plausible = is_cut and (figures[reduced][stated] != 1).any()  # Ones alone are a flag.
    checked = guess.column("revenue") and guess.column("units")
    if not plausible or (checked and not agree(paid, figures.of("revenue"))):
        return
    guess.roles.update({usual: "price", reduced: "reduced_price"})
    if not checked:
        guess.notes.warn(
            f'"{reduced}" was taken as the price paid wherever it is filled in, and "{usual}" '
            "elsewhere."
        )


def guess_regular_price(guess: Guess, figures: Figures) -> None:
    """Find the regular price, which is seldom exceeded and, unlike a maker's, sometimes paid."""
    paid = figures.paid()
    for column in filter(figures.is_numeric, guess.candidates("regular_price")):
        # Some systems fill it in only during a cut.
        shares = (paid / np.where(figures[column] > 0, figures[column], paid))[paid > 0]
        charged = (shares > _LEAST_REGULAR).sum() > _SHARE_CHARGED * len(shares)
        if charged and ((shares > _DEEPEST_CUT) & (shares < _MOST_REGULAR)).mean() > USUALLY:
            guess.offer(column, "regular_price")


def guess_stock(guess: Guess) -> None:
    """Find the stock left after each row: not opening stock, nor today's copied to every row."""
    for column in guess.candidates("stock"):
        shelves = Layout(guess.sample, guess.roles).codes("location", "product", "product_name")
        cells = guess.sample.columns[column]
        left = stock_left(column, parse_flags(cells))
        changes = count_distinct(shelves, cells.codes) > count_groups(shelves)
        if changes and (left > 0).mean() > 0.5 and not vocabulary.says(column, _NOT_WHAT_IS_LEFT):
            guess.offer(column, "stock")


def stock_left(column: str, figures: Floats) -> Floats:
    """The column's figures such that 0 means sold out. An out-of-stock flag is turned round."""
    inverted = vocabulary.says(column, vocabulary.OUT_OF_STOCK)
    return 1.0 - (figures > 0) if inverted else figures


def guess_cost(guess: Guess, figures: Figures) -> None:
    """Find the cost and the loss rate or, with no cost, a profit or a margin that gives it."""
    revenue = figures.of("revenue")
    if not guess.column("revenue"):
        revenue = figures.of("price") * figures.of("units")
    for role in ("cost", "loss_rate"):
        for column in filter(figures.is_numeric, guess.candidates(role)):
            # To a wholesaler, the "wholesale price" is what its customers pay.
            if not agree(figures[column] * figures.of("units"), revenue, TO_THE_PENNY):
                guess.offer(column, role)
    if any(map(guess.column, ("cost", "profit", "margin"))):
        return
    for column in filter(figures.is_numeric, guess.candidates("profit")):
        in_percent = guess.sample.columns[column].values.str.contains("%").any()
        if in_percent or {"pct", "percent"} & set(vocabulary.words(column).split()):
            guess.roles[column] = "margin"
            return
        if _grows_with(figures[column], revenue):
            guess.roles[column] = "profit"
            return
        guess.notes.warn(
            f'"{column}" does not grow with sales, so it is not an amount of money and was '
            f'not used. If it is a margin in percent, say so (--column "margin={column}").'
        )


def _grows_with(profit: Floats, revenue: Floats) -> bool:
    """Whether `profit` behaves as an amount of money: below the revenue, and rising with it."""
    known = (np.abs(profit) > 0) & (revenue > 0)
    if known.sum() < 3 or np.ptp(revenue[known]) == 0:
        return False
    (variance, covariance), _ = np.cov(np.log(revenue[known]), np.log(np.abs(profit[known])))
    below_revenue = (profit <= revenue)[known].mean() > ALMOST_ALWAYS
    return bool(below_revenue and covariance / variance > _HALFWAY_SLOPE)
