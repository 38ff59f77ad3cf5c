"""What a replay shows, in words."""

from hicoab_core.present import formats
from hicoab_core.present.gain_sources import GainSources
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.replay.results import Replay
from hicoab_core.study.study import Study


def headline(study: Study, replay: Replay) -> str:
    """An unsupported gain is never quoted."""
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
    advice = "" if unsupported else " Quote the plan's gain instead."
    return f"{replay.label}. It shows how well HiCCAB learns, and is not a forecast.{advice}"


def key_figures(study: Study, replay: Replay) -> tuple[Stat, ...]:
    history = study.history
    period, currency = history.period_length, history.currency
    trials = formats.count(replay.trials, "trial")
    shortfall = Stat(
        f"Shortfall a {period}",
        formats.money(replay.regret, currency),
        f"History: {formats.money(replay.historical_regret, currency)}",
        f"Time-averaged regret: how far each {period} falls short of the best possible choice.",
    )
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
    beside = gain_sources(study, replay)
    other = beside.other_measure() if beside else ()
    return (gain, *other, ceiling, shortfall, length)[:4]


def gain_sources(study: Study, replay: Replay) -> GainSources | None:
    """None where the gain is not to be quoted, or the replay is too old to hold its parts."""
    if replay.cells.empty or replay.assessment.verdict == "unsupported":
        return None
    return GainSources(study, replay.cells, replay.aim or study.recipe.reward, replay.label)
