"""What a plan or a scenario is expected to earn, in words. An unsupported gain is never quoted."""

import numpy as np

from hicoab_core.factors.wording import capital
from hicoab_core.planning.margins import ASSUMED_MARGIN
from hicoab_core.planning.results import UNBELIEVABLE, Outcome, Plan
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.present import formats
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.review.to_do import plan_steps
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.study import Study

BINDING = "A rule binds when the plan would be different, and better, without it."

# An interval at least this wide is shown in whole percentages.
_ROUNDED_FROM = 0.04
_CHANGE_WORDS = {"add": "added", "drop": "dropped", "reprice": "repriced", "promotion": "promoted"}
_YEAR = (
    "Each decision counts for what its products sold off promotion in the last year, so a seasonal "
    "line counts only for its season. A shorter history is scaled up to a year."
)
_INTERVAL_HELP = (
    "Against repeating the last period's shelves and prices. The interval allows for what the "
    "model is unsure of, and for the optimism of scoring a plan with the data that chose it."
)


def headline(study: Study, plan: Plan) -> str:
    if plan.spec.practical and not plan.decisions:
        return "No change of prices or range is sound enough to advise"
    if plan.changes.empty and study.fits["lines"].assessment.verdict != "unsupported":
        return "Within these rules, the current shelves are the best that HiCCAB can find"
    if plan.verdict == "unsupported":
        return "This history cannot show that changing the shelves would pay"
    subject = formats.count(len(plan.decisions), "decision") if plan.spec.practical else "The plan"
    if plan.verdict == "weak":
        return (
            f"{subject} may earn more {plan.reward}, but the evidence is too weak to say how much"
        )
    test = "a simulated test" if study.history.simulated else "a test in your shops"
    backed = f", and {test} backs it" if plan.tested else ""
    return f"{subject} should earn {formats.more_or_less(plan.gain.gain, plan.reward)}{backed}"


def reward(study: Study) -> str:
    """What plans and scenarios are measured in."""
    return study.recipe.plan.aim or study.recipe.reward


def scope(study: Study, plan: Plan) -> str:
    """Which period and locations the plan is for, and what it is compared with."""
    history = study.history
    places = int((plan.current.sizes > 0).sum())
    where = f", at {formats.count(places, 'location')}" if places > 1 else ""
    if where and (history.buyer_regions or (plan.spec.rules.one_shelf and not plan.spec.practical)):
        where += " with one shelf for all"
    costs = f" Profit is {margin_basis(history, plan.spec)}." if plan.reward == "profit" else ""
    borrowed = " Plans use the product-lines model." if study.recipe.method == "paper" else ""
    return (
        f"For {formats.period_phrase(history, plan.period)}{where}, against repeating the last "
        f"{history.period_length}'s shelves and prices.{costs}{borrowed}"
    )


def key_figures(study: Study, plan: Plan) -> tuple[Stat, ...]:
    currency, gain = study.history.currency, plan.gain
    unchanged = formats.money(gain.current_reward, currency)
    current = Stat(f"{plan.reward.capitalize()} with no change", unchanged)
    if plan.changes.empty:
        return Stat("Changes", "None", "None is both large and sure enough"), current
    if plan.verdict == "unsupported":
        return Stat("Expected gain", "Not supported", "See the verdict's reasons"), current
    point, spread = formats.percent(gain.gain, signed=True), formats.interval(gain.low, gain.high)
    value = point
    extra = formats.money(gain.reward - gain.current_reward, currency, signed=True)
    note = f"{extra} a {study.history.period_length}, on {unchanged}. 90% interval: {spread}"
    if plan.verdict == "weak":
        rounded = " to ".join(map(formats.whole_percent, (gain.low, gain.high)))
        value = rounded if gain.high - gain.low >= _ROUNDED_FROM else spread
        note = f"90% interval, around {point} on {unchanged} a {study.history.period_length}"
    first = Stat(plan.reward.capitalize(), value, note, _INTERVAL_HELP)
    yearly = yearly_profit(study, "Profit a year")
    return *yearly, first, *_side_effects(study, plan), *(() if yearly else (_size(plan),))


def yearly_profit(study: Study, label: str) -> tuple[Stat, ...]:
    """The profit that the study's sound decisions add in a year, or nothing if it has none."""
    plan, steps = study.plan, list(plan_steps(study.plan, study.periods_a_year))
    if plan is None or not steps:
        return ()
    total, gain = sum(step.profit for step in steps), plan.gain
    # The plan's own interval allows for the doubts that its decisions share.
    doubt = (np.array([gain.low, gain.gain, gain.high]) - gain.gain) * abs(gain.current_reward)
    ends = total * (1 + doubt / sum(abs(decision.profit) for decision in plan.decisions))
    low, middle, high = (formats.change(end, study.history.currency, total) for end in ends)
    if plan.reward == "revenue":
        return (Stat(label, f"About {middle}", "A year. Only revenue has an interval", _YEAR),)
    if plan.verdict == "weak":
        return (Stat(label, f"{low} to {high}", f"90% interval, around {middle} a year", _YEAR),)
    return (Stat(label, middle, f"A year. 90% interval: {low} to {high}", _YEAR),)


