"""The checked sales history that everything else is computed from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from hicoab_core.arrays import Ints

PeriodLength = Literal["day", "week", "month"]
Reward = Literal["revenue", "profit"]

PERIODS_PER_YEAR: dict[str, float] = {"day": 365.25, "week": 365.25 / 7, "month": 12.0}
LIST_SEPARATOR = "; "
ISO_DATE = "%Y-%m-%d"
MONTH_END = "month end"


class OrderCounts(NamedTuple):
    """How many orders there are, and how many hold each product, it alone, and each pair.

    The arrays run along the products. `together` is symmetric, with `holding` on its diagonal.
    """

    orders: int
    holding: Ints
    alone: Ints
    together: Ints


@dataclass(frozen=True, eq=False)
class SalesHistory:
    """Sales by period, location and product.

    Attributes
    ----------
    lines
        One row for each period, location and product on record, sorted in that order.
        `period`, `location` and `product` are int32 positions in the calendar, `locations` and
        `products`. `price` and `cost` are per unit and NaN where unknown; `units` and `revenue`
        are totals. Two columns are there only if the file has them, and are NaN where unknown:
        `regular_price` is a unit's price without a temporary cut, and `stock` is 0 or less where
        the product ran out in the period.
    levers
        Promotion levers under the user's names: floats, no NaN, row for row with `lines`.
    start, period_count, period_length
        The calendar. It has no gaps, so a period may have no lines.
    products, locations
        Indexed by id (text). Columns are attributes, as floats or text, and may have gaps.
    product_names, location_names
        Distinct labels to show, in the same order.
    contexts
        The user's other columns, as floats or text, indexed by (`period`, `location`).
    list_attributes
        Product attributes whose cells are lists, joined by `LIST_SEPARATOR`.
    coordinates
        `latitude` and `longitude`, row for row with `locations`.
    first_number
        Set where the file numbers its periods. `start` is then arbitrary and never shown.
    from_orders
        Whether lines were rolled up from several rows each, so that absence means none sold.
    pooled_products
        Ids that stand for a long tail of products. A plan leaves them as they are.
    label_format
        How the file writes a period: a `strftime` format for its first day, or `MONTH_END`.
    buyer_regions
        Whether the locations are only where buyers live, so that all are served by one shop.
    doubts
        A sentence for each unanswered question about the files that could change the results.
    takings
        `revenue` and `units` for each `period`, `location`, `date` and `hour` with sales. The hour
        is -1 where it is unknown. None if the files hold totals for weeks or months.
    baskets
        A row for each `product` in each order, with its `period` and `location`. `basket` is a
        serial number of our own. None if the files have no order numbers.
    """

    lines: pd.DataFrame
    levers: pd.DataFrame
    start: pd.Timestamp
    period_count: int
    period_length: PeriodLength
    products: pd.DataFrame
    locations: pd.DataFrame
    product_names: tuple[str, ...]
    location_names: tuple[str, ...]
    contexts: pd.DataFrame = field(default_factory=pd.DataFrame)
    list_attributes: tuple[str, ...] = ()
    coordinates: pd.DataFrame | None = None
    first_number: int | None = None
    from_orders: bool = False
    pooled_products: tuple[str, ...] = ()
    currency: str = ""
    name: str = "Sales"
    simulated: bool = False
    label_format: str = ISO_DATE
    buyer_regions: bool = False
    doubts: tuple[str, ...] = ()
    takings: pd.DataFrame | None = None
    baskets: pd.DataFrame | None = None

    @property
    def has_costs(self) -> bool:
        return bool(self.lines["cost"].notna().any())

    def until(self, end: int) -> "SalesHistory":
        """Return the sales of the periods before `end`."""
        kept = (self.lines["period"] < end).to_numpy()
        early = replace(self, lines=self.lines[kept], levers=self.levers[kept], period_count=end)
        return early.with_detail(lambda table: table[table["period"] < end])

    def with_detail(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> "SalesHistory":
        """Return the history with `change` applied to its takings and its baskets, if any."""
        takings, baskets = (x if x is None else change(x) for x in (self.takings, self.baskets))
        return replace(self, takings=takings, baskets=baskets)

    def order_counts(self) -> OrderCounts | None:
        """Count the orders by the products in them, or return None if none are known."""
        if self.baskets is None or self.baskets.empty:
            return None
        order, distinct = pd.factorize(self.baskets["basket"])
        entries = np.ones(len(order), dtype=np.int64), (order, self.baskets["product"])
        holds = sparse.csr_array(entries, shape=(len(distinct), len(self.products)))
        together = (holds.T @ holds).toarray()
        alone = holds[holds.sum(axis=1) == 1].sum(axis=0)
        return OrderCounts(len(distinct), together.diagonal(), alone, together)

    def dates(self, periods: Ints) -> pd.DatetimeIndex:
        """The first day of each period. Positions may lie beyond the history."""
        steps = np.asarray(periods, dtype=np.int64)
        if self.period_length == "month":
            return pd.DatetimeIndex((np.datetime64(self.start, "M") + steps).astype("M8[s]"))
        days = steps * (7 if self.period_length == "week" else 1)
        return pd.DatetimeIndex((np.datetime64(self.start, "D") + days).astype("M8[s]"))

    def period_labels(self, periods: Ints) -> list[str]:
        """Periods as the user's file would name them: ISO dates, or the file's own numbers."""
        if self.first_number is not None:
            return [str(self.first_number + int(period)) for period in periods]
        if self.label_format == MONTH_END:
            return list((self.dates(periods) + pd.offsets.MonthEnd()).strftime(ISO_DATE))
        return list(self.dates(periods).strftime(self.label_format))


def periods_in(weeks: float, history: SalesHistory) -> float:
    return weeks * PERIODS_PER_YEAR[history.period_length] / PERIODS_PER_YEAR["week"]


def whole_periods(weeks: float, history: SalesHistory) -> int:
    return max(round(periods_in(weeks, history)), 1)
