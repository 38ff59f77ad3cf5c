"""A table's units, revenue, price and cost, each worked out from the others where it is absent."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, sum_by
from hicoab_core.sales import vocabulary
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.roles.guess import Layout, agree
from hicoab_core.sales.roles.table import MEASURES

# Two prices within this share are the same, and a smaller share of the rows than this is slips.
_SAME_PRICE, _A_FEW_ROWS = 0.02, 0.02
# A listed price is the regular one only if it is really charged in this share of rows.
_SHARE_CHARGED = 0.1
# A price may have been rounded to the penny, and a revenue to whole money.
_PRICE_ROUNDING, _REVENUE_ROUNDING = 0.005, 0.5
# No tax or discount takes revenue beyond these multiples of price times units.
_FAR_ABOVE, _FAR_BELOW = 1.9, 0.11
# A factor whose base-10 log is this near a whole number comes from a misplaced decimal mark.
_NEAR_POWER_OF_TEN = 0.01
# A product's price is usual between these multiples of its median.
_LOWEST_USUAL, _HIGHEST_USUAL = 0.4, 2.5
# A shop's typical cost, as a share of the price.
_TYPICAL_COST = 0.55


def complete(layout: Layout, stated: dict[str, Floats], notes: Notes) -> dict[str, Floats]:
    """Each row's units, revenue, price and cost, and its regular price and stock if known.

    `stated` holds the table's figures by role. The price returned is what one unit was paid for,
    after any discount, and the cost is one unit's.
    """
    unknown = np.full(len(layout.table), np.nan)
    price, units, revenue = (stated.get(role, unknown) for role in ("price", "units", "revenue"))
    if "reduced_price" in stated:
        price = np.where(stated["reduced_price"] > 0, stated["reduced_price"], price)
    if "discount_rate" in stated:
        price = discounted(price, stated["discount_rate"])
    if "tax" in stated:
        revenue = revenue - np.sign(revenue) * np.abs(np.nan_to_num(stated["tax"]))
    price, units, revenue = _settle_factors(layout, price, units, revenue, notes)
    marked_down = "reduced_price" in stated or "discount_rate" in stated
    listed = stated.get("price", unknown) if marked_down else price
    price = _believable_price(layout, price, units, revenue, notes)
    units = np.where(
        np.isnan(units), np.where(revenue == 0, 0, _per(revenue, np.abs(price)).round(8)), units
    )
    revenue = np.where(np.isnan(revenue), np.where(units == 0, 0, price * units), revenue)
    discount = np.sign(np.nan_to_num(revenue)) * np.abs(np.nan_to_num(stated.get("discount", 0.0)))
    order = layout.column("order")
    orders = layout.table.columns[order].codes if order else np.arange(len(layout.table))
    if "order_discount" in stated:
        # A discount on shipping is none on the goods, as their subtotal shows.
        worth = sum_by(orders, np.nan_to_num(revenue))[orders]
        shown = (worth - stated.get("order_subtotal", unknown)).clip(min=0)
        off = np.fmin(np.abs(np.nan_to_num(stated["order_discount"])), shown)
        discount += _order_shares(orders, off, revenue - discount, discount)
    revenue = revenue - discount
    paid = _per(revenue, units)
    price = np.where(((price > 0) & (discount == 0)) | np.isnan(paid), price, paid)
    cost = _unit_cost(layout, stated, price, units, revenue)
    if "order_refund" in stated:
        revenue = revenue - _order_shares(orders, stated["order_refund"], revenue, 0 * revenue)
    figures = {"units": units, "revenue": revenue, "price": price, "cost": cost}
    regular = stated.get("regular_price", unknown)
    sometimes_cut = (price < (1 - _SAME_PRICE) * listed).mean() > _A_FEW_ROWS
    sometimes_paid = np.isclose(price, listed, _SAME_PRICE).mean() > _SHARE_CHARGED
    if marked_down or (sometimes_cut and sometimes_paid):
        regular = np.where(regular > 0, regular, listed)
    if (regular > 0).any():
        figures["regular_price"] = np.where(regular > 0, regular, np.nan)
    return figures | ({"stock": stated["stock"]} if "stock" in stated else {})


def discount_off_price(layout: Layout) -> str:
    """The column whose rate explains why revenue falls short of price times units, if any."""
    rates = list(filter(vocabulary.names_a_discount_rate, layout.table.columns))
    if not rates or len(layout.measures) < len(MEASURES):
        return ""
    figures = layout.figures
    for column in rates:
        cut = np.abs(figures[column]) > 0
        price, units, revenue = (figures.of(role)[cut] for role in MEASURES)
        paid = discounted(price, figures[column][cut])
        if agree(paid * units, revenue) and not agree(price * units, revenue):
            return column
    return ""


def costs_are_totals(layout: Layout) -> bool:
    """Whether the cost column is for a whole row, which makes it an outcome."""
    column = layout.column("cost")
    if not column:
        return False
    stated = {role: layout.figures.of(role) for role in layout.measures}
    found = complete(Layout(layout.sample, layout.roles), stated, Notes())
    return _is_row_total(column, layout.figures[column], found["price"], found["units"])


def discounted(price: Floats, rates: Floats) -> Floats:
    return price * (1 - np.abs(np.nan_to_num(as_fraction(rates))))


def _per(amount: Floats, divisor: Floats) -> Floats:
    return amount / np.where(divisor != 0, divisor, np.nan)


def as_fraction(rates: Floats) -> Floats:
    """Rates as fractions, whether the column writes 15% as 15 or as 0.15."""
    in_percent = (np.abs(rates) > 1).sum() > (np.abs(rates) > 0).sum() / 2
    return rates / 100 if in_percent else rates


def _settle_factors(
    layout: Layout, price: Floats, units: Floats, revenue: Floats, notes: Notes
) -> tuple[Floats, Floats, Floats]:
    """Price, units and revenue, with one of them recomputed where they are many times apart."""
    factor = np.where(
        (price > 0) & (units > 0) & (revenue > 0), _per(revenue, price * units), np.nan
    )
    beyond_rounding = np.abs(price * units - revenue) > _REVENUE_ROUNDING
    far = beyond_rounding & ((factor > _FAR_ABOVE) | (factor < _FAR_BELOW))
    if not far.any():
        return price, units, revenue
    usual = float(np.median(factor[far]))
    tens = abs(np.log10(usual) - round(np.log10(usual))) < _NEAR_POWER_OF_TEN
    share = far.sum() / np.isfinite(factor).sum()
    if not tens and share < _A_FEW_ROWS:
        return price, units, revenue
    times = max(usual, 1 / usual)
    size = f"{times:,.{0 if tens else 1}f} times {'more' if usual > 1 else 'less'}"
    answer = notes.choose(
        "figures",
        f"Revenue is {size} than price and units give, in {far.sum():,} of "
        f"{np.isfinite(factor).sum():,} rows (first: {layout.table.name}, row "
        f"{layout.table.rows[far][0]}). Which is wrong?",
        {
            "revenue": "The revenue is wrong",
            "price": "The price is wrong",
            "units": "The units are wrong",
        },
        "revenue" if tens and _prices_are_usual(layout, price, far) else "price",
        matters=share >= _A_FEW_ROWS,
    )
    return (
        np.where(far & (answer == "price"), _per(revenue, units), price),
        np.where(far & (answer == "units"), _per(revenue, price), units),
        np.where(far & (answer == "revenue"), price * units, revenue),
    )


def _prices_are_usual(layout: Layout, price: Floats, which: Bools) -> bool:
    """Whether these rows' prices are like those of the same products in the other rows."""
    products = layout.codes("product", "product_name")
    others = pd.Series(np.where(which, np.nan, price))
    usual = others.groupby(products).transform("median").fillna(others.dropna().median())
    return bool(_LOWEST_USUAL < (price / usual)[which].dropna().median() < _HIGHEST_USUAL)


