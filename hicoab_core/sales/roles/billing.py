"""Making the money add up: what was billed, and the discounts and taxes that are in it."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.sales import vocabulary
from hicoab_core.sales.roles.guess import TO_THE_PENNY, Figures, Guess, agree
from hicoab_core.sales.values.cells import ALMOST_ALWAYS, MOST, NEARLY_ALL, USUALLY

# No country's sales tax is higher: Hungary's is 27%.
HIGHEST_TAX = 0.28
# A shop charges at most this many rates of tax, each a whole number of these steps in 100%.
_MOST_TAX_RATES, _RATE_STEPS = 4, 200
# A tax is rounded to the penny, and is judged only if it takes this many different values.
_TAX_ROUNDING, _FEWEST_TAX_AMOUNTS = 0.0075, 5
# A tax must fit one reading in this share of the rows more than it fits the other.
_CLEAR_LEAD = 0.1
# Some goods bear no tax, so only this share of rows need be this many times price times units.
_SHARE_TAXED, _CLEARLY_ABOVE = 0.3, 1.02
# Two amounts are the same within this share, and an order's two totals within this much money.
_SAME_AMOUNT, _ORDER_ROUNDING = 0.01, 0.02
# A discounted amount is at least this share of the listed one, and equals it in this share of rows.
_LEAST_PAID, _SOME_ROWS = 0.3, 0.1
# A price ignores discounts if this share of discounted rows show the usual one.
_SHARE_AT_USUAL_PRICE = 0.7
# Fewer rows, or orders of several lines, could show a pattern by chance.
_FEWEST_ROWS, _FEWEST_ORDERS = 10, 5


def guess_billing(guess: Guess, figures: Figures) -> None:
    listed = figures.of("price") * figures.of("units")
    if not (guess.column("revenue") or guess.column("reduced_price")):
        _guess_billed_amount(guess, figures, listed)
    if guess.guessed("revenue") and not guess.column("tax"):
        _guess_tax(guess, figures, listed)
    if not any(map(guess.column, ("discount", "discount_rate", "order_discount"))):
        _guess_discount(guess, figures, listed)
    if not any(map(guess.column, ("revenue", "discount", "discount_rate", "reduced_price"))):
        _guess_discount_rate(guess, figures)


def prefer_amount_paid(guess: Guess, figures: Figures) -> None:
    """Where the revenue is vaguely named, prefer an amount that is it less some discounts."""
    listed = guess.guessed("revenue")
    if listed is None or any(map(_names_a_cut, guess.free())):
        return
    if vocabulary.rank(listed, "revenue") is None or vocabulary.is_only_hinted(listed, "revenue"):
        for column in _spare_amounts(guess, figures):
            equal, lower = _against_listed(figures[column], figures[listed])
            if lower and _SOME_ROWS < equal < NEARLY_ALL:
                guess.roles |= {listed: "ignore", column: "revenue"}
                guess.report(column, "revenue", f'because it is "{listed}" less some discounts')
                return


def check_subtotal(guess: Guess) -> None:
    """Keep an order's subtotal only if it is net of the discounts, other than free shipping."""
    column, order = guess.guessed("order_subtotal"), guess.column("order")
    if column is None or order is None:
        return
    figures = Figures(guess, whole_table=True)
    named = {role: figures.of(role) for role in ("order_subtotal", "order_discount")}
    named["shipping"] = figures[guess.table.find("Shipping")]
    orders = pd.DataFrame(named).groupby(guess.table.columns[order].codes).max()
    worth = pd.Series(figures.of("price") * figures.of("units"))
    shown = worth.groupby(guess.table.columns[order].codes).sum() - orders["order_subtotal"]
    rest = (orders["order_discount"] - shown)[orders["order_discount"] > 0]
    unexplained = np.fmin(rest.abs(), (rest - orders["shipping"][rest.index]).abs())
    if (unexplained < _ORDER_ROUNDING).mean() < MOST:
        del guess.roles[column]


def _spare_amounts(guess: Guess, figures: Figures) -> list[str]:
    """Amounts that have no role yet, and whose names do not suggest one."""
    taken = ("price", "regular_price", "units", "cost", "profit", "discount", "stock")
    return [
        column
        for column in guess.free()
        if not vocabulary.is_known(column, *taken)
        and not vocabulary.says(column, vocabulary.ELSEWHERE, vocabulary.CODE)
        and figures.is_numeric(column)
    ]


def _ratios(amount: Floats, base: Floats) -> Floats:
    known = (amount > 0) & (base > 0)
    return amount[known] / base[known]


