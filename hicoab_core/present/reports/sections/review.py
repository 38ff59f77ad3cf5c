"""What happened in the shop."""

from hicoab_core.present.figures.review import figure
from hicoab_core.present.reports.findings import Finding, Parts, Point
from hicoab_core.study.study import Study


def parts(study: Study) -> Parts:
    """Yield each finding with its chart. A lesser one with a single bar is left as a note."""
    for found in study.review().findings:
        chart, points = figure(found, study.history.currency), (Point("Next", found.next_step),)
        drawn = found in study.review().leading or (found.exhibit and len(found.exhibit.table) > 1)
        charts = (chart,) if chart and drawn else ()
        yield Finding(found.sentence.removesuffix("."), found.detail, (), charts, points=points)
