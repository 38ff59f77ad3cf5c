"""The changes that a calendar may make to its draft, all of them like promotions on record."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from hicoab_core.arrays import Floats, numbered, order_by
from hicoab_core.features.categories import categories
from hicoab_core.promotions.draft import CalendarDraft, Pattern, Placement
from hicoab_core.sales.history import whole_periods

ChangeKind = Literal["drop", "move", "repeat", "shallower", "deeper", "give"]

# Depths are pooled in bands this wide, and a band must have run in this many periods lately.
DEPTH_BAND, LEAST_PERIODS_SEEN, RECENT_WEEKS = 0.05, 2, 104
# One change moves a depth by at most this much, which is as far as a merchant would go untested.
LARGEST_STEP = 0.15
# Only so many of the most promoted families are tried in new places, which bounds the search.
MOST_FAMILIES = 80
# In choosing changes, a prediction counts for as much as this many like promotions on record.
PREDICTION_WEIGHT = 3


@dataclass(frozen=True)
class Promotion:
    """Products, by position, on one mechanic and depth for `periods` from the period `start`."""

    products: tuple[int, ...]
    start: int
    periods: int
    mechanic: int
    depth: float

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Promotion":
        products, period = tuple(sorted(set(rows["product"].tolist()))), rows["period"]
        terms = int(rows["mechanic"].iloc[0]), float(rows["depth"].mean())
        return cls(products, int(period.min()), period.nunique(), *terms)

    @property
    def key(self) -> str:
        return f"{self.products} from {self.start}"


@dataclass(frozen=True, eq=False)
class CalendarChange:
    """`old` leaves the draft, whose rows it `removes`, and `new` joins it as `adds`.

    `worth` is in profit over the whole calendar, with a 90% interval from `low` to `high`.
    """

    kind: ChangeKind
    old: Promotion | None
    new: Promotion | None
    removes: tuple[int, ...] = ()
    adds: tuple[Placement, ...] = ()
    worth: float = 0.0
    low: float = 0.0
    high: float = 0.0

    @property
    def idea(self) -> str:
        """What a rejection rules out, so that the same change does not come back a week later."""
        return f"{self.kind} {self.old and self.old.key} {self.new and self.new.products}"

    @property
    def key(self) -> str:
        new = self.new
        return f"{self.idea} {new.start} {new.mechanic} {new.depth:.2f}" if new else self.idea


class KnownDeal(NamedTuple):
    """How a family of products has run a depth and mechanic. `run` is as long as it ever lasted."""

    family: int
    run: Promotion
    patterns: dict[int, Pattern]
    depths: dict[int, float]


class ValuedChanges:
    """Every possible change to a draft, each valued with the rest of the draft as it is.

    `rows` holds the draft's promoted products and periods, and then those that might join it.
    `incidence` (changes, rows) is 1 where a change adds a row and −1 where it removes one.
    `terms` are the promoted lines of all rows, and `row` says whose each is.

    The best of thousands of predictions are the luckiest, so changes are chosen by the rows'
    `cautious_profit`, which heeds the record and charges a new promotion with its `doubt`.
    """

    def __init__(self, draft: CalendarDraft) -> None:
        changes, marked, held = list(_possible(draft)), draft.marked, len(draft.rows)
        placement, lines, terms = draft.terms_of([add for each in changes for add in each.adds])
        # The model reads lines fastest when those of a location and period lie together.
        order = order_by(terms.period, terms.location)
        (placed, row), terms = numbered(placement[order]), terms.take(order)
        added = draft.outlook.results_of(row, lines[order], terms)
        self.draft, self.rows = draft, pd.concat([draft.rows, added], ignore_index=True)
        charge = self.rows["doubt"].where(self.rows.index >= held, 0)
        self.rows["cautious_profit"] = _with_record(self.rows, _recent(draft)) - charge
        self.terms = marked.offers.take(marked.lines).followed_by(terms)
        self.row = np.append(marked.row, held + row)
        owner, adds = np.arange(len(changes)), [len(each.adds) for each in changes]
        removed = np.array([row for each in changes for row in each.removes], dtype=int)
        removing = owner.repeat([len(c.removes) for c in changes])
        adding = owner.repeat(adds)[placed]
        entries = np.append(removing, adding), np.append(removed, held + np.arange(len(placed)))
        signs = np.append(-np.ones(len(removed)), np.ones(len(placed)))
        # A change that adds a product where it is not stocked is not what its sentence says.
        whole = np.flatnonzero(np.bincount(adding, minlength=len(owner)) == adds)
        self.incidence = sparse.csr_array((signs, entries), (len(owner), len(self.rows)))[whole]
        self.changes = [changes[at] for at in whole]

    def change_in(self, column: str) -> Floats:
        """Return what each change alone does to the total of one of the columns of `rows`."""
        return self.incidence @ self.rows[column].to_numpy()


def _recent(draft: CalendarDraft) -> pd.DataFrame:
    """Return the ledger's rows for the last `RECENT_WEEKS`."""
    history, rows = draft.history, draft.ledger.rows
    return rows[rows["period"] >= history.period_count - whole_periods(RECENT_WEEKS, history)]


