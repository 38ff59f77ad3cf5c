"""Which promotions paid, and the changes to the calendar."""

from dataclasses import replace

import pandas as pd

from hicoab_core.present import text
from hicoab_core.present.figures.promotions import waterfall
from hicoab_core.present.reports.findings import Finding, Parts, Point, ReportTable
from hicoab_core.present.sentences import promotions as words
from hicoab_core.present.sentences.verdict import MEANINGS
from hicoab_core.present.tables.promotions import event_table
from hicoab_core.study.study import Study

_MOST_LISTED = 5


def parts(study: Study) -> Parts:
    if "lines" not in study.fits or study.promotion_ledger.assessment.verdict == "unsupported":
        return
    ledger, currency = study.promotion_ledger, study.history.currency
    notes, calendar = text.without_flags(" ".join(words.notes(ledger))), study.calendar()
    if changes := [words.change_words(calendar, change) for change in calendar.changes]:
        table = ReportTable(pd.DataFrame(changes, columns=["Change", "Profit"]), name="Calendar")
        title, stats = words.calendar_headline(calendar), tuple(words.calendar_figures(calendar))
        best = replace(table, rows=table.rows.head(_MOST_LISTED))
        yield from (Finding(title, MEANINGS[calendar.verdict], stats, table=best), table)
    stats = tuple(words.key_figures(ledger, ledger.last_year))
    yield Finding(words.headline(ledger), notes, stats, (waterfall(ledger.last_year, currency),))
    points = [Point("Lesson", lesson) for lesson in words.lessons(ledger)]
    points += [Point("Stop", " ".join(stop)) for stop in words.stop_list(ledger)[:_MOST_LISTED]]
    if study.saved_calendar and len(due := study.saved_calendar.earned(ledger)):
        points.insert(0, Point("Promised and earned", words.earned(study.history, due)))
    yield Finding("What pays, and what to stop", words.funding_effect(ledger), points=tuple(points))
    yield ReportTable(event_table(ledger, ledger.rows), {}, currency, "Promotions", notes)
