"""The parts of a story. All text is plain: each output escapes it in its own way."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import pandas as pd
import plotly.graph_objects as go

from hicoab_core.evidence.verdict import Assessment, Status, Verdict
from hicoab_core.present import formats, theme
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.present.sentences.verdict import MEANINGS, worst_first

NumberKind = Literal["money", "price", "percent", "gain", "decimal", "count"]

_STATUS_WORDS: dict[Status, str] = {"pass": "Passed", "warn": "Doubt", "fail": "Failed"}
_VERDICT_STATUS: dict[Verdict, Status] = {
    "supported": "pass",
    "weak": "warn",
    "unsupported": "fail",
}


@dataclass(frozen=True)
class Point:
    """A few words in bold, in the colour of any `status`, and what there is to say about them."""

    lead: str
    text: str
    status: Status | None = None

    @classmethod
    def of_verdict(cls, verdict: Verdict) -> "Point":
        return cls(f"Verdict: {verdict}", MEANINGS[verdict], _VERDICT_STATUS[verdict])

    @classmethod
    def of_checks(cls, assessment: Assessment) -> tuple["Point", ...]:
        """The verdict, and then each check behind it, the doubts first."""
        return cls.of_verdict(assessment.verdict), *(
            cls(f"{_STATUS_WORDS[c.status]}: {c.question}", f"{c.finding} {c.advice}", c.status)
            for c in worst_first(assessment)
        )


@dataclass(frozen=True, eq=False)
class ReportTable:
    """A table for a slide, a page or a sheet, whose numbers are still numbers.

    `kinds` says what each numeric column holds. `name` and `note` head it in a workbook.
    """

    rows: pd.DataFrame
    kinds: dict[str, NumberKind] = field(default_factory=dict)
    currency: str = ""
    name: str = ""
    note: str = ""
    price_format: str = "%.2f"

    def shown(self) -> pd.DataFrame:
        """Every cell as text. Counts and decimals are written alike."""
        writers: dict[NumberKind | None, Callable[[Any], str]] = {
            None: str,
            "percent": formats.percent,
            "gain": partial(formats.percent, signed=True),
            "price": lambda price: (
                formats.currency_prefix(self.currency) + self.price_format % price
            ),
            "money": partial(formats.money, currency=self.currency),
        }
        cells = {
            name: column.map(writers.get(self.kinds.get(str(name)), formats.number), "ignore")
            for name, column in self.rows.items()
        }
        return pd.DataFrame(cells, dtype=object).fillna(formats.MISSING)


@dataclass(frozen=True, eq=False)
class Finding:
    """One slide's worth: a title that states it, and the evidence, in the order of the fields."""

    title: str
    detail: str = ""
    stats: tuple[Stat, ...] = ()
    figures: tuple[go.Figure, ...] = ()
    table: ReportTable | None = None
    points: tuple[Point, ...] = ()

    @classmethod
    def charted(cls, *figures: go.Figure) -> "Finding":
        """The finding that the first figure's title states."""
        return cls(*theme.titles(figures[0]), figures=figures)

    @property
    def slight(self) -> bool:
        return not (self.stats or self.figures or self.table or len(self.points) > 1)

    def captions(self, figure: go.Figure) -> tuple[str, str]:
        """A figure's title and subtitle, where they do not repeat the finding's own."""
        title, subtitle = theme.titles(figure)
        return "" if title == self.title else title, "" if subtitle == self.detail else subtitle


Parts = Iterator[Finding | ReportTable]


@dataclass(frozen=True, eq=False)
class Section:
    """One part of a story: its findings, and `sheets` with their tables in full.

    In a deck, the first `leading` findings come before the appendix, and the rest go in it.
    """

    name: str
    findings: tuple[Finding, ...]
    sheets: tuple[ReportTable, ...]
    leading: int

    @classmethod
    def of(cls, name: str, parts: Parts, leading: int = 1) -> "Section":
        told = list(parts)
        findings = tuple(part for part in told if isinstance(part, Finding))
        return cls(name, findings, tuple(p for p in told if isinstance(p, ReportTable)), leading)


@dataclass(frozen=True, eq=False)
class Story:
    """A whole report, in no particular format. `caution` is on every page, slide and sheet."""

    title: str
    scope: str
    caution: str
    sections: tuple[Section, ...]

    @property
    def slides(self) -> list[tuple[str, Finding]]:
        """The findings for a meeting and then the rest, each with its section's name.

        Those too slight for a slide join the last one if that is all words, or else share one.
        """
        main, appendix, notes = [], [], []
        for section in self.sections:
            whole = [each for each in section.findings if not each.slight]
            main += [(section.name, each) for each in whole[: section.leading]]
            appendix += [(f"Appendix: {section.name}", each) for each in whole[section.leading :]]
            for each in (each for each in section.findings if each.slight):
                words = " ".join([each.detail, *(point.text for point in each.points)])
                notes.append(Point(each.title, words))
        if notes:
            has_room = appendix and not appendix[-1][1].figures
            name, last = appendix.pop() if has_room else ("Appendix", Finding("Notes"))
            appendix.append((name, replace(last, points=(*notes, *last.points))))
        return main + appendix