def _with_record(rows: pd.DataFrame, past: pd.DataFrame) -> pd.Series:
    """Return each row's profit, drawn toward that of `past` rows on much the same terms."""
    terms, totals = ["product", "mechanic"], ["profit_change", "locations", "runs"]
    deals = past.assign(runs=1).round({"depth": 4}).groupby([*terms, "depth"])[totals].sum()
    planned = rows[terms].assign(planned_depth=rows["depth"], row=rows.index)
    pairs = planned.merge(deals.reset_index(), on=terms)
    like = pairs[(pairs["depth"] - pairs["planned_depth"]).abs() <= DEPTH_BAND].groupby("row").sum()
    on_record = like["profit_change"] / like["locations"] * rows["locations"]
    say = like["runs"] / (like["runs"] + PREDICTION_WEIGHT)
    return rows["profit_change"] + (say * (on_record - rows["profit_change"])).fillna(0)


def _possible(draft: CalendarDraft) -> Iterator[CalendarChange]:
    deals, week = _known_deals(draft), whole_periods(1, draft.history)
    for deal in deals:
        periods = min(deal.run.periods, week)
        for start in range(draft.span.start, draft.span.stop - periods + 1, week):
            span = range(start, start + periods)
            new = replace(deal.run, start=start, periods=periods)
            adds = (Placement(period, *each) for period in span for each in deal.patterns.items())
            yield CalendarChange("repeat", None, new, (), tuple(adds))
    category = categories(draft.history).to_numpy()
    for _, rows in draft.rows.groupby("event"):
        old = Promotion.of(rows)
        alike = (deal for deal in deals if deal.run.mechanic == old.mechanic)
        rivals = [d for d in alike if category[d.run.products[0]] == category[old.products[0]]]
        yield from _changes_to(draft, rows, rivals)


def _changes_to(
    draft: CalendarDraft, rows: pd.DataFrame, deals: list[KnownDeal]
) -> Iterator[CalendarChange]:
    """Yield the changes to one event. `deals` are those of its category with its mechanic."""
    old, removes, history = Promotion.of(rows), tuple(rows.index), draft.history
    placed = [
        Placement(period, product, Pattern.of_row(draft.marked, row, len(history.locations)))
        for row, period, product in rows[["period", "product"]].itertuples()
    ]
    yield CalendarChange("drop", old, None, removes)
    for start in range(draft.span.start, draft.span.stop - old.periods + 1):
        if (shift := start - old.start) and shift % whole_periods(1, history) == 0:
            moved = tuple(each._replace(period=each.period + shift) for each in placed)
            yield CalendarChange("move", old, replace(old, start=start), removes, moved)
    family, slots = rows["family"].iloc[0], {each.period: each.pattern for each in placed}
    for deal in deals:
        new, step = replace(old, depth=deal.run.depth), deal.run.depth - old.depth
        depths = deal.depths
        if deal.family != family and old.mechanic and old.periods <= deal.run.periods:
            adds = [Placement(t, j, slots[t].at_depth(depths[j])) for t in slots for j in depths]
            new = replace(new, products=deal.run.products)
            yield CalendarChange("give", old, new, removes, tuple(adds))
        elif DEPTH_BAND <= abs(step) <= LARGEST_STEP and set(old.products) <= set(depths):
            adds = [Placement(t, j, pattern.at_depth(depths[j])) for t, j, pattern in placed]
            yield CalendarChange(
                "deeper" if step > 0 else "shallower", old, new, removes, tuple(adds)
            )


def _known_deals(draft: CalendarDraft) -> list[KnownDeal]:
    history, past, rows = draft.history, draft.ledger.record.past, _recent(draft)
    rows = rows[rows["product"].isin(draft.offers.product)]
    busiest = rows.groupby("family")["revenue"].sum().nlargest(MOST_FAMILIES).index
    rows = rows.assign(band=(rows["depth"] / DEPTH_BAND).round())[rows["family"].isin(busiest)]
    keys = ["family", "mechanic", "band"]
    rows["length"] = rows.groupby("event")["period"].transform("nunique")
    rows["length"] = rows.groupby(keys)["length"].transform("max")
    often = rows.groupby(keys)["period"].transform("nunique") >= LEAST_PERIODS_SEEN
    # Each product's latest run in a typical number of locations stands for the deal.
    wide = rows["locations"] >= rows.groupby([*keys, "product"])["locations"].transform("median")
    deals = []
    for key, runs in (
        rows[often & wide].drop_duplicates([*keys, "product"], keep="last").groupby(keys)
    ):
        ran = runs["product"].items()
        patterns = {
            product: Pattern.of_row(past, row, len(history.locations)) for row, product in ran
        }
        run = replace(Promotion.of(runs), periods=int(runs["length"].iloc[0]))
        depths = dict(zip(runs["product"], runs["depth"], strict=True))
        deals.append(KnownDeal(key[0], run, patterns, depths))
    return deals
