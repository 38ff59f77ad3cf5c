"""What a plan or a scenario is expected to earn, in words. An unsupported gain is never quoted."""

from hicoab_core.demand.gain import Gain
from hicoab_core.present import formats, text
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.study.plan.live import NextAction
from hicoab_core.study.plan.results import Outcome, Plan
from hicoab_core.study.study import Study

BINDING = "A rule binds when the plan would be different, and better, without it."

_NO_DIFFERENCE = 0.0005
_CHANGE_WORDS = {"add": "added", "drop": "dropped", "reprice": "repriced", "promotion": "promoted"}
_INTERVAL_HELP = (
    "Against repeating the last period's shelves and prices. The interval allows for what the "
    "model is unsure of, and for the optimism of scoring a plan with the data that chose it."
)


def headline(study: Study, plan: Plan) -> str:
    if plan.changes.empty and study.fits["lines"].assessment.verdict != "unsupported":
        return "Within these rules, the current shelves are the best that HiCCAB can find"
    if plan.verdict == "unsupported":
        return "This history cannot show that changing the shelves would pay"
    if plan.verdict == "weak":
        return f"The plan may earn more {plan.reward}, but the evidence is too weak to say how much"
    return f"The plan should earn {comparison(study, plan.gain)}"


def comparison(study: Study, gain: Gain) -> str:
    reward = study.recipe.reward
    if abs(gain.gain) < _NO_DIFFERENCE:
        return f"the same {reward}"
    return f"{formats.percent(abs(gain.gain))} {'more' if gain.gain > 0 else 'less'} {reward}"


def scope(study: Study, plan: Plan) -> str:
    """Which period and locations the plan is for, and what it is compared with."""
    history = study.history
    places = int((plan.current.sizes > 0).sum())
    where = f", at {formats.count(places, 'location')}" if places > 1 else ""
    if where and plan.spec.rules.one_shelf:
        where += " with one shelf for all"
    borrowed = " Plans use the product-lines model." if study.recipe.method == "paper" else ""
    return (
        f"For {formats.period_phrase(history, plan.period)}{where}, against repeating the last "
        f"{history.period_length}'s shelves and prices.{borrowed}"
    )


def key_figures(study: Study, plan: Plan) -> tuple[Stat, ...]:
    currency, gain = study.history.currency, plan.gain
    counts = plan.changes["change"].value_counts()
    made = [f"{counts[kind]:,} {word}" for kind, word in _CHANGE_WORDS.items() if kind in counts]
    label = "Changes, over all locations" if (plan.current.sizes > 0).sum() > 1 else "Changes"
    changes = Stat(label, f"{len(plan.changes):,}", ", ".join(made))
    binding = Stat(
        "Rules that bind",
        f"{plan.rule_effects['binds'].sum()} of {len(plan.rule_effects)}",
        "Easier rules would earn more" if plan.rule_effects["binds"].any() else "",
        BINDING,
    )
    unchanged = formats.money(gain.current_reward, currency)
    current = Stat(f"{plan.reward.capitalize()} with no change", unchanged)
    if plan.changes.empty:
        return Stat("Changes", "None", "No change would earn enough to matter"), current
    if plan.verdict == "unsupported":
        return Stat("Expected gain", "Not supported", "See the verdict's reasons"), current
    expected = Stat(
        f"Expected {plan.reward}",
        formats.money(gain.reward, currency),
        f"{unchanged} with no change",
    )
    spread = f"90% interval: {formats.interval(gain.low, gain.high)}"
    headline = Stat(
        "Expected gain", formats.percent(gain.gain, signed=True), spread, _INTERVAL_HELP
    )
    if plan.verdict == "weak":
        span = " to ".join(map(formats.whole_percent, (gain.low, gain.high)))
        headline = Stat(
            "Possible gain", span, f"90% interval, around {headline.value}", _INTERVAL_HELP
        )
    return headline, expected, changes, binding


def what_if(study: Study, outcome: Outcome) -> str:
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
        f"{'more' if extra >= 0 else 'less'} {study.recipe.reward} a {history.period_length}"
    )


def quotable(study: Study, outcome: Outcome) -> bool:
    """A what-if that loses money fails the test for a gain, yet the loss is worth knowing."""
    return outcome.unchanged or study.fits["lines"].assessment.verdict != "unsupported"


def reward_figure(study: Study, label: str, outcome: Outcome) -> Stat:
    """One set of shelves, to stand beside others."""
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


def next_action(study: Study, plan: Plan, action: NextAction) -> tuple[str, str]:
    """What to run next, and why."""
    history = study.history
    period = formats.period_phrase(history, action.period)
    later = [formats.period_phrase(history, each) for each in action.later_explorations[:3]]
    ahead = f" Exploration periods to come: {text.listing(later)}." if later else ""
    if plan.verdict == "unsupported":
        ahead = f" This history does not support a gain, so treat it as an experiment.{ahead}"
    if not action.exploring:
        return (
            f"The next action is the plan for {period}",
            f"This is not an exploration period.{ahead}",
        )
    return (
        f"The next action, for {period}, is an exploration",
        "These shelves vary the plan at random, within your rules, so that the model learns what "
        f"history has not shown. They should earn {formats.money(action.cost, history.currency)} "
        f"less than the plan.{ahead}",
    )
