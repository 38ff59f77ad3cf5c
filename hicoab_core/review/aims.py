"""The trade between revenue and profit: practical plans under several aims, and which to show."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from hicoab_core.planning.decisions import Decision
from hicoab_core.planning.margins import ASSUMED_MARGIN
from hicoab_core.planning.practical.planner import PracticalPlanner
from hicoab_core.planning.results import Plan
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.planning.stage import Stage
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.sales.history import Reward
from hicoab_core.shop_tests import standing
from hicoab_core.shop_tests.record import ShopTest

AIMS = {1.0: "Revenue", 0.5: "Both equally", 0.25: "Mostly profit", 0.0: "Profit"}
"""The name of each aim on the curve, by its weight on revenue."""
# Most shops' margins lie between these, so a gain at an assumed margin must hold at both.
LIKELY_MARGINS = (0.15, 0.5)


def aim_is_open(spec: PlanSpec, reward: Reward) -> bool:
    """Whether the user has yet to choose an aim, review a decision or set a free plan's rules."""
    unchosen = reward == "revenue" and spec.aim is None and not spec.choices
    return unchosen and (spec.practical or spec == PlanSpec())


def aimed(spec: PlanSpec, weight: float) -> PlanSpec:
    """Return the settings of a practical plan that puts this weight on revenue."""
    if weight == 1:
        return replace(spec, practical=True, aim="revenue", revenue_weight=0.0)
    return replace(spec, practical=True, aim="profit", revenue_weight=weight)


def revenue_weight(plan: Plan) -> float:
    return 1.0 if plan.reward == "revenue" else plan.spec.revenue_weight


def with_own(plans: list[Plan], own: Plan) -> list[Plan]:
    """Return the curve's plans with the study's `own` in its place, and no two alike."""
    others = [plan for plan in plans if revenue_weight(plan) != revenue_weight(own)]
    every = [*others, own] if own.verdict != "unsupported" else others
    distinct = {frozenset(d.action for d in plan.decisions): plan for plan in every}
    return sorted(distinct.values(), key=revenue_weight, reverse=True)


@dataclass(frozen=True, eq=False)
class AimCurve:
    """Makes each aim's plan once, as it would be before any decision is reviewed."""

    stage: Stage
    tests: tuple[ShopTest, ...]
    _made: dict[float, Plan] = field(default_factory=dict)

    def plan(self, weight: float, progress: Progress = silent) -> Plan:
        if weight not in self._made:
            spec = aimed(replace(self.stage.spec, choices=()), weight)
            stage = standing.with_roll_out(self.stage.with_spec(spec), self.tests)
            plan = PracticalPlanner(stage).plan(progress)
            self._made[weight] = standing.with_test_evidence(plan, stage.history, self.tests)
        return self._made[weight]

    def plans(self, progress: Progress = silent) -> list[Plan]:
        """Return the plans whose gain can be quoted, from the aim of revenue to that of profit."""
        made = (
            self.plan(weight, portion(progress, at / len(AIMS), (at + 1) / len(AIMS)))
            for at, weight in enumerate(AIMS)
        )
        return [plan for plan in made if plan.decisions and plan.verdict != "unsupported"]

    def best(self, progress: Progress = silent) -> Plan:
        """Return the plan for profit if it is `worth` more, and otherwise the plan for revenue."""
        for_profit = self.plan(0.0, portion(progress, 0, 0.6))
        # It is the best that the search can do for profit, so only a doubtful one can be beaten.
        if self.worth(for_profit) > 0 and for_profit.gain.low > 0:
            return for_profit
        return max(self.plan(1.0, portion(progress, 0.6, 1)), for_profit, key=self.worth)

    def worth(self, plan: Plan) -> float:
        """Return a plan's profit a period, or 0 if it is unsupported or needs a lucky margin."""
        profit = sum(decision.profit for decision in plan.decisions)
        revenue = sum(decision.revenue for decision in plan.decisions)
        guessed = not (self.stage.history.has_costs or plan.spec.states_margin)
        goods = (revenue - profit) / (1 - ASSUMED_MARGIN)
        fragile = guessed and any(revenue < goods * (1 - margin) for margin in LIKELY_MARGINS)
        return 0.0 if fragile or plan.verdict == "unsupported" else profit


def passed_over(plan: Plan, others: list[Plan]) -> Iterator[tuple[Plan, Decision, Decision]]:
    """Yield each other plan's idea that has more revenue and more profit than a listed decision.

    It comes between its plan and the decision that it beats. What the user refused is left out.
    """
    settled = [choice.action for choice in plan.spec.choices if choice.status != "accepted"]
    for other, idea in ((each, idea) for each in reversed(others) for idea in each.decisions):
        # Where another version of the idea is listed, that is the one to beat.
        rivals = [d for d in plan.decisions if d.action.overlaps(idea.action)] or plan.decisions
        beaten = [d for d in rivals if idea.revenue > d.revenue and idea.profit > d.profit]
        listed = any(decision.action == idea.action for decision in plan.decisions)
        sound = "unsupported" not in (other.verdict, idea.evidence)
        if sound and beaten and not listed and not any(map(idea.action.overlaps, settled)):
            settled.append(idea.action)
            yield other, idea, beaten[0]
