"""What tests in the shops promised and earned, and the test to run next."""

from contextlib import suppress

from hicoab_core.errors import InputError
from hicoab_core.present.figures import shop_tests as figures
from hicoab_core.present.reports.findings import Finding, Parts, Point, ReportTable
from hicoab_core.present.sentences import shop_tests as words
from hicoab_core.present.tables.shop_tests import ledger
from hicoab_core.shop_tests.proposals import drafted
from hicoab_core.shop_tests.record import ShopTestSpec
from hicoab_core.study.study import Study


def parts(study: Study) -> Parts:
    history = study.history
    read = [shop_test for shop_test in study.shop_tests if shop_test.readout is not None]
    if not read:
        return
    latest, readout, table = read[-1], read[-1].readout, ledger_table(study)
    assert readout is not None
    yield Finding(
        words.ledger_headline(history, read),
        words.advice(history, latest, readout),
        words.result_figures(history, latest, readout),
        table=table,
        points=(
            Point("What was tested", words.what_changes(latest)),
            *(Point("Note", note) for note in readout.notes),
        ),
    )
    if readout.outcome != "not run":
        yield Finding.charted(figures.found(history, latest, readout))
    yield table


def coming_test(study: Study) -> Parts:
    """Yield the test that is waiting for its sales, or else the one that would teach most."""
    history, test = study.history, study.shop_test
    # A test of an unsupported plan would be sized by a gain that must not be quoted.
    doubted = study.plan is not None and study.plan.verdict == "unsupported"
    spec = ShopTestSpec(design="best", subject="prices" if doubted else None)
    with suppress(InputError):  # Some shops have nothing that can be tested.
        test = test or drafted(study.candidates(), spec)
    if test and test.readout is None:
        points = [Point("The test", words.design_detail(history, test))]
        points += [Point("Bear in mind", doubt) for doubt in words.design_doubts(history, test)]
        stats = words.design_figures(history, test)
        yield Finding(words.design_headline(history, test), stats=stats, points=tuple(points))


def ledger_table(study: Study) -> ReportTable:
    return ReportTable(
        ledger(study.history, study.shop_tests),
        {"Promised": "gain", "Measured": "gain", "Earned": "money"},
        study.history.currency,
        "Ledger",
        "Randomised tests in the shops. Earned is what the changes added while they were measured.",
    )
