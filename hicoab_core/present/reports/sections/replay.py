"""The replay against history."""

from dataclasses import replace

import pandas as pd

from hicoab_core.present import formats
from hicoab_core.present.figures import replay as figures
from hicoab_core.present.gain_sources import GainSources, location_groupings
from hicoab_core.present.reports.findings import Finding, NumberKind, Parts, Point, ReportTable
from hicoab_core.present.sentences import backdating, real_changes
from hicoab_core.present.sentences import replay as words
from hicoab_core.replay.backdating import Backdated
from hicoab_core.replay.results import Replay, band
from hicoab_core.study.study import Study


def parts(study: Study) -> Parts:
    if study.backdated is not None:
        yield from _backdated(study, study.backdated)
    if study.replay is not None:
        yield from _replayed(study, study.replay)
    if study.real_changes is not None:
        headline, detail, stats = real_changes.answer(study, study.real_changes)
        table = ReportTable(real_changes.table(study, study.real_changes)) if stats else None
        yield Finding(headline, detail, stats, table=table)


def _backdated(study: Study, found: Backdated) -> Parts:
    told = backdating.headline(study, found), backdating.caveat(found)
    stats, sources = backdating.key_figures(study, found), backdating.gain_sources(study, found)
    if sources is None:
        yield Finding(*told, stats, points=Point.of_checks(found.assessment)[:3])
    else:
        yield from _sources(Finding(*told, stats), sources, "Had we done this")


def _sources(finding: Finding, sources: GainSources, sheet: str) -> Parts:
    grouping = next(location_groupings(sources.study), None)
    by_group = [sources.by_group(*grouping)] if grouping else []
    yield replace(finding, figures=(sources.by_month(), *by_group))
    table = sources.table(grouping)
    kinds: dict[str, NumberKind] = dict.fromkeys(table.select_dtypes("number"), "money")
    yield ReportTable(table, kinds, sources.study.history.currency, sheet, sources.note)


def _replayed(study: Study, replay: Replay) -> Parts:
    title, verdict = words.headline(study, replay), replay.assessment.verdict
    stats, caveat = words.key_figures(study, replay), words.caveat(replay)
    if verdict == "unsupported":
        yield Finding(title, caveat, stats, points=Point.of_checks(replay.assessment)[:3])
    else:
        told = f"{words.against_the_plan(study, replay)} {caveat}".strip()
        yield Finding(title, told, stats, figures=(figures.cumulative_gain(study, replay),))
        if replay.exploring.any():
            yield Finding.charted(figures.exploration(study, replay))
        yield Finding.charted(figures.regret(study, replay))
    if sources := words.gain_sources(study, replay):
        finding = Finding.charted(sources.by_month())
        yield from _sources(finding, sources, "Replay by month")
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
