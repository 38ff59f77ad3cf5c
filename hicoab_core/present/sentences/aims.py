"""The trade between revenue and profit, and the ideas that an aim passes over, in words."""

from hicoab_core.planning.practical.moves import carried_out
from hicoab_core.planning.results import Plan
from hicoab_core.present import formats
from hicoab_core.present.sentences import decisions
from hicoab_core.review.aims import AIMS, passed_over, revenue_weight
from hicoab_core.study.study import Study

YARDSTICK = (
    "HiCCAB starts from the plan with the most profit, unless its gain is unsupported or, at an "
    "assumed margin, would be lost at a margin of 15% or 50%."
)


def name(plan: Plan) -> str:
    weight = revenue_weight(plan)
    return AIMS.get(weight, f"{weight:.0%} revenue")


def effect(plan: Plan) -> str:
    """Return a plan's effect on both counts, such as "profit +4.8%, revenue −0.5%"."""
    assert plan.effects is not None and plan.effects.profit is not None
    profit, revenue = (
        formats.percent(x, True) for x in (plan.effects.profit, plan.effects.revenue)
    )
    return f"profit {profit}, revenue {revenue}"


def left_out(study: Study, plan: Plan, others: list[Plan]) -> list[tuple[str, str]]:
    """Return each idea that beats a listed decision on both counts, and why it is not listed."""
    history, market, said = study.history, study.stage().markets[0], []
    for other, idea, beaten in passed_over(plan, others):
        moved = (carried_out(history, plan.current, [each.action]) for each in (idea, beaten))
        own, rival = (market.expected(shelves).sum() for shelves in moved)
        why = "It leans on what other products pick up, or adds little beside the listed ones."
        if own < rival:
            why = "But plans go by a cautious reading of how shoppers answer price, and on that it "
            why += "does less for this aim."
        revenue, profit = (
            formats.change(gain, history.currency, idea.profit)
            for gain in (idea.revenue, idea.profit)
        )
        beats = (
            f"With revenue {revenue} and profit {profit} a {history.period_length}, it beats "
            f"decision {plan.decisions.index(beaten) + 1}. {why} “{name(other)}” includes it."
        )
        said.append((decisions.sentence(history, other, idea), beats))
    return said
