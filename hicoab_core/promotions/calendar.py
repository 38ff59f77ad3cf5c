"""Choosing the best changes to a draft, and valuing the calendar that they make as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import optimize, sparse

from hicoab_core.arrays import Bools, Floats
from hicoab_core.evidence.checks import CLEAR
from hicoab_core.evidence.verdict import Assessment, Check
from hicoab_core.promotions.changes import CalendarChange, candidates
from hicoab_core.promotions.clauses import CalendarClause, clauses
from hicoab_core.promotions.draft import CalendarDraft, Placement
from hicoab_core.promotions.options import ValuedChanges
from hicoab_core.promotions.spec import ASSUMED_FUNDING, CalendarSpec

# A change is not worth anyone's trouble below this share of the draft's profit.
LEAST_WORTH = 1e-4
# The solver sees only the best few ways to carry out each idea, such as the weeks for a move.
WAYS_PER_IDEA = 6
# After this many solutions, changes that disappoint are taken out and no longer replaced.
OPEN_ROUNDS = 2
_SOLVER = {"mip_rel_gap": 0.01, "node_limit": 200}


@dataclass(frozen=True, eq=False)
class PromotionCalendar:
    """A `draft`, the `changes` to it from the most valuable, and what is then `planned`.

    The gains are in profit, as fractions of `draft_profit`, with a 90% interval.
    `rules` are the clauses that were kept to, in words.
    """

    draft: CalendarDraft
    planned: CalendarDraft
    changes: tuple[CalendarChange, ...]
    draft_profit: float
    gain: float
    gain_low: float
    gain_high: float
    revenue_change: float
    rules: tuple[str, ...] = ()

    @property
    def worth(self) -> float:
        return sum(change.worth for change in self.changes)

    def worth_at(self, funding: float) -> float:
        """Return about what the changes are worth if suppliers pay this share, and not half."""
        more = self.planned.rows["discount"].sum() - self.draft.rows["discount"].sum()
        return self.worth + (funding - ASSUMED_FUNDING) * more

    def table(self) -> pd.DataFrame:
        """Return every line of every shelf in each period, as `hicoab calendar` writes it."""
        return self.planned.table()

    @property
    def assessment(self) -> Assessment:
        evidence = self.draft.ledger.assessment
        if not self.changes or evidence.verdict == "unsupported":
            return evidence
        question = "Is the gain clear of zero?"
        finding = f"Its 90% interval runs from {self.gain_low:+.1%} to {self.gain_high:+.1%}."
        if self.gain_low > 0:
            return evidence.extended(Check(question, "pass", finding))
        return evidence.extended(
            Check(question, "warn", finding, "Try the changes in a few stores.")
        )

    @property
    def verdict(self) -> str:
        return self.assessment.verdict


class CalendarPlanner:
    """Holds the valued candidates, which outlast any change of rules or review."""

    def __init__(self, draft: CalendarDraft) -> None:
        self.draft = draft
        self._latest: tuple[CalendarSpec, PromotionCalendar] | None = None
        self._totals: dict[frozenset[int], tuple[float, float]] = {}

    @cached_property
    def options(self) -> ValuedChanges:
        return ValuedChanges.of(self.draft, list(candidates(self.draft)))

    def best(self, spec: CalendarSpec) -> PromotionCalendar:
        """Return the calendar that earns most within the rules, with any accepted changes in it."""
        if self._latest is None or self._latest[0] != spec:
            self._latest = spec, self._searched(spec)
        return self._latest[1]

    def _searched(self, spec: CalendarSpec) -> PromotionCalendar:
        if not self.options.candidates:
            return self._calendar([], np.zeros(0, dtype=bool), ())
        limits, values = clauses(self.options, spec), self.options.change_in("profit_change")
        accepted, allowed = self._reviewed(spec)
        least = LEAST_WORTH * abs(self._draft_total(self.draft.outlook.profit))
        allowed = self._shortlisted(allowed & (values > least), values) | accepted
        # An accepted change outweighs all others, yet still gives way to a rule.
        weights = values + accepted * np.abs(values).sum()
        floor = (spec.revenue_floor - 1) * self._draft_total(self.draft.outlook.revenue)
        for rounds in range(1, len(values) + 2):
            chosen = sorted(solve(weights, limits, allowed), key=lambda at: -values[at])
            worth, revenue = self._in_turn(chosen).T
            failing = (worth <= least / 2) & ~accepted[chosen]
            if not failing.any() and revenue.sum() < floor and not accepted[chosen].all():
                failing[np.where(accepted[chosen], np.inf, revenue / worth).argmin()] = True
            if not failing.any():
                break
            if rounds >= OPEN_ROUNDS:
                allowed &= np.isin(np.arange(len(values)), chosen)
            allowed[np.array(chosen)[failing]] = False
        words = tuple(dict.fromkeys(limit.words for limit in limits if limit.words))
        return self._calendar(chosen, accepted, words)

    def keeping(
        self, calendar: PromotionCalendar, changes: Sequence[CalendarChange]
    ) -> PromotionCalendar:
        """Return `calendar` with only these of its changes."""
        place = {each.change.key: at for at, each in enumerate(self.options.candidates)}
        accepted = np.zeros(len(self.options.candidates), dtype=bool)
        accepted[[place[change.key] for change in changes if change.accepted]] = True
        return self._calendar([place[change.key] for change in changes], accepted, calendar.rules)

    def _reviewed(self, spec: CalendarSpec) -> tuple[Bools, Bools]:
        """Return the candidates that were accepted, and those that no choice rules out."""
        status = {choice.key: choice.status for choice in spec.choices}
        changes = [candidate.change for candidate in self.options.candidates]
        locked = np.array([bool(c.old and status.get(c.old.key) == "locked") for c in changes])
        rejected = np.array([status.get(change.subject) == "rejected" for change in changes])
        accepted = np.array([status.get(change.key) == "accepted" for change in changes])
        return accepted & ~locked, ~locked & ~rejected

    def _shortlisted(self, allowed: Bools, values: Floats) -> Bools:
        kept, seen = np.zeros(len(values), dtype=bool), dict[object, int]()
        for at in np.flatnonzero(allowed)[np.argsort(-values[allowed], kind="stable")]:
            change = self.options.candidates[at].change
            idea = change.subject, change.new and change.new.mechanic
            seen[idea] = seen.get(idea, 0) + 1
            kept[at] = seen[idea] <= WAYS_PER_IDEA
        return kept

    def _draft_total(self, amounts: Floats) -> float:
        return float(amounts[self.draft.within].sum())

    def _changed(self, chosen: Sequence[int]) -> CalendarDraft:
        picked, rows = [self.options.candidates[at] for at in chosen], self.draft.rows
        removed = rows.loc[[row for each in picked for row in each.removes], ["period", "product"]]
        placements = [Placement(*cell) for cell in removed.itertuples(index=False)]
        return self.draft.with_placements(placements + [p for each in picked for p in each.adds])

    def _in_turn(self, chosen: list[int]) -> Floats:
        """Return the profit and revenue that each change adds to those before it, by the model."""
        stages = [frozenset(chosen[:count]) for count in range(len(chosen) + 1)]
        for stage in stages:
            if stage not in self._totals:
                outlook = self._changed(sorted(stage)).outlook
                self._totals[stage] = float(outlook.profit.sum()), float(outlook.revenue.sum())
        return np.diff([self._totals[stage] for stage in stages], axis=0)

    def _calendar(
        self, chosen: list[int], accepted: Bools, rules: tuple[str, ...]
    ) -> PromotionCalendar:
        changes = []
        for at, (worth, revenue) in zip(chosen, self._in_turn(chosen).tolist(), strict=True):
            reach = CLEAR * self.options.spread([at], worth)
            figures = {"worth": worth, "low": worth - reach, "high": worth + reach}
            change = replace(self.options.candidates[at].change, revenue=revenue, **figures)
            changes.append(replace(change, accepted=bool(accepted[at])))
        profit, outlook = self._draft_total(self.draft.outlook.profit), self.draft.outlook
        scale, total = max(abs(profit), 1e-9), sum(change.worth for change in changes)
        reach = CLEAR * self.options.spread(chosen, total) if chosen else 0.0
        return PromotionCalendar(
            draft=self.draft,
            planned=self._changed(chosen) if chosen else self.draft,
            changes=tuple(sorted(changes, key=lambda change: -change.worth)),
            draft_profit=profit,
            gain=total / scale,
            gain_low=(total - reach) / scale,
            gain_high=(total + reach) / scale,
            revenue_change=sum(c.revenue for c in changes) / self._draft_total(outlook.revenue),
            rules=rules,
        )


def solve(values: Floats, limits: Sequence[CalendarClause], allowed: Bools) -> list[int]:
    """Return the `allowed` candidates of greatest total value within the limits."""
    among = np.flatnonzero(allowed)
    if not len(among):
        return []
    uses = sparse.hstack([limit.uses[among] for limit in limits], format="csc").T.tocsr()
    room = np.concatenate([limit.room for limit in limits])
    can_bind = uses.maximum(0).sum(axis=1) > room
    found = optimize.milp(
        -values[among] / np.abs(values[among]).max(),
        constraints=optimize.LinearConstraint(uses[can_bind], ub=room[can_bind] + 1e-7),
        integrality=np.ones(len(among)),
        bounds=optimize.Bounds(0, 1),
        options=dict(_SOLVER),
    )
    return [] if found.x is None else among[found.x > 0.5].tolist()
