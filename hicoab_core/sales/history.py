"""The checked sales that everything else is computed from, in their three forms.

`SalesHistory` is what was recorded, `Offers` what was on sale, and `Shelves` one period of that.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from hicoab_core.arrays import Bools, Floats, Ints, order_by

PeriodLength = Literal["day", "week", "month"]
Reward = Literal["revenue", "profit"]

PERIODS_PER_YEAR: dict[str, float] = {"day": 365.25, "week": 365.25 / 7, "month": 12.0}
LIST_SEPARATOR = "; "
ISO_DATE = "%Y-%m-%d"
MONTH_END = "month end"
OfferRule = Literal["auto", "rows", "span"]
# In log price. A smaller fall from the regular price is jitter, such as an average's.
LEAST_CUT = -0.05
UNSTATED: Floats = np.zeros(0)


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


@dataclass(frozen=True, eq=False)
class Offers:
    """One row for each product on offer, sold or not, sorted by period, location and product.

    Positions refer to a `SalesHistory`. `price` is positive; `cost` is NaN only where the history
    has no costs; `levers` has shape (rows, levers). Outcomes are NaN for planned offers.

    Attributes
    ----------
    regular
        The price without any temporary change. By default every price is a regular one.
    earlier_cuts
        A fading average of the depth of the line's cuts in the periods before.
    ran_out
        1 where the file says that stock ran out.
    randomised
        The part of log price that a test assigned by lot, less its mean over the lots.
    """

    period: Ints
    location: Ints
    product: Ints
    price: Floats
    cost: Floats
    levers: Floats
    units: Floats
    revenue: Floats
    regular: Floats = field(default_factory=lambda: UNSTATED)
    earlier_cuts: Floats = field(default_factory=lambda: UNSTATED)
    ran_out: Floats = field(default_factory=lambda: UNSTATED)
    randomised: Floats = field(default_factory=lambda: UNSTATED)

    def __post_init__(self) -> None:
        for name in ("regular", "earlier_cuts", "ran_out", "randomised"):
            if getattr(self, name) is UNSTATED:
                default = self.price if name == "regular" else np.zeros(len(self), np.float32)
                object.__setattr__(self, name, default)

    @property
    def cut(self) -> Floats:
        """log(price / regular) on a temporary cut, and otherwise zero."""
        move = np.log(self.price / self.regular)
        return np.where(move < LEAST_CUT, move, 0.0)

    @cached_property
    def median_prices(self) -> pd.Series:
        """Each product's median price, indexed by its position."""
        return pd.Series(self.price).groupby(self.product).median()

    @cached_property
    def gaps(self) -> tuple[Ints, Ints]:
        """The last row before each break in a line's record, and how many periods it misses."""
        order = order_by(self.location, self.product)
        missed = np.diff(self.period.take(order)) - 1
        before, after = order[:-1][missed > 0], order[1:][missed > 0]
        same = (self.location[before] == self.location[after]) & (
            self.product[before] == self.product[after]
        )
        return before[same], missed[missed > 0][same]

    def __len__(self) -> int:
        return len(self.period)

    def take(self, rows: Bools | Ints | slice) -> "Offers":
        if isinstance(rows, slice):
            return Offers(*(getattr(self, f.name)[rows] for f in fields(self)))
        # Positions are found once, and are much quicker than a mask on the levers' rows.
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Offers(*(getattr(self, f.name).take(positions, axis=0) for f in fields(self)))

    @staticmethod
    def joined(parts: Sequence["Offers"]) -> "Offers":
        return Offers(
            *(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Offers))
        )

    def followed_by(self, later: "Offers") -> "Offers":
        return self.joined([self, later])

    def rewards(self, reward: Reward) -> Floats:
        return self.revenue if reward == "revenue" else self.revenue - self.cost * self.units

    def pairs(self, products: int = 0) -> Ints:
        """Each row's place in a flat grid of locations by `products`, by default those seen."""
        width = products or self.product.max(initial=0) + 1
        return self.location.astype(np.int64) * width + self.product

    def latest(self, values: Floats | Ints, history: SalesHistory) -> Floats:
        """Return the last of `values` for each location and product, or NaN if never on offer."""
        grid = np.full((len(history.locations), len(history.products)), np.nan)
        grid[self.location, self.product] = values
        return grid

    def cells(self) -> tuple[Ints, Ints, Ints]:
        """The period and location of each cell (a location in a period), and each row's cell."""
        first = np.ones(len(self), dtype=bool)
        first[1:] = (np.diff(self.period) != 0) | (np.diff(self.location) != 0)
        starts = np.flatnonzero(first)
        cell = np.arange(len(starts)).repeat(np.diff(starts, append=len(self)))
        return self.period[starts], self.location[starts], cell


@dataclass(frozen=True, eq=False)
class Shelves:
    """One period's shelves, as a grid of locations by products.

    `offered` and `price` have shape (locations, products); `levers` adds an axis of levers.
    A product that is not offered still has a positive price: the one it would be added at.
    """

    offered: Bools
    price: Floats
    levers: Floats

    @property
    def sizes(self) -> np.ndarray:
        return self.offered.sum(axis=1)


def as_offers(shelves: Shelves, period: int) -> Offers:
    """Return a row for each product on the shelves, with no cost or outcome."""
    offered = shelves.offered
    location, product = (axis.astype(np.int32) for axis in np.nonzero(offered))
    periods, unknown = np.full_like(product, period), np.full(len(product), np.nan)
    price, levers = shelves.price[offered], shelves.levers[offered]
    return Offers(periods, location, product, price, unknown, levers, unknown, unknown)
