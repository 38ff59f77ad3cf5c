"""What happened in the shop, and the test that will show whether acting on it pays."""

from contextlib import suppress

from hicoab_core.errors import InputError
from hicoab_core.present.figures.review import figure
from hicoab_core.present.reports.findings import Finding, Parts, Point
from hicoab_core.present.sentences import shop_tests as words
from hicoab_core.shop_tests.proposals import drafted
from hicoab_core.shop_tests.record import ShopTestSpec
from hicoab_core.study.study import Study


def parts(study: Study) -> Parts:
    """Yield each finding with its chart. A lesser one with a single bar is left as a note."""
    for found in study.review().findings:
        chart, points = figure(found, study.history.currency), (Point("Next", found.next_step),)
        drawn = found in study.review().leading or (found.exhibit and len(found.exhibit.table) > 1)
        charts = (chart,) if chart and drawn else ()
        yield Finding(found.sentence.removesuffix("."), found.detail, (), charts, points=points)


def coming_test(study: Study) -> Parts:
    """Yield the test that is waiting for its sales, or else the one that would teach most."""
    history, test = study.history, study.shop_test
    # A test of an unsupported plan would be sized by a gain that must not be quoted.
    doubted = study.plan is not None and study.plan.verdict == "unsupported"
    with suppress(InputError):  # Some shops have nothing that can be tested.
        test = test or drafted(
            study.candidates(), ShopTestSpec(subject="prices" if doubted else None)
        )
    if test and test.readout is None:
        points = [Point("The test", words.design_detail(history, test))]
        points += [Point("Bear in mind", doubt) for doubt in words.design_doubts(history, test)]
        stats = words.design_figures(history, test)
        yield Finding(words.design_headline(history, test), stats=stats, points=tuple(points))
