"""Which promotions paid, and the changes to the calendar."""

from hicoab_core.present import text
from hicoab_core.present.figures.promotions import waterfall
from hicoab_core.present.reports.findings import Finding, Parts, Point, ReportTable
from hicoab_core.present.sentences import promotions as words
from hicoab_core.present.tables.promotions import event_table
from hicoab_core.study.study import Study


def parts(study: Study) -> Parts:
    if "lines" not in study.fits or study.promotion_ledger.assessment.verdict == "unsupported":
        return
    ledger, currency = study.promotion_ledger, study.history.currency
    notes = text.without_flags(" ".join(words.notes(ledger)))
    figures = words.key_figures(ledger, ledger.last_year)
    yield Finding(
        words.headline(ledger),
        notes,
        tuple(figures),
        figures=(waterfall(ledger.last_year, currency),),
    )
    points = [Point("Lesson", lesson) for lesson in words.lessons(ledger)]
    points += [Point("Stop", " ".join(stop)) for stop in words.stop_list(ledger)[:5]]
    if study.saved_calendar and len(due := study.saved_calendar.earned(ledger)):
        points.insert(0, Point("Promised and earned", words.earned(study.history, due)))
    yield Finding("What pays, and what to stop", words.funding_effect(ledger), points=tuple(points))
    calendar = study.calendar()
    told = (" ".join(words.change_words(calendar, change)) for change in calendar.changes)
    points = [Point(f"{number}.", sentence) for number, sentence in enumerate(told, start=1)]
    figures = words.calendar_figures(calendar)
    yield Finding(
        words.calendar_headline(calendar),
        "",
        tuple(figures),
        calendar.verdict,
        points=tuple(points),
    )
    yield ReportTable(
        event_table(ledger, ledger.rows), currency=currency, name="Promotions", note=notes
    )