def _side_effects(study: Study, plan: Plan) -> tuple[Stat, ...]:
    """Units, and whichever of revenue and profit is not the aim."""
    effects, everything = plan.effects, "Over the whole range"
    assert effects is not None
    units = Stat("Units", formats.percent(effects.units, signed=True), everything)
    if plan.reward == "profit":
        return units, Stat("Revenue", formats.percent(effects.revenue, signed=True), everything)
    if effects.profit is not None:
        basis = capital(margin_basis(study.history, plan.spec))
        return units, Stat("Profit", formats.percent(effects.profit, signed=True), basis)
    if effects.break_even is None:
        way = "Rises" if effects.revenue > 0 else "Falls"
        return units, Stat("Profit", way, "Whatever your margin")
    side = "below" if effects.revenue > 0 else "above"
    return units, Stat(
        "Margin to break even",
        f"{effects.break_even:.0%}",
        f"Profit falls if your margin is {side} this",
    )


def gain_parts(study: Study, plan: Plan) -> tuple[Stat, Stat]:
    """The plan's gain as two key figures: from the range, and from prices."""
    history, whole = study.history, plan.gain.reward - plan.gain.current_reward

    def part(label: str, gain: float) -> Stat:
        amount = formats.change(gain * abs(plan.gain.current_reward), history.currency, whole)
        share = f", or {formats.percent(gain, signed=True)}" if round(gain, 3) else ""
        note = f"a {history.period_length}{share}"
        return Stat(label, amount, note) if abs(gain) > 1e-9 else Stat(label, "No change")

    promotes = (plan.changes["change"] == "promotion").any()
    rest = "From prices and promotions" if promotes else "From prices"
    return part("From the range", plan.range_gain), part(rest, plan.gain.gain - plan.range_gain)


def margin_basis(history: SalesHistory, spec: PlanSpec) -> str:
    """Where profit's costs come from, as the end of a sentence: "at your margin of 30%"."""
    if history.has_costs:
        return "at the costs in your file"
    if spec.category_margins:
        return "at your margins by category"
    if spec.margin is None:
        return f"at an assumed margin of {ASSUMED_MARGIN:.0%}"
    return f"at your margin of {100 * spec.margin:g}%"


def _size(plan: Plan) -> Stat:
    """How much the plan changes, as a key figure."""
    counts = plan.changes["change"].value_counts()
    made = ", ".join(f"{counts[k]:,} {word}" for k, word in _CHANGE_WORDS.items() if k in counts)
    where = "Over all locations: " if int(np.count_nonzero(plan.current.sizes)) > 1 else ""
    return Stat("Changes", f"{len(plan.changes):,}", where + made)


def what_if(study: Study, outcome: Outcome) -> str:
    """The headline for a what-if: what its shelves would earn against the current ones."""
    if outcome.unchanged:
        return "Edit the shelf below to see what it would earn"
    if not quotable(study, outcome):
        return "This history cannot show what these shelves would earn"
    likely = (
        "should" if outcome.gain.high < 0 or outcome.assessment.verdict == "supported" else "may"
    )
    history, extra = study.history, outcome.gain.reward - outcome.gain.current_reward
    return (
        f"These shelves {likely} earn {formats.money(abs(extra), history.currency)} "
        f"{'more' if extra >= 0 else 'less'} {reward(study)} a {history.period_length}"
    )


def quotable(study: Study, outcome: Outcome) -> bool:
    """Whether a what-if's figures may be shown, which needs a sound fit and a believable gain.

    A what-if that loses money fails the test for a gain, yet the loss is worth knowing.
    """
    sound = study.fits["lines"].assessment.verdict != "unsupported"
    return outcome.unchanged or (sound and UNBELIEVABLE not in outcome.assessment.checks)


def reward_figure(study: Study, label: str, outcome: Outcome) -> Stat:
    """The expected reward of one set of shelves, as a key figure to stand beside others."""
    gain = outcome.gain
    if not quotable(study, outcome):
        return Stat(label, "Not supported", "This history cannot say")
    low, middle, high = (
        formats.money_whole(amount, study.history.currency)
        for amount in (gain.reward_low, gain.reward, gain.reward_high)
    )
    spread = f"90% interval: {low} to {high}"
    if outcome.unchanged:
        return Stat(label, middle, spread)
    change = f"{formats.percent(gain.gain, signed=True)} ({formats.interval(gain.low, gain.high)})"
    return Stat(label, middle, f"{change}", spread)


def binding_rules(plan: Plan) -> str:
    binding = plan.rule_effects[plan.rule_effects["binds"]]
    if binding.empty:
        return "No rule holds this plan back"
    costliest = binding.loc[binding["worth"].idxmax(), "rule"]
    if len(binding) == 1:
        return f"One rule holds this plan back: “{costliest}”"
    return f"{len(binding)} rules hold this plan back, most of all “{costliest}”"