def _against_listed(amount: Floats, listed: Floats) -> tuple[float, bool]:
    """The share of rows in which the two are equal, and whether the rest are a little less."""
    ratios = _ratios(amount, listed)
    if len(ratios) < max(_FEWEST_ROWS, USUALLY * (listed > 0).sum()):
        return 0.0, False
    lower = ((ratios > _LEAST_PAID) & (ratios < 1 + _SAME_AMOUNT)).mean() > USUALLY
    return (np.abs(ratios - 1) < _SAME_AMOUNT).mean(), lower


def _guess_billed_amount(guess: Guess, figures: Figures, listed: Floats) -> None:
    """Find the revenue under an unfamiliar name: price times units, less some discounts."""
    for column in _spare_amounts(guess, figures):
        equal, lower = _against_listed(figures[column], listed)
        money = vocabulary.says(column, vocabulary.MONEY) and "cost" not in vocabulary.key(column)
        if (lower and _SOME_ROWS < equal < NEARLY_ALL) or (money and MOST < equal < NEARLY_ALL):
            guess.roles[column] = "revenue"
            return
        if lower and money and equal <= _SOME_ROWS:
            below = 1 - np.median(_ratios(figures[column], listed))
            guess.notes.ask(
                "billed",
                f'"{column}" is about {below:.0%} below price times units. Which did shoppers pay?',
                "Price times units",
                {f'"{column}"': f"column revenue={column}"},
            )


def _guess_tax(guess: Guess, figures: Figures, listed: Floats) -> None:
    """Find a tax or charge that lifts the revenue above `listed`, which is price times units."""
    column, revenue = guess.guessed("revenue") or "", figures.of("revenue")
    spare = _spare_amounts(guess, figures)
    taxes = [c for c in spare if vocabulary.says(c, vocabulary.TAX)]
    marked_up = _ratios(revenue, listed)
    if not len(marked_up):
        if tax := _tax_inside(figures, taxes):
            _take_as_tax(guess, tax)
        return
    cuts = [np.abs(np.nan_to_num(figures[c])) for c in filter(_names_a_cut, guess.free())]
    # A discount may be money, a fraction or a percentage.
    due = [listed, *(listed - cut * x for cut in cuts for x in (1, listed, listed / 100))]
    if any(agree(amount, revenue, TO_THE_PENNY) for amount in due):
        if guess.candidates("cost") and (tax := _tax_inside(figures, taxes)):
            guess.notes.warn(
                f'The prices include "{tax}", so revenue and profit do too. To take it off, give '
                f'that column the role of a tax (--column "tax={tax}").'
            )
        return
    for charge in dict.fromkeys([*taxes, *spare]):
        net = revenue - np.abs(np.nan_to_num(figures[charge]))
        if any(agree(amount, net, TO_THE_PENNY) for amount in due):
            _take_as_tax(guess, charge)
            return
    charged = any(vocabulary.says(c, vocabulary.TAX, vocabulary.CHARGE) for c in spare)
    common_rates = pd.Series(marked_up.round(2)).value_counts(normalize=True).head(_MOST_TAX_RATES)
    by_rate = common_rates[common_rates.index < 1 + HIGHEST_TAX].sum() > USUALLY
    never_below = (marked_up > 1 - _SAME_AMOUNT).mean() > NEARLY_ALL
    often_above = (marked_up > _CLEARLY_ABOVE).mean() > _SHARE_TAXED
    if never_below and often_above and (charged or by_rate):
        guess.roles[column] = "ignore"
        guess.notes.ask(
            "billed",
            f'"{column}" is about {marked_up.mean() - 1:.0%} above price times units, as if it '
            "included tax or other charges. Which is your revenue?",
            "Price times units",
            {f'"{column}"': f"column revenue={column}"},
            matters=not charged,
        )


def _tax_inside(figures: Figures, taxes: list[str]) -> str | None:
    """The column among `taxes` that is a round rate of the revenue less itself, if any."""
    for column in taxes:
        tax, revenue = figures[column], figures.of("revenue")
        known = (tax > 0) & (revenue > tax)
        if known.sum() < _FEWEST_ROWS or len(np.unique(tax[known])) < _FEWEST_TAX_AMOUNTS:
            continue
        inside, on_top = (
            _share_at_round_rates(tax[known], base[known]) for base in (revenue - tax, revenue)
        )
        if inside > ALMOST_ALWAYS > on_top + _CLEAR_LEAD:
            return column
    return None


def _share_at_round_rates(tax: Floats, base: Floats) -> float:
    """The share of rows whose tax is a whole or half percentage of `base`."""
    rate = (_RATE_STEPS * tax / base).round() / _RATE_STEPS
    return float((np.abs(rate * base - tax) < _TAX_ROUNDING).mean())


