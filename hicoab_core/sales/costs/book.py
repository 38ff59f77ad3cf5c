"""Giving each row its cost, from what a study knows of costs besides its sales."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.labels import locate
from hicoab_core.sales.rows.money import as_fraction
from hicoab_core.sales.rows.records import Rows

# A typical cost outside these shares of the price is for a case, or is no cost at all.
_LOWEST_SHARE, _HIGHEST_SHARE = 0.02, 0.99


@dataclass(frozen=True, eq=False)
class CostBook:
    """A study's cost table and loss rates. It is kept, so that later sales are costed alike.

    `entries` has `product` (an id), `location` (an id, or blank for all), `day` (as in `Dates`, or
    minus infinity) and `cost` (of one unit), in order of day. They came from the `columns` of the
    table `source`. `stated_losses` are the files' loss rates, as fractions by product id.
    `loss_rates` are the same if the user chose to add them to the costs, and otherwise empty.
    """

    entries: pd.DataFrame = field(default_factory=pd.DataFrame)
    loss_rates: dict[str, float] = field(default_factory=dict)
    source: str = ""
    columns: tuple[str, ...] = ()
    stated_losses: dict[str, float] = field(default_factory=dict)

    def apply(self, rows: Rows, notes: Notes) -> Bools:
        """Set the rows' costs. Returns the rows whose cost was written as zero and is now NaN.

        The table outranks a cost in the sales, except after the last date in the table.
        """
        if len(self.entries):
            listed, last_day = self._listed_costs(rows), self.entries["day"].iloc[-1]
            fresher = np.isfinite(last_day) & (rows.day > last_day) & (rows.cost > 0)
            rows.cost = np.where(np.isnan(listed) | fresher, rows.cost, listed)
        blanked = _blank_zero_costs(rows, notes)
        self.add_losses(rows)
        return blanked

    def add_losses(self, rows: Rows) -> None:
        if self.loss_rates:
            rates = rows.product.values.map(self.loss_rates).fillna(0)
            rows.cost = rows.cost / (1 - rows.product.spread(rates))

    def _listed_costs(self, rows: Rows) -> Floats:
        """The table's cost for each row: its own location's if there is one, or else any."""
        entries = self.entries[["day", "cost"]].copy()
        sold = pd.DataFrame({"day": np.nan_to_num(rows.day)})
        for kind in ("product", "location"):
            codes, written = pd.factorize(self.entries[kind])
            entries[kind] = locate(written, pd.Index(rows.labels[kind].values))[codes]
            sold[kind] = rows.labels[kind].codes.astype(np.int64)
        shared = entries[self.entries["location"] == ""]
        costs = np.full(len(rows), np.nan)
        # Each later source only fills the gaps that the earlier ones leave.
        own, ids = entries[entries["location"] >= 0], ["product"]
        for source, keys in ((own, [*ids, "location"]), (shared, ids), (entries, ids)):
            if len(source) and (gaps := np.isnan(costs)).any():
                costs[gaps] = _cost_on_the_day(sold[gaps], source, keys)
        return costs


def _cost_on_the_day(sold: pd.DataFrame, entries: pd.DataFrame, keys: list[str]) -> Floats:
    """For each sale, the latest cost under the same keys, or the first if all come later."""
    daily = entries.groupby(["day", *keys], as_index=False)["cost"].mean()
    daily.loc[~daily.duplicated(keys), "day"] = -np.inf
    in_order = sold.sort_values("day", kind="stable")
    found = pd.merge_asof(in_order, daily.sort_values("day", kind="stable"), on="day", by=keys)
    return found["cost"].set_axis(in_order.index).sort_index().to_numpy()


def _blank_zero_costs(rows: Rows, notes: Notes) -> Bools:
    """Blank the costs of 0, which systems write when none was entered, and return their rows."""
    zero = (rows.cost == 0) & (notes.options.answers.get("zero-costs") != "free")
    sold = zero & rows.used & (rows.revenue > 0)
    if sold.any() and (rows.cost > 0).any():
        notes.ask(
            "zero-costs",
            f"The cost is 0 in sales of {listing(rows.product_names(sold))} {rows.tally(sold)}. "
            "Is it missing?",
            "Yes: use the product's other costs, or else the other products' margin",
            {"No, these cost nothing": "answer zero-costs=free"},
        )
    rows.cost = np.where(zero, np.nan, rows.cost)
    return zero


def complete_costs(rows: Rows, blanked: Bools, notes: Notes) -> None:
    """Fill gaps from the product's last cost or, if `blanked`, a typical one. Warn of the rest."""
    sold = rows.used & (rows.revenue > 0) & (rows.price > 0)
    if not (costed := sold & (rows.cost > 0)).any():
        return
    sales = pd.DataFrame({"product": rows.product.codes, "day": np.nan_to_num(rows.day)})
    cost, gaps = rows.cost.copy(), np.isnan(rows.cost)
    cost[gaps] = _cost_on_the_day(sales[gaps], sales.assign(cost=cost)[costed], ["product"])
    # A product costs the same when it is on offer, so the margin is taken on its usual price.
    usual_price = pd.Series(rows.price).groupby(rows.product.codes).transform("median").to_numpy()
    share = np.median(cost[costed] / usual_price[costed])
    rows.cost = np.where(np.isnan(cost) & blanked, share * usual_price, cost)
    if (uncosted := sold & np.isnan(rows.cost)).any():
        notes.warn(
            f"There is no cost for {listing(rows.product_names(uncosted))}. The profit read leaves "
            "those sales out, and a plan gives them the typical margin."
        )
    if not _LOWEST_SHARE < share < _HIGHEST_SHARE:
        notes.warn(
            f"A typical cost is {share:,.1%} of the price. Check that the costs are what you pay "
            "for one unit, in the currency of the sales."
        )


def with_losses(book: CostBook, rows: Rows, stated: pd.Series, notes: Notes) -> CostBook:
    """The book with the `stated` loss rates, by product id. Ask whether they count as costs."""
    rates = pd.Series(as_fraction(stated.to_numpy()), stated.index)
    if (rates := rates[rates.between(0, 1, "neither")]).empty:
        return book
    spent = np.nan_to_num(np.where(rows.used, rows.cost * rows.units, 0))
    lost = rows.product.spread(rows.product.values.map(rates).fillna(0))
    if (added := (spent / (1 - lost) - spent).sum()) > 0:
        notes.ask(
            "losses",
            f"The loss rates would add {added / spent.sum():.0%} to the costs, and take "
            f"{added:,.0f} off the profit. Should what is lost count as a cost of what is sold?",
            "No, use the costs as written",
            {"Yes, add the losses to the costs": "answer losses=added"},
            matters=False,
        )
    counted = rates.to_dict() if notes.options.answers.get("losses") == "added" else {}
    return replace(book, stated_losses=rates.to_dict(), loss_rates=counted)
