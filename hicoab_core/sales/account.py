"""What became of every row that was read."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hicoab_core.errors import InputError
from hicoab_core.sales.assembly.catalogue import Catalogue
from hicoab_core.sales.costs.book import CostBook
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.options import IntakeOptions
from hicoab_core.sales.questions import Notes, Question
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows

# Ordinary returns and fees come to less than this share of the revenue.
_LARGE_LOSS = 0.2
# If this share of rows are returns, the file probably writes its sales as negative.
_SIGNS_REVERSED = 0.8


@dataclass(frozen=True, eq=False)
class Account:
    """The rows and money that were read, split into what was used and what was set aside.

    Attributes
    ----------
    rows_used, revenue_used
        What went into the history.
    set_aside
        The other rows: file, row, reason, date, location, product, units, price and revenue.
    products, locations
        How many the files name, before any are pooled or set aside.
    filters
        The values that each attribute had before filtering.
    """

    files: tuple[str, ...]
    rows_used: int
    revenue_used: float
    set_aside: pd.DataFrame
    products: int
    locations: int
    filters: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, rows: Rows, filters: dict[str, tuple[str, ...]]) -> "Account":
        return cls(
            files=tuple(rows.file_names),
            rows_used=int(rows.used.sum()),
            revenue_used=float(rows.revenue[rows.used].sum()),
            set_aside=_rows_set_aside(rows),
            products=rows.products_written,
            locations=len(rows.location.values),
            filters=filters,
        )

    @property
    def rows(self) -> int:
        return self.rows_used + len(self.set_aside)

    @property
    def revenue_set_aside(self) -> float:
        return float(self.set_aside["revenue"].sum())

    @property
    def revenue(self) -> float:
        """The revenue of every row read, net of returns."""
        return self.revenue_used + self.revenue_set_aside

    @property
    def reasons(self) -> pd.DataFrame:
        """The rows and revenue set aside for each reason, most rows first."""
        groups = self.set_aside.groupby("reason", observed=True)["revenue"]
        table = groups.agg(rows="size", revenue="sum").reset_index().astype({"reason": "str"})
        return table.sort_values("rows", ascending=False, kind="stable", ignore_index=True)


@dataclass(frozen=True, eq=False)
class Reading:
    """A history and how it was read.

    Attributes
    ----------
    options
        The options given, completed with what was guessed.
    pooled
        The id of the pool that each pooled product is in.
    left_out
        Under "product" and "location", the ids that were fees, totals or outside the filter.
    unsold
        Under the same keys, what a lookup table says of ids that have no sales yet.
    trading_days
        As `periods.trading_days` found them, to judge a short later file by.
    discount_lever
        The lever, if any, whose rate comes off the written price to give the price paid.
    row_costs
        Whether the cost column is for a whole row, not for one unit.
    digest
        Of the sales files and the two tables; empty once later sales have been added.
    questions
        Those that are still open.
    renamed
        The present id of each product that used to have another.
    costs
        The cost table and the loss rates, if any.
    kept_rows
        The rows behind the lines, as `later.kept_rows` describes.
    latest_warnings
        The warnings about the sales that were added last.
    """

    history: SalesHistory
    options: IntakeOptions
    account: Account
    warnings: tuple[str, ...] = ()
    pooled: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, tuple[str, ...]] = field(default_factory=dict)
    unsold: dict[str, Catalogue] = field(default_factory=dict)
    trading_days: tuple[int, ...] = ()
    discount_lever: str = ""
    row_costs: bool = False
    digest: str = ""
    questions: tuple[Question, ...] = ()
    renamed: dict[str, str] = field(default_factory=dict)
    costs: CostBook = field(default_factory=CostBook)
    kept_rows: pd.DataFrame | None = None
    latest_warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, history: SalesHistory) -> "Reading":
        """The reading of a history that came from no file."""
        account = Account(
            files=(history.name,),
            rows_used=len(history.lines),
            revenue_used=float(history.lines["revenue"].sum()),
            set_aside=pd.DataFrame({"reason": pd.array([], "str"), "revenue": np.zeros(0)}),
            products=len(history.products),
            locations=len(history.locations),
        )
        return cls(history, IntakeOptions(period=history.period_length), account)


def _rows_set_aside(rows: Rows) -> pd.DataFrame:
    """The table for `Account.set_aside`. It holds only the sale, and so no customer's details."""
    aside = np.flatnonzero(~rows.used)
    day, days = pd.factorize(rows.day[aside])
    whole = days.astype(np.int64)
    written = (whole if rows.date_kind == "number" else whole.astype("M8[D]")).astype(str)
    location, product = rows.location.take(aside), rows.product.take(aside)
    return pd.DataFrame(
        {
            "file": pd.Categorical(rows.file_names).take(rows.file[aside]),
            "row": rows.row[aside],
            "reason": pd.Categorical.from_codes(rows.reason[aside], [r.label for r in Reason]),
            "date": pd.Categorical.from_codes(day, pd.Index(written, dtype="str")),
            "location": pd.Categorical.from_codes(location.codes, pd.Index(location.values)),
            "product": pd.Categorical.from_codes(product.codes, pd.Index(product.values)),
            "units": rows.units[aside],
            "price": rows.price[aside],
            "revenue": rows.revenue[aside],
        }
    )