def _take_as_tax(guess: Guess, column: str) -> None:
    guess.roles[column] = "tax"
    guess.notes.warn(f'"{guess.column("revenue")}" includes "{column}", which was taken off it.')


def _names_a_cut(column: str) -> bool:
    return vocabulary.is_known(column, "discount") or vocabulary.names_a_discount_rate(column)


def _guess_discount(guess: Guess, figures: Figures, listed: Floats) -> None:
    """Find a discount in money that the revenue does not yet allow for."""
    revenue = guess.column("revenue")
    for column in guess.candidates("discount"):
        if guess.sample.columns[column].values.str.contains("%").any():
            continue
        cut = np.abs(figures[column]) > 0
        unmoved = agree(listed[cut], figures.of("revenue")[cut], TO_THE_PENNY)
        role = "order_discount" if _is_for_whole_orders(guess, column) else "discount"
        called_gross = "gross" in vocabulary.words(revenue or "")
        gross = called_gross and (unmoved or not guess.column("price"))
        if revenue is None or gross or (unmoved and role == "order_discount"):
            guess.roles[column] = role
            return
        if unmoved and _price_ignores_discount(guess, figures, cut):
            _take_off(guess, column, role)
            return


def _guess_discount_rate(guess: Guess, figures: Figures) -> None:
    price = guess.column("price")
    for column in filter(vocabulary.names_a_discount_rate, guess.free() if price else ()):
        rates = np.abs(np.nan_to_num(figures[column]))
        if np.isin(rates, (0, 1)).all():
            continue
        is_rate = rates.max() < 1 or vocabulary.says(column, vocabulary.RATE)
        if vocabulary.LIST_PRICE.search(vocabulary.key(price or "")):
            guess.offer(column, "discount_rate")
        elif not _price_ignores_discount(guess, figures, rates > 0):
            guess.notes.warn(
                f'"{price}" was taken as the price paid. If "{column}" has yet to come off it, '
                f'give that column the role of a discount (--column "discount_rate={column}").'
            )
        elif is_rate:
            _take_off(guess, column, "discount_rate")
        else:
            guess.notes.ask(
                "discount",
                f'"{price}" does not fall where "{column}" is filled in. What is "{column}"?',
                "Nothing more comes off the price",
                {
                    "A percentage off": f"column discount_rate={column}",
                    "Money off the row": f"column discount={column}",
                },
            )


def _take_off(guess: Guess, column: str, role: str) -> None:
    guess.offer(column, role)
    guess.notes.ask(
        "discount",
        f'"{guess.column("price")}" does not fall where "{column}" is filled in. Has the discount '
        "yet to come off?",
        "Yes, take it off",
        {"No, the price is what was paid": f"column ignore={column}"},
        matters=False,
    )


def _price_ignores_discount(guess: Guess, figures: Figures, cut: np.ndarray) -> bool:
    """Whether discounted rows show the price that their product has in its other rows."""
    if not guess.has_product:
        return False
    price = pd.Series(figures.of("price"))
    product = guess.sample.columns[guess.column("product") or guess.columns("product_name")[0]]
    shares = (price / price.mask(cut).groupby(product.codes).transform("median"))[cut].dropna()
    at_usual = (shares - 1).abs() < TO_THE_PENNY
    return len(shares) >= _FEWEST_ROWS and bool(at_usual.mean() > _SHARE_AT_USUAL_PRICE)


def _is_for_whole_orders(guess: Guess, column: str) -> bool:
    """Whether a discount stands on each order's first line alone, or alike on lines that differ."""
    if not (order := guess.column("order")):
        return False
    figures = Figures(guess, whole_table=True)
    worth = figures.paid() * figures.of("units")
    lines = pd.DataFrame({"cut": np.abs(np.nan_to_num(figures[column])), "worth": worth})
    orders = lines.groupby(guess.table.columns[order].codes).agg(
        first=("cut", "first"),
        total=("cut", "sum"),
        size=("cut", "size"),
        cuts=("cut", "nunique"),
        worths=("worth", "nunique"),
    )
    orders = orders[(orders["size"] > 1) & (orders["total"] > 0)]
    alone = orders["first"] == orders["total"]
    alike = (orders["cuts"] == 1)[orders["worths"] > 1]
    enough = 1 if (lines["cut"] > lines["worth"]).any() else _FEWEST_ORDERS
    return any(len(test) >= enough and test.mean() > ALMOST_ALWAYS for test in (alone, alike))
