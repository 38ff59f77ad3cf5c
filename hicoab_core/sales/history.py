"""The checked sales history that everything else is computed from."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints

PeriodLength = Literal["day", "week", "month"]
Reward = Literal["revenue", "profit"]

PERIODS_PER_YEAR: dict[str, float] = {"day": 365.25, "week": 365.25 / 7, "month": 12.0}
LIST_SEPARATOR = "; "
ISO_DATE = "%Y-%m-%d"
MONTH_END = "month end"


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

    @property
    def has_costs(self) -> bool:
        return bool(self.lines["cost"].notna().any())

    def until(self, end: int) -> "SalesHistory":
        """Return the sales of the periods before `end`."""
        kept = (self.lines["period"] < end).to_numpy()
        return replace(self, lines=self.lines[kept], levers=self.levers[kept], period_count=end)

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
