"""A page's answer and verdict, as plain text and as JSON keys."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from hicoab_core.cli.console import wrapped
from hicoab_core.evidence.verdict import Assessment
from hicoab_core.present.sentences import fit as fit_words
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.present.sentences.verdict import MEANINGS, SIMULATED
from hicoab_core.study.study import Study

_MARKS = {"pass": "  ok    ", "warn": "  weak  ", "fail": "  FAIL  "}


@dataclass(frozen=True)
class Answer:
    text: str
    record: dict[str, Any]


def answer(
    study: Study, headline: str, stats: Sequence[Stat], assessment: Assessment, notes: Sequence[str]
) -> Answer:
    """A command's result with its verdict and every check."""
    verdict = [wrapped(f"Verdict: {assessment.verdict}. {MEANINGS[assessment.verdict]}")]
    verdict += [
        wrapped(f"{check.question} {check.finding} {check.advice}", _MARKS[check.status])
        for check in assessment.checks
    ]
    told = statement(study, [headline + "."], stats, notes, "\n".join(verdict))
    record = {"verdict": assessment.verdict, "checks": list(map(asdict, assessment.checks))}
    return Answer(told.text, record | told.record)


def statement(
    study: Study,
    sentences: Sequence[str],
    stats: Sequence[Stat],
    notes: Sequence[str],
    verdict: str = "",
) -> Answer:
    """A command's result as paragraphs, with the JSON keys that all results share."""
    figures = (
        f"  {stat.label}: {stat.value}" + (f" ({stat.note})" if stat.note else "") for stat in stats
    )
    paragraphs = [
        f"{SIMULATED}." if study.history.simulated else "",
        *map(wrapped, sentences),
        "\n".join(figures),
        verdict,
        "\n".join(wrapped(note, "Note: ") for note in notes),
    ]
    record = {"warnings": notes, "simulated": study.history.simulated}
    return Answer("\n\n".join(filter(None, paragraphs)), record)


def fit_answer(study: Study, notes: Sequence[str]) -> Answer:
    """How well the study's model predicts, with these `notes` before the fit's own."""
    fit = study.fits[study.recipe.method]
    stats = fit_words.key_figures(study, fit, count_factors=False)
    headline = fit_words.headline(study, fit)
    return answer(study, headline, stats, fit.assessment, [*notes, *fit.notes])
