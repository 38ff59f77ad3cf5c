"""The replay against history."""

import pandas as pd

from hicoab_core.bandit.replay import Replay, band
from hicoab_core.present import formats
from hicoab_core.present.figures import replay as figures
from hicoab_core.present.reports.findings import Finding, NumberKind, Parts, Point, ReportTable
from hicoab_core.present.sentences import replay as words
from hicoab_core.study.study import Study


def parts(study: Study) -> Parts:
    replay = study.replay
    if replay is None:
        return
    title, verdict = words.headline(study, replay), replay.assessment.verdict
    stats, caveat = words.key_figures(study, replay), words.caveat(replay)
    if verdict == "unsupported":
        failed = (check for check in replay.assessment.checks if check.status == "fail")
        reasons = tuple(Point(check.question, check.finding, check.status) for check in failed)
        yield Finding(title, caveat, stats, verdict, points=reasons)
    else:
        yield Finding(title, caveat, stats, figures=(figures.cumulative_gain(study, replay),))
        yield Finding.charted(figures.regret(study, replay))
    yield _periods(study, replay)


def _periods(study: Study, replay: Replay) -> ReportTable:
    low, high = band(replay.gain_curves)
    money = {
        "History": replay.historical,
        "HiCCAB": replay.expected.mean(axis=0),
        "Clairvoyant": replay.clairvoyant,
        "HiCCAB's regret": replay.regret_curves.mean(axis=0),
        "History's regret": replay.historical_regret_curve,
    }
    gains = {
        "Cumulative gain": replay.gain_curves.mean(axis=0),
        "Gain, 5% of trials": low,
        "Gain, 95% of trials": high,
    }
    periods = formats.period_axis(study.history, replay.periods)
    kinds: dict[str, NumberKind] = {
        name: "gain" if name in gains else "money" for name in money | gains
    }
    return ReportTable(
        pd.DataFrame({"Period": periods, **money, **gains, "Exploring": replay.exploring}),
        kinds,
        study.history.currency,
        "Replay",
        f"{replay.label}; {formats.count(replay.trials, 'trial')}; regret is time-averaged. "
        f"Verdict: {replay.assessment.verdict}.",
    )
