"""One list of what to do: prices, range and promotions together, in profit a year."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import sum_on_grid
from hicoab_core.evidence.verdict import Verdict
from hicoab_core.planning.decisions import Action, Decision
from hicoab_core.planning.results import Plan
from hicoab_core.promotions.calendar import BELIEVABLE_GAIN, PromotionCalendar
from hicoab_core.promotions.events import pooled
from hicoab_core.promotions.ledger import PromotionRecord
from hicoab_core.review.promotions import clear_losers
from hicoab_core.sales.history import whole_periods

# In the ranking, a gain on weak evidence counts for this share of its size.
WEAK_COUNTS_FOR = 0.5


@dataclass(frozen=True, eq=False)
class ToDo:
    """A step, and the `profit` that it adds in a year with a 90% interval from `low` to `high`.

    `step` is a plan's decision, a calendar, or a table of the kinds of promotion to stop.
    A decision for revenue has no interval on its profit, so there both ends are NaN.
    """

    step: Decision | PromotionCalendar | pd.DataFrame
    profit: float
    low: float
    high: float
    evidence: Verdict

    @property
    def merit(self) -> float:
        return self.profit * (1 if self.evidence == "supported" else WEAK_COUNTS_FOR)


def periods_a_year(record: PromotionRecord, plan: Plan) -> dict[Action, float]:
    """Return how many of the planned period make a year, for each decision of the plan.

    That is what its products really took last year, over what they should take in that period. So
    a seasonal line counts only for its season, and a busy week is not taken for every week. Sales
    on promotion are left out, as the promotions' own gains rest on them.
    """
    history, past = record.history, record.past
    year = min(whole_periods(52, history), history.period_count)
    to_a_year = whole_periods(52, history) / year
    recent = past.offers.period >= history.period_count - year
    sold, shape = past.offers.take(recent & ~past.promoted), plan.current.offered.shape
    took = sum_on_grid((sold.location, sold.product), sold.revenue, shape)
    trading, periods = len(np.unique(past.offers.period[recent])), {}
    for decision in plan.decisions:
        action, (before, after) = decision.action, decision.own_revenue
        at = history.locations.index.get_indexer(action.locations)
        products = history.products.index.get_indexer(action.products)
        limits = [trading, took[np.ix_(at, products)].sum() / before if before > 0 else trading]
        if action.incoming and after > 0:
            # A newcomer has no record here, so it is held to its year in an average location.
            own = sold.product == history.products.index.get_loc(action.incoming)
            elsewhere = pd.Series(sold.revenue[own]).groupby(sold.period[own]).mean().sum()
            limits.append(elsewhere * len(at) / after)
        periods[action] = float(max(min(limits), 0) * to_a_year)
    return periods


def plan_steps(plan: Plan | None, periods: dict[Action, float]) -> Iterator[ToDo]:
    """Yield the plan's decisions that add profit, less any that history cannot support."""
    if plan is None or plan.verdict == "unsupported":
        return
    for decision in plan.decisions:
        evidence = plan.verdict if plan.tested else decision.evidence or plan.verdict
        ends = (decision.low, decision.high) if plan.reward == "profit" else (np.nan, np.nan)
        times = periods[decision.action]
        if evidence != "unsupported" and decision.profit * times > 0:
            low, high = (times * end for end in ends)
            yield ToDo(decision, times * decision.profit, low, high, evidence)


def promotion_steps(calendar: PromotionCalendar, plan: Plan | None) -> Iterator[ToDo]:
    """Yield the calendar's changes as one step, and stopping what clearly loses as another.

    The changes are dated, so they earn once. A stop saves last year's loss, less any in weeks for
    which the calendar already changes that product's promotions.
    """
    ledger, changed = calendar.draft.ledger, list[int]()
    if calendar.worth > 0 and calendar.gain <= BELIEVABLE_GAIN:
        scale = calendar.worth / calendar.gain
        low, high = scale * calendar.gain_low, scale * calendar.gain_high
        yield ToDo(calendar, calendar.worth, low, high, calendar.verdict)
        sides = (side for change in calendar.changes for side in (change.old, change.new) if side)
        changed = [product for side in sides for product in side.products]
    year, kinds = whole_periods(52, ledger.history), clear_losers(ledger)
    rows = ledger.last_year.merge(kinds[["family", "mechanic"]])
    due = rows["period"] + year
    counted = rows["product"].isin(changed) & due.isin(calendar.draft.span)
    gone = False if plan is None else plan.planned.offered.sum(axis=0)[rows["product"]] == 0
    rows = rows[(due >= ledger.history.period_count) & ~(counted | gone)]
    if rows["profit_change"].sum() < 0:
        total = pooled(rows, []).iloc[0]
        # Where funding is only assumed, a supplier who pays more could turn the loss into a gain.
        fundable = ledger.funding_assumed and total["break_even_funding"] < 1
        evidence = "weak" if fundable or total["high"] >= 0 else ledger.assessment.verdict
        left = kinds.merge(rows[["family", "mechanic"]].drop_duplicates())
        yield ToDo(left, -total["profit_change"], -total["high"], -total["low"], evidence)
