"""Choosing the best changes to a draft, and valuing the calendar that they make as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import optimize, sparse

from hicoab_core.arrays import Bools, Floats
from hicoab_core.evidence.checks import CLEAR
from hicoab_core.evidence.verdict import Assessment, Check, Verdict
from hicoab_core.promotions.changes import CalendarChange, ValuedChanges
from hicoab_core.promotions.clauses import CalendarClause, at_any_funding, clauses
from hicoab_core.promotions.draft import CalendarDraft
from hicoab_core.promotions.ledger import funding_check
from hicoab_core.promotions.saved import CalendarLines, SavedCalendar
from hicoab_core.promotions.spec import ASSUMED_FUNDING, CalendarSpec

# A change is not worth anyone's trouble below this share of the draft's profit.
LEAST_WORTH = 1e-4
# The solver sees only the best few ways to carry out each idea, such as the weeks for a move.
WAYS_PER_IDEA = 6
# After this many solutions, changes that disappoint are taken out and no longer replaced.
OPEN_ROUNDS = 3
# Changes that gain at any funding are preferred while they keep this share of the best gain.
KEPT_FOR_SAFETY = 0.75
# This share of the variance of a promotion's error is shared by others of the same product.
SAME_PRODUCT = 0.4
# The standard deviation, as a share of a gain, of what the model's form and the search miss.
FORM_DOUBT = 0.2
# Published changes by real retailers earned up to 10%, and our own larger claims did not replay.
BELIEVABLE_GAIN = 0.1


@dataclass(frozen=True, eq=False)
class PromotionCalendar:
    """A `draft`, the `changes` to it from the most valuable, and what is then `planned`.

    `worth` is their profit together. The gains are that and its 90% interval, as fractions of the
    draft's profit. `rules` are the clauses that were kept to, in words.
    """

    draft: CalendarDraft
    planned: CalendarDraft
    changes: tuple[CalendarChange, ...]
    worth: float
    gain: float
    gain_low: float
    gain_high: float
    revenue_change: float
    rules: tuple[str, ...] = ()

    @property
    def assessment(self) -> Assessment:
        evidence = self.draft.ledger.evidence
        if not self.changes or evidence.verdict == "unsupported":
            return evidence
        if self.gain_low <= 0:
            question, finding = "Is the gain clear of zero?", "Its interval includes a loss."
        elif self.gain > BELIEVABLE_GAIN:
            question = "Is the gain of a size that real changes earn?"
            finding = f"It is over {BELIEVABLE_GAIN:.0%} of profit, which they seldom do."
        elif self.draft.ledger.funding_assumed and min(self.worth_at(0), self.worth_at(1)) <= 0:
            return evidence.extended(funding_check("The changes lose at some shares of funding."))
        else:
            return evidence
        advice = "Try the changes in a few stores first."
        return evidence.extended(Check(question, "warn", finding, advice))

    @property
    def verdict(self) -> Verdict:
        return self.assessment.verdict

    def worth_at(self, funding: float) -> float:
        """Return the `worth` if suppliers pay this share of discounts, and not the assumed one."""
        before, after = (side.rows["discount"].sum() for side in (self.draft, self.planned))
        return self.worth + (after - before) * (funding - ASSUMED_FUNDING)

    def table(self) -> pd.DataFrame:
        """Return every line's `date`, `location`, `product`, `price` and levers."""
        history, lines = self.draft.history, self.planned.offers
        labels = {
            "date": np.array(history.period_labels(np.arange(self.draft.span.stop)))[lines.period],
            "location": history.locations.index[lines.location],
            "product": history.products.index[lines.product],
            "price": lines.price,
        }
        levers = pd.DataFrame(lines.levers, columns=history.levers.columns).round(4)
        return pd.concat([pd.DataFrame(labels), levers], axis=1)

    def saved(self) -> SavedCalendar:
        history, rows = self.draft.history, self.planned.rows
        promised = rows[["depth", "units", "profit_change"]].assign(
            step=rows["period"] - self.planned.offers.period[0],
            product=history.products.index[rows["product"]],
        )
        return SavedCalendar(CalendarLines.of(history, self.planned.marked), promised)