def require_rows(rows: Rows, notes: Notes) -> None:
    if not rows.used.any():
        tallies = {reason.label.lower(): rows.count(rows.reason == reason) for reason in Reason}
        most_first = sorted(tallies.items(), key=lambda tally: -tally[1])
        counts = [f"{label} ({count:,})" for label, count in most_first if count]
        advice = notes.warnings[-2:]
        if (rows.reason == Reason.RETURN).mean() > _SIGNS_REVERSED:
            advice = ["If sales are written as negative figures, reverse their signs."]
        raise InputError(
            " ".join([f"No sales are left after setting aside: {listing(counts)}.", *advice])
        )


def question_losses(rows: Rows, statuses: list[str], notes: Notes) -> None:
    """Ask if much revenue was set aside, other than by the user's own choice."""
    sold = rows.used & (rows.revenue > 0)
    # A sale that could not be priced is taken to be an average one.
    unpriced = np.isnan(rows.revenue) & (rows.units > 0)
    worth = np.where(unpriced, rows.revenue[sold].sum() / max(sold.sum(), 1), np.abs(rows.revenue))
    lost = np.bincount(rows.reason, np.nan_to_num(worth), len(Reason))
    kept, options = lost[Reason.USED], notes.options
    lost[[Reason.USED, Reason.FILTERED, Reason.LEVEL, Reason.KIT_PART, Reason.ALREADY_HELD]] = 0
    # The same day exported twice is no loss, but two shops' files can have small sales alike.
    if _all_repeated(rows):
        lost[Reason.OVERLAP] = 0
    if options.currency:
        lost[Reason.CURRENCY] = 0
    if options.repeats == "last":
        lost[Reason.DUPLICATE] = 0
    if lost.sum() <= _LARGE_LOSS * (kept + lost.sum()):
        return
    reason = list(Reason)[int(lost.argmax())]
    others = {"Use them": f"keep {reason.waiver}"} if reason.waiver else {}
    if reason == Reason.CURRENCY:
        codes = rows.labels["currency"].take(rows.reason == reason).values[:3]
        others = {f"Use the sales in {code} instead": f"currency {code}" for code in codes}
    elif reason in (Reason.DUPLICATE, Reason.OVERLAP):
        others = {"Add them all up": "repeats sum"}
    elif reason in (Reason.PLANNED, Reason.NOT_OFFERED):
        others = {f'Take no notice of "{c}"': f"column ignore={c}" for c in statuses}
    notes.ask(
        reason.name.lower().replace("_", "-"),
        f"{lost.sum() / (kept + lost.sum()):.0%} of the revenue was set aside, most of it as "
        f'"{reason.label}" {rows.tally(rows.reason == reason)}. Is that right?',
        "Leave those rows out",
        others,
    )


def _all_repeated(rows: Rows) -> bool:
    """Whether the rows that gave way to another file are all of their days' sales, to the unit."""
    stale = rows.reason == Reason.OVERLAP
    standing = np.isin(rows.day, rows.day[stale]) & ~stale & (rows.reason != Reason.DUPLICATE)
    return bool(np.isclose(np.nansum(rows.units[stale]), np.nansum(rows.units[standing])))
