"""What a replay shows, in words."""

from collections.abc import Sequence
from dataclasses import asdict

from hicoab_core.present import formats
from hicoab_core.present.gain_sources import GainSources
from hicoab_core.present.sentences.comparison import settings_in_words
from hicoab_core.present.sentences.plan import margin_basis
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.replay.results import Replay
from hicoab_core.study.study import Study

# Real changes to a range or its prices earn a few per cent. A gain above this comes from many
# steps that each trust the model, often on a thin margin, so it is never put in a title.
LARGEST_HEADLINE = 0.25


def headline(study: Study, replay: Replay) -> str:
    """Say what HiCCAB earned. An unsupported gain is never quoted."""
    if replay.assessment.verdict == "unsupported":
        return "This history cannot show what HiCCAB would have earned"
    weak_gain = replay.assessment.verdict == "weak" and round(replay.gain, 3) > 0
    doubt = ", but the evidence is weak" if weak_gain else ""
    if replay.gain > LARGEST_HEADLINE:
        doubt = ", but a real shop should expect much less"
    return f"In simulation, HiCCAB earns {comparison(study, replay)}{doubt}"


def comparison(study: Study, replay: Replay) -> str:
    reward = replay.aim or study.recipe.reward
    if replay.gain > LARGEST_HEADLINE:
        return f"more {reward} than history"
    words = formats.more_or_less(replay.gain, reward)
    return f"{words} {'than' if '%' in words else 'as'} history"


def caveat(replay: Replay) -> str:
    unsupported = replay.assessment.verdict == "unsupported"
    advice = "" if unsupported else " For next period's gain, quote the plan."
    return f"{replay.label}. It shows how well HiCCAB learns, and is not a forecast.{advice}"


def against_the_plan(study: Study, replay: Replay) -> str:
    """Say why the replay's gain is not the plan's. Empty unless both can be quoted."""
    plan, spec, length = study.plan, replay.spec, study.history.period_length
    if not (plan and replay.aim) or "unsupported" in (plan.verdict, replay.assessment.verdict):
        return ""
    planned = f"The plan's {formats.percent(plan.gain.gain, signed=True)}"
    if spec is None:
        return f"{planned} may not match this replay, which an earlier version made. Run it again."
    if spec.applied_to(plan.spec) != plan.spec:
        return f"{planned} is under the Plan page's rules, and this replay is under others."
    chosen, every = "set of shelves", 1
    if plan.spec.practical:
        chosen, every = "round of decisions", spec.review_interval(length)
    first = formats.percent(replay.gain_in(slice(every)), signed=True)
    rest = formats.percent(replay.gain_in(slice(every, None)), signed=True)
    later = (len(replay.periods) - 1) // every
    ending = f", and {later} more that built on it averaged {rest}" if later else ""
    return (
        f"{planned} is for one {chosen} in the coming {length}, whereas the replay starts earlier "
        f"and knows less: its first {chosen} earned {first}{ending}."
    )


def run_names(runs: Sequence[Replay]) -> list[str]:
    """Name each run by its number, its gain and the settings in which the runs differ."""
    tables = (asdict(run.spec) | asdict(run.rules) for run in runs if run.spec and run.rules)
    plain = {"True": "yes", "False": "no"}
    settings = [[f"{k}: {plain.get(v, v)}" for k, v in settings_in_words(t)] for t in tables]
    shared = set.intersection(*map(set, settings))
    differing = (", ".join(each for each in own if each not in shared) for own in settings)
    return [
        f"Run {number}, {quoted_gain(run).lower()} ({words})"
        for number, (run, words) in enumerate(zip(runs, differing, strict=True), start=1)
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
    if replay.aim == "profit":
        extra += f" {margin_basis(history, study.recipe.plan)}"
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
            "prices on record. It may undo your price cuts, and explores at a greater cost.",
        )
    beside = gain_sources(study, replay)
    other = beside.other_measure() if beside else ()
    return gain, *other, ceiling, length


def gain_sources(study: Study, replay: Replay) -> GainSources | None:
    """Return the gain's parts, unless it is not to be quoted or the replay is too old."""
    if replay.cells.empty or replay.assessment.verdict == "unsupported":
        return None
    return GainSources(study, replay.cells, replay.aim or study.recipe.reward, replay.label)
