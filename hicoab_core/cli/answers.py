"""A page's answer and verdict, as plain text and as JSON keys."""

import textwrap
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from hicoab_core.evidence.verdict import Assessment
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.present.sentences.verdict import MEANINGS, SIMULATED
from hicoab_core.study.study import Study

_MARKS = {"pass": "  ok    ", "warn": "  weak  ", "fail": "  FAIL  "}
_WIDTH = 79


@dataclass(frozen=True)
class Answer:
    text: str
    record: dict[str, Any]


def answer(
    study: Study, headline: str, stats: Sequence[Stat], assessment: Assessment, notes: Sequence[str]
) -> Answer:
    stats = [stat for stat in stats if stat.label != "Verdict"]
    paragraphs = [
        SIMULATED + "." if study.history.simulated else "",
        _wrapped(headline + "."),
        "\n".join(f"  {stat.label}: {stat.value}{_aside(stat.note)}" for stat in stats),
        _verdict(assessment),
        "\n".join(_wrapped(note, "Note: ") for note in notes),
    ]
    record = {
        "verdict": assessment.verdict,
        "checks": [asdict(check) for check in assessment.checks],
        "warnings": notes,
        "simulated": study.history.simulated,
    }
    return Answer("\n\n".join(filter(None, paragraphs)), record)


def _aside(note: str) -> str:
    return f" ({note})" if note else ""


def _verdict(assessment: Assessment) -> str:
    lines = [_wrapped(f"Verdict: {assessment.verdict}. {MEANINGS[assessment.verdict]}")]
    for check in assessment.checks:
        reason = f"{check.question} {check.finding} {check.advice}"
        lines.append(_wrapped(reason, _MARKS[check.status]))
    return "\n".join(lines)


def _wrapped(sentence: str, prefix: str = "") -> str:
    return textwrap.fill(
        sentence,
        _WIDTH,
        initial_indent=prefix,
        subsequent_indent=" " * len(prefix),
        break_long_words=False,
        break_on_hyphens=False,
    )
