"""What to do first, and the plan's verdict with the reasons for it."""

from dataclasses import replace

from hicoab_core.evidence.fit import Fit
from hicoab_core.present.reports.findings import Finding, Parts, Point, ReportTable
from hicoab_core.present.sentences import plan as plan_words
from hicoab_core.present.sentences import to_do as words
from hicoab_core.study.study import Study


def parts(study: Study, fit: Fit) -> Parts:
    plan = study.plan
    assessment = fit.assessment if plan is None else plan.assessment
    verdict, *checks = Point.of_checks(assessment)
    # A free plan has no decisions to rank, so it speaks for itself.
    if plan and not plan.spec.practical:
        told = plan_words.headline(study, plan), plan_words.scope(study, plan)
        yield Finding(*told, plan_words.key_figures(study, plan), points=(verdict, checks[0]))
    if study.to_do:
        steps = ReportTable(words.table(study), name="What to do", note=words.basis(study))
        first = replace(steps, rows=steps.rows.head(words.MOST_LISTED))
        yield Finding(words.headline(study), steps.note, words.key_figures(study), table=first)
        yield steps
    elif not plan or plan.spec.practical:
        found = (Point(each.sentence, each.next_step) for each in study.review().leading)
        yield Finding(
            words.headline(study), words.best_test(study), points=(*found, verdict, checks[0])
        )
    passed = f"{sum(check.status == 'pass' for check in checks)} of {len(checks)} checks passed"
    yield Finding(
        f"The verdict is “{assessment.verdict}”: {passed}", verdict.text, points=tuple(checks)
    )
