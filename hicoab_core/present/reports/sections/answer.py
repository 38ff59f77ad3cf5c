"""What to do first, and the plan's verdict with the reasons for it."""

from dataclasses import replace

from hicoab_core.evidence.fit import Fit
from hicoab_core.present.reports.findings import Finding, Parts, Point, ReportTable
from hicoab_core.present.sentences import plan as plan_words
from hicoab_core.present.sentences import to_do as words
from hicoab_core.review.findings import LEADING
from hicoab_core.study.study import Study


def parts(study: Study, advised: Study, fit: Fit) -> Parts:
    """Yield the list that `advised` gives, the study's plan if it is another, and the checks."""
    plan, review = advised.plan, advised.review()
    assessment = fit.assessment if plan is None else plan.assessment
    verdict, *checks = Point.of_checks(assessment)
    # A free plan has no decisions to rank, so it speaks for itself.
    if free := plan is not None and not plan.spec.practical:
        yield from _summary(advised, "")
    if advised.to_do:
        steps = ReportTable(words.table(advised), name="What to do", note=words.basis(advised))
        first = replace(steps, rows=steps.rows.head(words.MOST_LISTED))
        yield Finding(words.headline(advised), steps.note, words.key_figures(advised), table=first)
        yield steps
    elif not free:
        points = tuple(Point(each.next_step, each.sentence) for each in review.leading)
        points = points if len(points) == LEADING else (*points, verdict, checks[0])
        yield Finding(words.headline(advised), words.best_test(advised), points=points)
    passed = f"{sum(check.status == 'pass' for check in checks)} of {len(checks)} checks passed"
    title = f"The verdict is “{assessment.verdict}”: {passed}"
    yield Finding(title, verdict.text, points=tuple(checks))
    if study.recipe != advised.recipe:
        yield from _summary(study, "This is another plan, under the study's own aim and rules. ")


def _summary(study: Study, preface: str) -> Parts:
    if plan := study.plan:
        told = plan_words.headline(study, plan), preface + plan_words.scope(study, plan)
        points = Point.of_checks(plan.assessment)[:3]
        yield Finding(*told, plan_words.key_figures(study, plan), points=points)
