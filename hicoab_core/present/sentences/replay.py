"""What a replay shows, in words."""

from collections.abc import Sequence

from hicoab_core.planning.rules import PlanSpec, Rules
from hicoab_core.present import formats
from hicoab_core.present.gain_sources import GainSources
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.replay.results import Replay, periods_in_a_month
from hicoab_core.study.study import Study


def headline(study: Study, replay: Replay) -> str:
    """Say what HiCCAB earned. An unsupported gain is never quoted."""
    if replay.assessment.verdict == "unsupported":
        return "This history cannot show what HiCCAB would have earned"
    weak_gain = replay.assessment.verdict == "weak" and round(replay.gain, 3) > 0
    doubt = ", but the evidence is weak" if weak_gain else ""
    return f"In simulation, HiCCAB earns {comparison(study, replay)}{doubt}"


def comparison(study: Study, replay: Replay) -> str:
    words = formats.more_or_less(replay.gain, replay.aim or study.recipe.reward)
    return f"{words} {'than' if '%' in words else 'as'} history"


def caveat(replay: Replay) -> str:
    unsupported = replay.assessment.verdict == "unsupported"
    advice = "" if unsupported else " For next period's gain, quote the plan."
    return f"{replay.label}. It shows how well HiCCAB learns, and is not a forecast.{advice}"


def against_the_plan(study: Study, replay: Replay) -> str:
    """Say why the replay's gain is not the plan's. Empty unless both can be quoted."""
    plan, length = study.plan, study.history.period_length
    if plan is None or replay.aim is None:
        return ""
    if "unsupported" in (plan.verdict, replay.assessment.verdict):
        return ""
    planned = f"The plan's {formats.percent(plan.gain.gain, signed=True)}"
    if replay.spec is None or replay.rules is None:
        return (
            f"{planned} cannot be compared with this replay, which was saved by an earlier "
            "version: under practical rules its decisions lapsed as your shelves changed."
            if plan.spec.practical
            else ""
        )
    if _rules(plan.spec) != _rules(replay.rules):
        return f"{planned} is under other rules than this replay: it has {_rules(plan.spec)}."
    count, practical = len(replay.periods), replay.rules.practical
    span = replay.spec.review_interval(length) if practical else periods_in_a_month(length)
    first, last = (
        formats.percent(replay.gain_without_exploring(steps), signed=True)
        for steps in (slice(span), slice(-span, None))
    )
    chosen = "one round of decisions" if practical else "one set of shelves"
    course = f"{first} in its first month and {last} in its last"
    if practical:
        rounds = formats.count(-(-count // span), "round")
        course = f"{first} from its first round, and {last} after {rounds} had built on each other"
    learning = f"the replay averages {formats.count(count, length)} of learning from fewer sales"
    return (
        f"{planned} is {chosen} for the coming {length}, whereas {learning}"
        f"{f': {course}' if count > span else ''}."
    )


def run_names(study: Study, runs: Sequence[Replay]) -> list[str]:
    """Name each run by its number and by the settings in which the runs differ."""
    settings = [_settings(study, run) for run in runs]
    shared = set.intersection(*map(set, settings))
    differing = (", ".join(each for each in own if each not in shared) for own in settings)
    return [f"Run {n}: {words}".removesuffix(": ") for n, words in enumerate(differing, start=1)]


def _rules(rules: PlanSpec) -> str:
    if not rules.practical:
        return "no limit on decisions"
    decisions = formats.count(rules.decisions, "decision")
    return f"{decisions} and price moves of up to {rules.largest_move:.0%}"


def _settings(study: Study, run: Replay) -> list[str]:
    spec, rules, length = run.spec, run.rules, study.history.period_length
    assert spec is not None and rules is not None
    explored = int(run.exploring.sum())
    words = [
        f"exploring in {formats.count(explored, length)}" if explored else "no exploring",
        f"over {formats.count(len(run.periods), length)}",
        f"refits every {formats.count(run.refit_every, length)}",
        f"seed {spec.seed}",
        formats.count(spec.trials, "trial"),
    ]
    if explored and spec.noise == "isotropic":
        words.append(f"variance {spec.variance:g}")
    if rules.rules != Rules():
        own = sum(value != getattr(Rules(), name) for name, value in vars(rules.rules).items())
        words.append(formats.count(own, "shelf rule"))
    if not rules.practical:
        return [_rules(rules), *words]
    return [
        formats.count(rules.decisions, "decision"),
        f"reviews every {formats.count(spec.review_interval(length), length)}",
        f"price steps to {rules.largest_move:.0%}",
        f"tries {formats.count(min(spec.tries, rules.decisions), 'change')}",
        *words,
    ]


def quoted_gain(replay: Replay) -> str:
    if replay.assessment.verdict == "unsupported":
        return "Not supported"
    return formats.percent(replay.gain, signed=True)


def key_figures(study: Study, replay: Replay) -> tuple[Stat, ...]:
    history = study.history
    period, currency = history.period_length, history.currency
    trials = formats.count(replay.trials, "trial")
    length = Stat(
        "Replayed",
        formats.count(len(replay.periods), period),
        f"{trials}; explored in {formats.count(int(replay.exploring.sum()), period)}",
        "Each trial meets different luck. When exploring, HiCCAB varies its choice to learn.",
    )
    if replay.assessment.verdict == "unsupported":
        return Stat("Simulated gain", "Not supported", "See the reasons below"), length
    spread = f"{formats.interval(replay.gain_low, replay.gain_high)} across trials"
    extra = formats.money(replay.gain * abs(replay.historical.sum()), currency, signed=True)
    gain = Stat(
        "Simulated gain",
        formats.percent(replay.gain, signed=True),
        f"{extra}; {spread if replay.trials > 1 else 'one trial'}",
        "The average over trials, with their 5th to 95th percentile.",
    )
    ceiling = Stat(
        "Ceiling",
        formats.percent(replay.ceiling_curve[-1], signed=True),
        "Knowing everything at the start",
        "The gain of a clairvoyant who knew the fitted model from the start, averaged over trials.",
    )
    if replay.unconstrained is not None:
        ceiling = Stat(
            "With no rules",
            quoted_gain(replay.unconstrained),
            f"Any shelf and price, every {period}",
            "The same learner, free to change every shelf and price in every period, within the "
            "prices on record. Few shops could keep up with it.",
        )
    beside = gain_sources(study, replay)
    other = beside.other_measure() if beside else ()
    return gain, *other, ceiling, length


def gain_sources(study: Study, replay: Replay) -> GainSources | None:
    """Return the gain's parts, unless it is not to be quoted or the replay is too old."""
    if replay.cells.empty or replay.assessment.verdict == "unsupported":
        return None
    return GainSources(study, replay.cells, replay.aim or study.recipe.reward, replay.label)
