"""Where a study stands, in one sentence and four figures."""

from hicoab_core.present import formats
from hicoab_core.present.sentences import fit as fit_words
from hicoab_core.present.sentences import plan as plan_words
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.present.sentences.verdict import MEANINGS
from hicoab_core.study.study import Study

NOTHING_CLEAR = "Nothing in these sales stands out from their usual ups and downs"


def headline(study: Study) -> str:
    """The study's latest finding: its plan's, or else its fit's."""
    if study.plan is not None:
        return plan_words.headline(study, study.plan)
    if study.fit is None:
        return "The sales are read, and ready to fit"
    return fit_words.headline(study, study.fit)


def scope(study: Study) -> str:
    """The study's name, size and dates in one sentence."""
    history = study.history
    first, last = (formats.period_phrase(history, at) for at in (0, history.period_count - 1))
    return (
        f"{history.name}: {formats.count(len(history.products), 'product')} in "
        f"{formats.count(len(history.locations), 'location')}, from {first} to {last}."
    )


def key_figures(study: Study) -> tuple[Stat, ...]:
    if study.fit is None:
        return ()
    miss, _, patterns, verdict = fit_words.key_figures(study, study.fit)
    plan = study.plan
    if plan is None:
        return miss, patterns, verdict
    gain, reward, *_ = plan_words.key_figures(study, plan)
    checks = plan.assessment.checks
    passed = f"{sum(check.status == 'pass' for check in checks)} of {len(checks)} checks passed"
    verdict = Stat("Verdict", plan.verdict.capitalize(), passed, MEANINGS[plan.verdict])
    if plan.verdict == "unsupported":
        return verdict, miss, patterns
    return gain, reward, verdict, miss
