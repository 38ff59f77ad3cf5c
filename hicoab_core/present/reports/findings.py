"""The parts of a story. All text is plain: each output escapes it in its own way."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd
import plotly.graph_objects as go

from hicoab_core.evidence.verdict import Status, Verdict
from hicoab_core.present import formats, theme
from hicoab_core.present.sentences.stat import Stat

NumberKind = Literal["money", "price", "percent", "gain", "decimal", "count", "change"]

STATUS_WORDS: dict[Status, str] = {"pass": "Passed", "warn": "Doubt", "fail": "Failed"}
VERDICT_STATUS: dict[Verdict, Status] = {"supported": "pass", "weak": "warn", "unsupported": "fail"}


@dataclass(frozen=True)
class Point:
    """A few words in bold, and what there is to say about them."""

    lead: str
    text: str
    status: Status | None = None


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
        """Every cell as text."""
        return pd.DataFrame(
            {
                name: [self._cell(value, self.kinds.get(str(name))) for value in column]
                for name, column in self.rows.items()
            }
        )

    def _cell(self, value: object, kind: NumberKind | None) -> str:
        if pd.isna(value):
            return formats.MISSING
        if kind is None or not isinstance(value, int | float):
            return str(value)
        if kind in ("percent", "gain"):
            return formats.percent(value, signed=kind == "gain")
        if kind == "price":
            return formats.currency_prefix(self.currency) + self.price_format % value
        if kind == "money":
            return formats.money(value, self.currency)
        return f"{value:,.0f}" if kind == "count" else formats.number(value)


@dataclass(frozen=True, eq=False)
class Finding:
    """One slide's worth: a title that states it, and the evidence, in the order of the fields."""

    title: str
    detail: str = ""
    stats: tuple[Stat, ...] = ()
    verdict: Verdict | None = None
    figures: tuple[go.Figure, ...] = ()
    table: ReportTable | None = None
    points: tuple[Point, ...] = ()

    @classmethod
    def charted(cls, *figures: go.Figure) -> "Finding":
        """The finding that the first figure's title states."""
        return cls(*theme.titles(figures[0]), figures=figures)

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
    def main(self) -> list[tuple[str, Finding]]:
        """The findings for a meeting, each with its section's name."""
        return [(s.name, each) for s in self.sections for each in s.findings[: s.leading]]

    @property
    def appendix(self) -> list[tuple[str, Finding]]:
        rest = ((s.name, each) for s in self.sections for each in s.findings[s.leading :])
        return [(f"Appendix: {name}", finding) for name, finding in rest]
