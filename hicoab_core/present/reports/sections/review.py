"""What happened in the shop."""

from hicoab_core.present.figures.review import figure
from hicoab_core.present.reports.findings import Finding, Parts, Point
from hicoab_core.study.study import Study


def parts(study: Study) -> Parts:
    """Yield each finding but the tastes, told later. A lesser one with one bar has no chart."""
    for found in (each for each in study.review().findings if each.kind != "taste"):
        chart, points = figure(found, study.history.currency), (Point("Next", found.next_step),)
        drawn = found in study.review().leading or (found.exhibit and len(found.exhibit.table) > 1)
        charts = (chart,) if chart and drawn else ()
        yield Finding(found.sentence.removesuffix("."), found.detail, (), charts, points=points)
