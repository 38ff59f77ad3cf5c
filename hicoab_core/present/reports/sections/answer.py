"""The answer, its verdict and the reasons for it."""

from hicoab_core.evidence.fit import Fit
from hicoab_core.evidence.verdict import Assessment
from hicoab_core.planning.results import Plan
from hicoab_core.present import formats
from hicoab_core.present.reports.findings import Finding, Parts, Point
from hicoab_core.present.sentences import decisions as decision_words
from hicoab_core.present.sentences import factors
from hicoab_core.present.sentences import fit as fit_words
from hicoab_core.present.sentences import plan as plan_words
from hicoab_core.present.sentences.verdict import worst_first
from hicoab_core.present.tables.plan import product_worths
from hicoab_core.study.study import Study

_FIRST_MOVES = 3


def parts(study: Study, fit: Fit) -> Parts:
    plan = study.plan
    assessment = fit.assessment if plan is None else plan.assessment
    drivers = Point("What drives sales", factors.summary(study))
    if plan is None:
        title, figures = fit_words.headline(study, fit), fit_words.key_figures(study, fit)
        stats = figures.forecast_miss, figures.error_rate, figures.patterns
        yield Finding(title, stats=stats, verdict=assessment.verdict, points=(drivers,))
    else:
        lead = "How well it predicts" if fit.method == "lines" else "The paper's method"
        accuracy = Point(lead, fit_words.headline(study, fit) + ".")
        # A practical plan's first slide is for its decisions. The rest have slides of their own.
        context = () if plan.decisions else (drivers, accuracy)
        yield Finding(
            plan_words.headline(study, plan),
            plan_words.scope(study, plan),
            plan_words.key_figures(study, plan),
            assessment.verdict,
            points=(*_first_moves(study, plan), *_main_doubt(assessment), *context),
        )
    yield _reasons(assessment)


def _main_doubt(assessment: Assessment) -> list[Point]:
    doubts = [check for check in worst_first(assessment) if check.status != "pass"]
    return [Point("The main doubt", f"{c.question} {c.finding} {c.advice}") for c in doubts[:1]]


def _first_moves(study: Study, plan: Plan) -> list[Point]:
    """The plan's few best decisions or, for a free plan, its few best changes."""
    if plan.decisions:
        lead = "Decision" if plan.verdict == "supported" else "Idea to test"
        first = (
            decision_words.sentence(study.history, plan, d) for d in plan.decisions[:_FIRST_MOVES]
        )
        return [
            Point(f"{lead} {number}", f"{words}.") for number, words in enumerate(first, start=1)
        ]
    if plan.changes.empty or plan.verdict == "unsupported":
        return []
    moves = product_worths(study, plan).nlargest(_FIRST_MOVES).index
    return [Point("Where to start", "; ".join(moves) + ".")]


def _reasons(assessment: Assessment) -> Finding:
    checks = worst_first(assessment)
    passed = sum(check.status == "pass" for check in checks)
    return Finding(
        f"The verdict is “{assessment.verdict}”: {passed} of "
        f"{formats.count(len(checks), 'check')} passed",
        points=tuple(
            Point(check.question, f"{check.finding} {check.advice}".strip(), check.status)
            for check in checks
        ),
    )