def _believable_price(
    layout: Layout, price: Floats, units: Floats, revenue: Floats, notes: Notes
) -> Floats:
    """The stated price, or NaN where it disagrees with revenue over units in many rows."""
    known = (price > 0) & (units > 0) & (revenue > 0)
    rounding = _PRICE_ROUNDING * units + _REVENUE_ROUNDING
    apart = known & (np.abs(price * units - revenue) > _SAME_PRICE * revenue + rounding)
    if apart.sum() <= _A_FEW_ROWS * known.sum():
        return price
    cell = layout.table.cite(layout.column("revenue") or "", apart)
    notes.warn(
        f"Price times units differs from revenue in {apart.sum():,} of {known.sum():,} rows "
        f"(first: {cell}). There the price paid was taken as revenue over units."
    )
    return np.where(apart, np.nan, price)


def _order_shares(orders: Ints, per_order: Floats, worth: Floats, counted: Floats) -> Floats:
    """Each line's share, by `worth`, of its order's amount less what was `counted` already."""
    amount = pd.Series(np.abs(per_order)).groupby(orders).max().fillna(0).to_numpy()
    worth = np.nan_to_num(worth).clip(min=0)
    order_worth = sum_by(orders, worth)
    left = np.clip(amount - sum_by(orders, np.nan_to_num(counted)), 0, order_worth)
    return worth * np.nan_to_num(_per(left, order_worth))[orders]


def _unit_cost(
    layout: Layout, stated: dict[str, Floats], price: Floats, units: Floats, revenue: Floats
) -> Floats:
    if "cost" in stated:
        cost = stated["cost"]
        whole_row = _is_row_total(layout.column("cost") or "", cost, price, units)
        return np.abs(_per(cost, units) if whole_row else cost)
    if "profit" in stated:
        return _per(revenue - stated["profit"], units)
    if "margin" in stated:
        return price * (1 - as_fraction(stated["margin"]))
    return np.full(len(price), np.nan)


def _is_row_total(column: str, cost: Floats, price: Floats, units: Floats) -> bool:
    """Whether a cost is for the whole row: by its name, or by which reading suits the price."""
    words = set(vocabulary.words(column).split())
    if words & {"unit", "each", "per", "price"}:
        return False
    known = (np.abs(cost) > 0) & (price > 0) & (units > 1)
    if "total" in words or not known.any():
        return bool(words & {"total", "cogs", "goods"})
    against_usual = np.log(np.abs(cost[known]) / (_TYPICAL_COST * price[known]))
    return bool(np.abs(against_usual - np.log(units[known])).mean() < np.abs(against_usual).mean())
