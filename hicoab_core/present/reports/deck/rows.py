"""Tables and lists of points, set in the largest type that fits."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pptx.enum.text import PP_ALIGN

from hicoab_core.present import text, theme
from hicoab_core.present.reports.deck.canvas import (
    CELL_PADDING,
    GUTTER,
    Area,
    Words,
    grid,
    row_height,
)
from hicoab_core.present.reports.findings import STATUS_WORDS, Point, ReportTable

_SIZES = (16, 15, 14, 13, 12)
_MOST_EXTRA_PADDING = 6
_SPARE_WIDTH = 1.15


@dataclass(frozen=True)
class SlideRows:
    """The cells of a table on a slide, with the width of each column in points.

    `heading` is empty or one row, which is repeated on each slide that the body runs to.
    """

    heading: list[list[Words]]
    body: list[list[Words]]
    widths: list[float]

    @classmethod
    def fitted(cls, content: ReportTable | tuple[Point, ...], room: Area) -> "SlideRows":
        """The content in the largest type that fits `room` unwrapped, or else in the smallest."""
        for size in _SIZES:
            if isinstance(content, ReportTable):
                rows, wraps = _table(content, room.width, size)
            else:
                rows, wraps = _points(content, room.width, size), False
            if rows.height <= room.height and not wraps:
                break
        return rows

    @property
    def height(self) -> float:
        return sum(row_height(row, self.widths) for row in self.heading + self.body)

    def split(self, height: float, at_least: int) -> tuple["SlideRows", "SlideRows"]:
        """The rows that fit in `height`, and the rest. A last row is never left by itself."""
        ends = np.cumsum([row_height(row, self.widths) for row in self.heading + self.body])
        count = max(int((ends <= height).sum()) - len(self.heading), at_least)
        if count == len(self.body) - 1 and count > 2:
            count -= 1
        return replace(self, body=self.body[:count]), replace(self, body=self.body[count:])

    def draw(self, slide: Any, room: Area) -> float:
        """Draw the rows at the top of `room`, and return the height that they take."""
        rows = self.heading + self.body
        # Spare room goes to the rows, so that a short table does not huddle at the top.
        extra = np.clip((room.height - self.height) / len(rows) / 2, 0, _MOST_EXTRA_PADDING)
        grid(slide, room, rows, self.widths, CELL_PADDING + extra)
        return self.height + 2 * extra * len(rows)


def _table(table: ReportTable, width: float, size: float) -> tuple[SlideRows, bool]:
    """The rows, and whether any column is too narrow for its longest cell."""
    shown = table.shown()
    aligns = [PP_ALIGN.RIGHT if name in table.kinds else PP_ALIGN.LEFT for name in shown]
    rows = [
        [
            Words(text.shorten(cell, 240), size, bold=at == 0, align=align)
            for cell, align in zip(row, aligns, strict=True)
        ]
        for at, row in enumerate([shown.columns, *shown.to_numpy()])
    ]
    needed = np.array([[words.width for words in row] for row in rows]).max(axis=0) + GUTTER + 2
    wraps = bool(needed.sum() > width)
    # Only the widest columns give way. The rest keep some room, for a viewer with a wider font.
    needed *= _SPARE_WIDTH if wraps else 1
    while needed.sum() > width:
        needed = np.minimum(needed, 0.97 * needed.max())
    widths = needed + (width - needed.sum()) / len(needed)
    return SlideRows(rows[:1], rows[1:], widths.tolist()), wraps


def _points(points: tuple[Point, ...], width: float, size: float) -> SlideRows:
    rows = []
    for point in points:
        lead = Words(text.shorten(point.lead, 120), size, bold=True)
        row = [lead, Words(text.shorten(point.text, 1500), size)]
        if point.status:
            colour = theme.STATUS_COLOURS[point.status]
            row.insert(0, Words(STATUS_WORDS[point.status], size, bold=True, colour=colour))
        rows.append(row)
    fixed = [max(row[at].width for row in rows) + GUTTER + 4 for at in range(len(rows[0]) - 1)]
    fixed[-1] = min(fixed[-1], 0.38 * width)
    return SlideRows([], rows, [*fixed, width - sum(fixed)])
