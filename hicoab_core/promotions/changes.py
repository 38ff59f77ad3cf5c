"""The changes that a calendar may make to its draft, all of them like promotions on record."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from hicoab_core.promotions.draft import CalendarDraft, Pattern, Placement
from hicoab_core.promotions.mechanics import categories, whole_periods

ChangeKind = Literal["drop", "move", "repeat", "shallower", "deeper", "give"]

# Depths are pooled in bands this wide, and a band must have run in this many periods lately.
DEPTH_BAND, LEAST_PERIODS_SEEN, RECENT_WEEKS = 0.05, 2, 104
# One change moves a depth by at most this much, which is as far as a merchant would go untested.
LARGEST_STEP = 0.15
# A repeat lasts at most this many weeks.
LONGEST_REPEAT = 2
# Only so many of the most promoted families are tried in new places, which bounds the search.
MOST_FAMILIES = 80


@dataclass(frozen=True)
class Promotion:
    """Products, by id, on one mechanic and depth for `periods` from the period `start`."""

    products: tuple[str, ...]
    start: int
    periods: int
    mechanic: str
    depth: float

    @property
    def key(self) -> str:
        return f"{'+'.join(self.products)} @ {self.start}"


@dataclass(frozen=True)
class CalendarChange:
    """`old` leaves the draft and `new` joins it. Amounts are for the whole calendar, all locations.

    `worth` is in profit, with a 90% interval from `low` to `high`.
    """

    kind: ChangeKind
    old: Promotion | None
    new: Promotion | None
    accepted: bool = False
    worth: float = 0.0
    low: float = 0.0
    high: float = 0.0
    revenue: float = 0.0

    @property
    def subject(self) -> str:
        """What a rejection rules out, so that the same idea does not come back a week later."""
        incoming = "+".join(self.new.products) if self.new else ""
        return f"{self.kind} / {self.old.key if self.old else ''} / {incoming}"

    @property
    def key(self) -> str:
        new = self.new
        return (
            f"{self.subject} / {new.start} {new.mechanic} {new.depth:.2f}" if new else self.subject
        )


class Candidate(NamedTuple):
    """A change, the rows of the draft that it `removes`, and the promotions that it `adds`."""

    change: CalendarChange
    removes: tuple[int, ...] = ()
    adds: tuple[Placement, ...] = ()


class Deal(NamedTuple):
    """A depth and mechanic that a family of products has run, with how each of them ran it."""

    family: int
    mechanic: int
    depth: float
    usual_periods: int
    most_periods: int
    patterns: dict[int, Pattern]


def deals_on_record(draft: CalendarDraft) -> list[Deal]:
    history, past, rows = draft.history, draft.ledger.record.past, draft.ledger.rows
    rows = rows[rows["period"] >= history.period_count - whole_periods(RECENT_WEEKS, history)]
    rows = rows[rows["product"].isin(draft.offers.product)]
    busiest = rows.groupby("family")["revenue"].sum().nlargest(MOST_FAMILIES).index
    rows = rows[rows["family"].isin(busiest)]
    rows = rows.assign(
        band=(rows["depth"] / DEPTH_BAND).round(),
        periods=rows.groupby("event")["period"].transform("nunique"),
    )
    keys = ["family", "mechanic", "band"]
    rows = rows[rows.groupby(keys)["period"].transform("nunique") >= LEAST_PERIODS_SEEN]
    lengths = rows.drop_duplicates([*keys, "event"]).groupby(keys)["periods"].agg(["median", "max"])
    # Each product's latest run in a typical number of locations stands for the deal.
    wide = rows["locations"] >= rows.groupby([*keys, "product"])["locations"].transform("median")
    latest = rows[wide].drop_duplicates([*keys, "product"], keep="last")
    number, product, depth = (
        latest.reset_index()[c].to_numpy() for c in ("index", "product", "depth")
    )
    deals = []
    for key, at in latest.groupby(keys).indices.items():
        runs = (Pattern.of_row(past, row, len(history.locations)) for row in number[at])
        usual, most = map(int, lengths.loc[key])
        patterns = dict(zip(product[at].tolist(), runs, strict=True))
        deals.append(Deal(key[0], key[1], float(depth[at].mean()), usual, most, patterns))
    return deals


def promotion_of(draft: CalendarDraft, rows: pd.DataFrame) -> Promotion:
    """Return the event that these rows of a draft make up."""
    return Promotion(
        tuple(draft.history.products.index[np.unique(rows["product"])]),
        int(rows["period"].min()),
        rows["period"].nunique(),
        draft.ledger.record.past.mechanics.name(rows["mechanic"].iloc[0]),
        float(rows["depth"].mean()),
    )


def candidates(draft: CalendarDraft) -> Iterator[Candidate]:
    deals, history = deals_on_record(draft), draft.history
    name = draft.ledger.record.past.mechanics.name
    for deal in deals:
        periods = min(deal.usual_periods, whole_periods(LONGEST_REPEAT, history))
        products = tuple(history.products.index[sorted(deal.patterns)])
        # A daily shop's promotions start a week apart, which keeps the search small.
        starts = range(
            draft.first, draft.first + draft.periods - periods + 1, whole_periods(1, history)
        )
        for start in starts:
            new = Promotion(products, start, periods, name(deal.mechanic), deal.depth)
            adds = (
                Placement(period, product, pattern)
                for period in range(start, start + periods)
                for product, pattern in deal.patterns.items()
            )
            yield Candidate(CalendarChange("repeat", None, new), (), tuple(adds))
    category = categories(history).to_numpy()
    for _, rows in draft.rows.groupby("event"):
        mechanic, aisle = rows["mechanic"].iloc[0], category[rows["product"].iloc[0]]
        alike = [d for d in deals if d.mechanic == mechanic and category[min(d.patterns)] == aisle]
        yield from _changes_to(draft, rows, alike)


def _changes_to(draft: CalendarDraft, rows: pd.DataFrame, deals: list[Deal]) -> Iterator[Candidate]:
    """Yield the changes to one event. `deals` are those of its category with its mechanic."""
    old, removes, history = promotion_of(draft, rows), tuple(rows.index), draft.history
    marked, locations = draft.outlook.marked, len(history.locations)
    placed = [
        Placement(period, product, Pattern.of_row(marked, row, locations))
        for row, period, product in rows[["period", "product"]].itertuples()
    ]
    yield Candidate(CalendarChange("drop", old, None), removes)
    week = whole_periods(1, history)
    for start in range(draft.first, draft.first + draft.periods - old.periods + 1):
        if (shift := start - old.start) and shift % week == 0:
            moved = tuple(each._replace(period=each.period + shift) for each in placed)
            yield Candidate(CalendarChange("move", old, replace(old, start=start)), removes, moved)
    slots = {each.period: each.pattern for each in placed if each.pattern}
    ids = history.products.index.to_numpy()
    family, own = rows["family"].iloc[0], set(rows["product"])
    for deal in deals:
        new, depths = replace(old, depth=deal.depth), _typical_depths(deal)
        if deal.family != family:
            if deal.mechanic and old.periods <= deal.most_periods:
                adds = (
                    Placement(period, product, slot.at_depth(depth))
                    for period, slot in slots.items()
                    for product, depth in depths.items()
                )
                new = replace(new, products=tuple(ids[product] for product in sorted(depths)))
                yield Candidate(CalendarChange("give", old, new), removes, tuple(adds))
        elif DEPTH_BAND <= abs(deal.depth - old.depth) <= LARGEST_STEP and own <= set(depths):
            adds = (
                each._replace(pattern=each.pattern.at_depth(depths[each.product]))
                for each in placed
                if each.pattern
            )
            kind: ChangeKind = "deeper" if deal.depth > old.depth else "shallower"
            yield Candidate(CalendarChange(kind, old, new), removes, tuple(adds))


def _typical_depths(deal: Deal) -> dict[int, float]:
    return {product: float(run.depth[run.on].mean()) for product, run in deal.patterns.items()}