class CalendarPlanner:
    """Holds a draft's valued changes, which outlast any change of rules or review."""

    def __init__(self, draft: CalendarDraft) -> None:
        self.draft = draft

    @cached_property
    def options(self) -> ValuedChanges:
        return ValuedChanges(self.draft)

    def best(self, spec: CalendarSpec, accepted_only: bool = False) -> PromotionCalendar:
        """Return the calendar that earns most within the rules, with any accepted changes in it."""
        changes, values = self.options.changes, self.options.change_in("cautious_profit")
        if not changes:
            return self._valued([])[0]
        limits, least = clauses(self.options, spec), LEAST_WORTH * abs(self.draft.outlook.totals[0])
        status = {choice.key: choice.status for choice in spec.choices}
        barred = np.array(
            [c.idea in status or bool(c.old and c.old.key in status) for c in changes]
        )
        accepted = np.array([status.get(change.key) == "accepted" for change in changes])
        barred |= accepted_only
        ideas = [f"{change.idea} {change.new and change.new.mechanic}" for change in changes]
        rank = pd.Series(values).groupby(ideas).rank(ascending=False).to_numpy()
        allowed = ~barred & (values > least) & (rank <= WAYS_PER_IDEA) | accepted
        # An accepted change outweighs all others, yet still gives way to a rule.
        weights = values + accepted * 2 * spec.changes * np.abs(values).max()
        safe = [*limits, *at_any_funding(self.options)]
        if len(safe) > len(limits):
            free, bound = (values[solve(weights, each, allowed)].sum() for each in (limits, safe))
            limits = safe if bound >= KEPT_FOR_SAFETY * free else limits
        for rounds in range(1, len(values) + 2):
            chosen = np.array(solve(weights, limits, allowed), dtype=int)
            calendar, worths = self._valued(chosen.tolist())
            failing, open_to_doubt = worths <= least / 2, ~accepted[chosen]
            if calendar.revenue_change < spec.revenue_floor - 1:
                revenue = np.where(
                    open_to_doubt, self.options.change_in("revenue_change")[chosen], np.inf
                )
                failing[revenue.argmin()] = True
            if not (failing & open_to_doubt).any():
                break
            if rounds >= OPEN_ROUNDS:
                allowed &= np.isin(np.arange(len(values)), chosen)
            allowed[chosen[failing & open_to_doubt]] = False
        return replace(calendar, rules=tuple(dict.fromkeys(c.words for c in limits if c.words)))

    def _valued(self, chosen: list[int]) -> tuple[PromotionCalendar, Floats]:
        """Return the calendar with these changes, and what each is worth in the others' company."""
        draft, key = self.draft, ["period", "product"]
        changes = [self.options.changes[at] for at in chosen]
        removed = [draft.rows.loc[list(change.removes)] for change in changes]
        cleared = [cell for rows in removed for cell in rows[key].itertuples(index=False)]
        planned = draft.changed(cleared, [add for change in changes for add in change.adds])
        now = planned.rows.set_index(key)["profit_change"].to_dict()
        worths = np.array([sum(now.get((a.period, a.product), 0) for a in c.adds) for c in changes])
        worths = worths - [rows["profit_change"].sum() for rows in removed]
        (profit, revenue), (before, revenue_before) = planned.outlook.totals, draft.outlook.totals
        worth, scale = profit - before, max(abs(before), 1e-9)
        # Changes also act on each other, so their parts are scaled to add up to the whole.
        worths = worths * (worth / worths.sum() if worths.sum() else 1)
        valued = []
        for at, change, part in zip(chosen, changes, worths.tolist(), strict=True):
            reach = self._reach([at], part)
            valued.append(replace(change, worth=part, low=part - reach, high=part + reach))
        gain, low, high = (np.array([0, -1, 1]) * self._reach(chosen, worth) + worth) / scale
        ranked = tuple(sorted(valued, key=lambda change: -change.worth))
        figures = worth, float(gain), float(low), float(high), float(revenue / revenue_before - 1)
        return PromotionCalendar(draft, planned, ranked, *figures), worths

    def _reach(self, chosen: list[int], worth: float) -> float:
        """Return half the width of the 90% interval of what these changes are `worth` together."""
        rows, sign = self.options.rows, self.options.incidence[chosen].sum(axis=0)
        noise, shared = sign * rows["noise"].to_numpy(), sign @ rows["doubt"].to_numpy()
        by_product = np.bincount(rows["product"], noise)
        variance = SAME_PRODUCT * by_product @ by_product + (1 - SAME_PRODUCT) * noise @ noise
        return CLEAR * float(np.sqrt(variance + shared**2 + (FORM_DOUBT * worth) ** 2))


def solve(values: Floats, limits: Sequence[CalendarClause], allowed: Bools) -> list[int]:
    """Return the `allowed` changes of greatest total value within the limits."""
    among = np.flatnonzero(allowed)
    if not len(among):
        return []
    uses = sparse.hstack([limit.uses[among] for limit in limits], format="csc").T.tocsr()
    room = np.concatenate([limit.room for limit in limits])
    can_bind = uses.maximum(0).sum(axis=1) > room
    uses, room = uses[can_bind], room[can_bind]
    # The solver's tolerances are absolute, so each limit is put on a scale of about one.
    scale = 1 / abs(uses).max(axis=1).toarray()
    found = optimize.milp(
        -values[among] / np.abs(values[among]).max(),
        constraints=optimize.LinearConstraint(uses * scale[:, None], ub=room * scale),
        integrality=np.ones(len(among)),
        bounds=optimize.Bounds(0, 1),
        options={"mip_rel_gap": 1e-3, "node_limit": 200},
    )
    return [] if found.x is None else among[found.x > 0.5].tolist()
