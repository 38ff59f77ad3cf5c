"""Each rule of a calendar as one object: its words, and the linear limits that it sets.

The plan's own rules on promotions hold here too: its margin floor, its budget, its price points and
the products that it excludes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from hicoab_core.arrays import Floats, Ints, sum_by
from hicoab_core.features.choices import require_known
from hicoab_core.promotions.changes import ValuedChanges
from hicoab_core.promotions.finding import stated_promotions
from hicoab_core.promotions.mechanics import suppliers
from hicoab_core.promotions.spec import ASSUMED_FUNDING, CalendarSpec
from hicoab_core.sales.history import whole_periods
from hicoab_core.sales.summary import counted

USUAL_GAP_WEEKS = 2
# While funding is only assumed, this share of the gain must be left if suppliers pay none or all.
KEPT_AT_ANY_FUNDING = 0.25


@dataclass(frozen=True, eq=False)
class CalendarClause:
    """Chosen changes x, as ones and zeros, must have x @ `uses` ≤ `room`. No room is negative."""

    words: str
    uses: sparse.csr_array
    room: Floats

    @classmethod
    def single(cls, words: str, uses: Floats, room: float) -> "CalendarClause":
        return cls(words, sparse.csr_array(uses[:, None]), np.array([room]))


def clauses(options: ValuedChanges, spec: CalendarSpec) -> list[CalendarClause]:
    """A clause with no words only keeps the changes from contradicting each other."""
    rules = _count, _slots, _budget, _gap, _brands, _revenue, _margin, _excluded
    return [clause for rule in rules for clause in rule(options, spec)]


def _count(options: ValuedChanges, spec: CalendarSpec) -> Iterator[CalendarClause]:
    words, once = f"At most {counted(spec.changes, 'change')}", np.ones(len(options.changes))
    yield CalendarClause.single(words, once, spec.changes)
    removed = -options.incidence[:, : len(options.draft.rows)]
    yield CalendarClause("", removed, np.ones(removed.shape[1]))


def _slots(options: ValuedChanges, spec: CalendarSpec) -> Iterator[CalendarClause]:
    mechanics, length = options.draft.marked.mechanics, options.draft.history.period_length
    require_known("feature or display", spec.slots, mechanics.support_names)
    on = mechanics.supported(options.terms.levers)
    for lever, used in zip(mechanics.support_names, on.T, strict=True):
        most = spec.slots.get(lever)
        amount = "than the draft has" if most is None else f"than {most}"
        words = f"No more products on “{lever}” {amount}, in any location and {length}"
        yield _at_each_shelf(options, words, used * 1.0, most or 0, most is None)


def _budget(options: ValuedChanges, spec: CalendarSpec) -> Iterator[CalendarClause]:
    rules, mechanics = options.draft.ledger.plan.rules, options.draft.marked.mechanics
    if (budget := rules.promotion_budget) is not None:
        costs = np.array([rules.promotion_costs.get(name, 1.0) for name in mechanics.names])
        words = f"The plan's promotion budget of {budget:,g} at a location"
        yield _at_each_shelf(options, words, mechanics.on(options.terms.levers) @ costs, budget)


def _at_each_shelf(
    options: ValuedChanges, words: str, use: Floats, most: float, as_drafted: bool = False
) -> CalendarClause:
    """A limit on the `use` that lines make of each location and period. None adds to an excess."""
    draft, terms, locations = options.draft, options.terms, len(options.draft.history.locations)
    shelf = (terms.period - draft.span.start).astype(int) * locations + terms.location
    shape = len(options.rows), len(draft.span) * locations
    by_row = sparse.csr_array((use, (options.row, shelf)), shape=shape)
    drafted = by_row[: len(draft.rows)].sum(axis=0)
    room = np.zeros(shape[1]) if as_drafted else np.maximum(most - drafted, 0)
    return CalendarClause(words, options.incidence @ by_row, room)


def _gap(options: ValuedChanges, spec: CalendarSpec) -> Iterator[CalendarClause]:
    """A promotion occupies its own periods and the gap after them. A new one must be alone."""
    draft, history = options.draft, options.draft.history
    gap = whole_periods(USUAL_GAP_WEEKS, history) if spec.gap is None else spec.gap
    products, end = len(history.products), draft.span.stop

    def occupied(owner: Ints, rows: pd.DataFrame, owners: int) -> sparse.csr_array:
        period = rows["period"].to_numpy()[:, None] + np.arange(gap + 1)
        place = (period - draft.span.start) * products + rows["product"].to_numpy()[:, None]
        inside = (period >= draft.span.start) & (period < end)
        entries = np.broadcast_to(owner[:, None], place.shape)[inside], place[inside]
        shape = owners, len(draft.span) * products
        return (sparse.csr_array((np.ones(inside.sum()), entries), shape=shape) > 0).astype(float)

    past, links = draft.ledger.record.past.rows, options.incidence.tocoo()
    past, event = past[past["period"] >= draft.span.start - gap], draft.rows["event"].to_numpy()
    held = occupied(event, draft.rows, event.max(initial=0) + 1).sum(axis=0)
    held += occupied(np.zeros(len(past), dtype=int), past, 1).sum(axis=0)
    # A change of depth leaves its promotion where it is, however close to another.
    shifts = np.array([c.kind not in ("deeper", "shallower") for c in options.changes])
    added, removed = (
        occupied(links.row[side], options.rows.iloc[links.col[side]], len(shifts))
        for side in ((links.data == sign) & shifts[links.row] for sign in (1, -1))
    )
    crowd = np.maximum(held, 1)
    words = f"At least {counted(gap, history.period_length)} between one product's promotions"
    yield CalendarClause(words, sparse.csr_array(added * crowd) - removed, crowd - held)


def _brands(options: ValuedChanges, spec: CalendarSpec) -> Iterator[CalendarClause]:
    draft, mechanics = options.draft, options.draft.marked.mechanics
    brand, names = pd.factorize(suppliers(draft.history))
    of_brand = np.eye(len(names))[brand[options.rows["product"]]]
    words = f"Each brand's share of slots stays within {100 * spec.brand_swing:g} points"
    for used in mechanics.supported(options.terms.levers).T if len(names) > 1 else ():
        slots = of_brand * sum_by(options.row, used, len(options.rows))[:, None]
        drafted, change = slots[: len(draft.rows)].sum(axis=0), options.incidence @ slots
        if drafted.any():
            above = change - np.outer(change.sum(axis=1), drafted / drafted.sum())
            slack = spec.brand_swing * change.sum(axis=1, keepdims=True)
            uses = sparse.csr_array(np.hstack([above - slack, -above - slack]))
            # However few the slots, one product's promotion may change hands.
            room = max(spec.brand_swing * drafted.sum(), slots.max() if spec.brand_swing else 0)
            yield CalendarClause(words, uses, np.full(uses.shape[1], room))


def _revenue(options: ValuedChanges, spec: CalendarSpec) -> Iterator[CalendarClause]:
    room = (1 - spec.revenue_floor) * options.draft.outlook.totals[1]
    words = f"Revenue is at least {100 * spec.revenue_floor:g}% of the draft's"
    yield CalendarClause.single(words, -options.change_in("revenue_change"), room)


def _margin(options: ValuedChanges, spec: CalendarSpec) -> Iterator[CalendarClause]:
    ledger, terms = options.draft.ledger, options.terms
    if (floor := ledger.plan.rules.margin_floor) is not None:
        marked = stated_promotions(terms, ledger.record.mechanics)
        money = ledger.pricing.of_lines(
            terms, marked.promoted, ledger.record.costs.of_planned(ledger.history, marked)
        )
        thin = sum_by(options.row, money.margin(terms) < floor * terms.price, len(options.rows))
        words = f"The plan's margin of at least {100 * floor:g}%, after funding"
        yield CalendarClause.single(words, options.incidence.maximum(0) @ thin, 0)


def _excluded(options: ValuedChanges, spec: CalendarSpec) -> Iterator[CalendarClause]:
    if excluded := options.draft.ledger.plan.rules.excluded:
        barred = options.draft.history.products.index[options.rows["product"]].isin(excluded)
        words = "No new promotion of a product that the plan excludes"
        yield CalendarClause.single(words, options.incidence.maximum(0) @ barred, 0)


def at_any_funding(options: ValuedChanges) -> Iterator[CalendarClause]:
    if options.draft.ledger.funding_assumed:
        spare = (1 - KEPT_AT_ANY_FUNDING) * options.change_in("cautious_profit")
        discount = options.change_in("discount")
        uses = [(ASSUMED_FUNDING - funding) * discount - spare for funding in (0, 1)]
        words = "The changes gain whether suppliers pay none of a discount or all of it"
        yield CalendarClause(words, sparse.csr_array(np.column_stack(uses)), np.zeros(2))
