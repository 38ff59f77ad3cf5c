"""Giving each row its cost, from what a study knows of costs besides its sales."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.labels import locate
from hicoab_core.sales.rows.records import Rows

# A typical cost outside these shares of the price is for a case, or is no cost at all.
_BELIEVABLE_SHARES = (0.02, 0.99)


@dataclass(frozen=True, eq=False)
class CostBook:
    """A study's cost table and loss rates. It is kept, so that later sales are costed alike.

    Attributes
    ----------
    entries
        The columns `product` (an id), `location` (an id, or blank for all), `day` and `cost` (of
        one unit), in order of day. A cost holds from its day, counted as in `Dates`, until the
        next. The day is minus infinity in a table with no dates.
    loss_rates
        By product id, the share of what is bought that is never sold. Empty unless the user chose
        to add losses to the costs.
    source, columns
        The table's name, and those of its columns that were used.
    """

    entries: pd.DataFrame = field(default_factory=pd.DataFrame)
    loss_rates: dict[str, float] = field(default_factory=dict)
    source: str = ""
    columns: tuple[str, ...] = ()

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
        """Make each unit sold bear the cost of those lost."""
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
        for source, keys in (
            (entries[entries["location"] >= 0], ["product", "location"]),
            (shared, ["product"]),
            (entries, ["product"]),
        ):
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
    """Take costs of 0 as missing, and return their rows.

    Many systems write 0 for a cost that nobody entered, which would make the sale all profit.
    """
    zero = (rows.cost == 0) & (notes.options.answers.get("zero-costs") != "free")
    sold = zero & rows.used & (rows.revenue > 0)
    if sold.any() and not (rows.cost > 0).any():
        notes.warn("Every cost is 0, so the costs were not used.")
    elif sold.any():
        names = rows.product_names(sold)
        notes.choose(
            "zero-costs",
            f"The cost is 0 in some or all sales of {listing(names)} {rows.tally(sold)}. Is it "
            "missing?",
            {
                "missing": "Yes: use the product's other costs, or else the other products' margin",
                "free": "No, these cost nothing",
            },
            "missing",
        )
    rows.cost = np.where(zero, np.nan, rows.cost)
    return zero


def estimate_costs(rows: Rows, blanked: Bools) -> None:
    """Fill each gap with the product's last cost. With none, `blanked` rows get a typical one."""
    costed, gaps = rows.used & (rows.cost > 0) & (rows.price > 0), np.isnan(rows.cost)
    if not costed.any() or not gaps.any():
        return
    sales = pd.DataFrame({"product": rows.product.codes, "day": np.nan_to_num(rows.day)})
    cost = rows.cost.copy()
    cost[gaps] = _cost_on_the_day(sales[gaps], sales.assign(cost=cost)[costed], ["product"])
    # A product costs the same when it is on offer, so the margin is taken on its usual price.
    usual_price = pd.Series(rows.price).groupby(rows.product.codes).transform("median").to_numpy()
    typical = usual_price * np.median(cost[costed] / usual_price[costed])
    rows.cost = np.where(np.isnan(cost) & blanked, typical, cost)


def report_doubtful_costs(rows: Rows, notes: Notes) -> None:
    """Warn of products that have no cost, and of costs that are out of scale with the prices."""
    sold = rows.used & (rows.revenue > 0) & (rows.price > 0)
    costed = sold & np.isfinite(rows.cost)
    if not costed.any():
        return
    has_cost = np.bincount(rows.product.codes, costed, len(rows.product.values)) > 0
    if (uncosted := sold & ~rows.product.spread(has_cost)).any():
        notes.warn(
            f"There is no cost for {listing(rows.product_names(uncosted))}, with "
            f"{rows.revenue[uncosted].sum() / rows.revenue[sold].sum():.0%} of the revenue. The "
            "profit read leaves those sales out, and a plan gives them the typical margin."
        )
    lowest, highest = _BELIEVABLE_SHARES
    if not lowest < (share := np.median(rows.cost[costed] / rows.price[costed])) < highest:
        notes.warn(
            f"A typical cost is {share:,.1%} of the price. Check that the costs are what you pay "
            "for one unit, in the currency of the sales."
        )
