"""What tests in the shops promised, and what they earned."""

from hicoab_core.present.figures import pilots as figures
from hicoab_core.present.reports.findings import Finding, Parts, Point, ReportTable
from hicoab_core.present.sentences import pilots as words
from hicoab_core.present.tables.pilots import ledger
from hicoab_core.study.study import Study


def parts(study: Study) -> Parts:
    history = study.history
    read = [pilot for pilot in study.pilots if pilot.readout is not None]
    if not read:
        return
    latest, readout = read[-1], read[-1].readout
    assert readout is not None
    table = ReportTable(
        ledger(history, study.pilots),
        {"Promised": "gain", "Measured": "gain", "Earned": "money"},
        history.currency,
        "Ledger",
        "Randomised tests in the shops. Earned is what the changes added while they were measured.",
    )
    yield Finding(
        words.ledger_headline(history, read),
        words.advice(history, latest, readout),
        words.result_figures(latest, readout),
        table=table,
        points=tuple(Point("Note", note) for note in readout.notes),
    )
    if readout.outcome != "not run":
        yield Finding.charted(figures.arms(history, latest, readout))
    yield table
