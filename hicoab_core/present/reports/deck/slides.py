"""A slide for each finding, titled with it."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from io import BytesIO
from typing import Any

import numpy as np
from pptx.enum.shapes import PP_PLACEHOLDER
from pptx.enum.text import PP_ALIGN
from pptx.util import Pt

from hicoab_core.present import text, theme
from hicoab_core.present.reports import findings
from hicoab_core.present.reports.deck import master
from hicoab_core.present.reports.deck.canvas import (
    CELL_PADDING,
    GUTTER,
    Area,
    Words,
    grid,
    panel,
    row_height,
    text_box,
    write,
)
from hicoab_core.present.reports.deck.charts import add_chart
from hicoab_core.present.theme import CAUTION, INK, MUTED, PANEL, RULE, WHITE

_SIZES = (16, 15, 14, 13, 12, 11)
_MOST_EXTRA_PADDING = 16
# Rows do not divide evenly, so only this share of each further slide is counted on.
_FILLED = 0.6
NewSlide = Callable[[str], tuple[Any, Area]]
"""Adds a slide with the given title, and returns it with the room left under the title."""

_GAP = 14
_STAT_WIDTH, _STAT_HEIGHT = 215, 104


@dataclass(frozen=True)
class SlideRows:
    """The cells of a table on a slide, with the width of each column in points.

    `heading` is empty or one row, which is repeated on each slide that the body runs to.
    """

    heading: list[list[Words]]
    body: list[list[Words]]
    widths: list[float]

    @classmethod
    def fitted(
        cls, content: findings.ReportTable | tuple[findings.Point, ...], room: Area
    ) -> "SlideRows":
        """The content in the largest type that takes no more slides than the smallest."""
        lay_out: Any = _table if isinstance(content, findings.ReportTable) else _points
        options: list[SlideRows] = [lay_out(content, room.width, size) for size in _SIZES]
        further = options[-1].height // max(room.height, 1)
        most = room.height * (1 + _FILLED * further)
        return next((rows for rows in options if rows.height <= most), options[-1])

    @property
    def height(self) -> float:
        return sum(row_height(row, self.widths) for row in self.heading + self.body)

    def split(self, height: float, at_least: int) -> tuple["SlideRows", "SlideRows"]:
        """The rows for a slide with `height` to spare, and the rest. Slides share them evenly."""
        heights = np.array([row_height(row, self.widths) for row in self.heading + self.body])
        ends, share = heights.cumsum(), self.height / np.ceil(self.height / max(height, 1))
        fitting = (ends <= height) & (ends - heights < share)
        count = max(int(fitting.sum()) - len(self.heading), at_least)
        return replace(self, body=self.body[:count]), replace(self, body=self.body[count:])

    def draw(self, slide: Any, room: Area) -> float:
        """Draw the rows at the top of `room`, and return the height that they take."""
        rows = self.heading + self.body
        # Spare room goes to the rows, so that a short table does not huddle at the top.
        extra = np.clip((room.height - self.height) / len(rows) / 2, 0, _MOST_EXTRA_PADDING)
        grid(slide, room, rows, self.widths, CELL_PADDING + extra)
        return self.height + 2 * extra * len(rows)


def _table(table: findings.ReportTable, width: float, size: float) -> SlideRows:
    shown = table.shown()
    aligns = [PP_ALIGN.RIGHT if name in table.kinds else PP_ALIGN.LEFT for name in shown]
    rows = [
        [
            Words(text.shorten(cell, 240), size, bold=at == 0, align=align)
            for cell, align in zip(row, aligns, strict=True)
        ]
        for at, row in enumerate([shown.columns, *shown.to_numpy()])
    ]
    needed = np.array([[words.width for words in row] for row in rows]).max(axis=0) + GUTTER + 8
    # Only the widest columns give way.
    while needed.sum() > width:
        needed = np.minimum(needed, 0.97 * needed.max())
    widths = needed + (width - needed.sum()) / len(needed)
    return SlideRows(rows[:1], rows[1:], widths.tolist())


def _points(points: tuple[findings.Point, ...], width: float, size: float) -> SlideRows:
    rows = []
    for point in points:
        colour = theme.STATUS_COLOURS[point.status] if point.status else INK
        lead = Words(text.shorten(point.lead, 240), size, bold=True, colour=colour)
        rows.append([lead, Words(text.shorten(point.text, 1500), size)])
    leads = min(max(lead.width for lead, _ in rows) + GUTTER + 4, 0.42 * width)
    return SlideRows([], rows, [leads, width - leads])


def slide_deck(story: findings.Story) -> bytes:
    deck = master.empty_deck(story.title)
    _cover(deck, story)
    for section, finding in story.slides:
        _show(finding, partial(_titled_slide, deck, story, section))
    file = BytesIO()
    deck.save(file)
    return file.getvalue()


def _cover(deck: Any, story: findings.Story) -> None:
    slide = deck.slides.add_slide(deck.slide_layouts.get_by_name(master.COVER))
    top, below = master.COVER_TITLE, master.COVER_SCOPE
    title = Words(story.title, 42, bold=True, colour=WHITE).fitted(top.width, top.height, 24)
    scope = Words(story.scope, 18, colour=RULE).fitted(below.width, below.height, 13)
    write(slide.shapes.title.text_frame, [title])
    write(slide.placeholders[1].text_frame, [scope])
    panel(slide, Area(top.left, 296, 72, 4), theme.ACCENT)
    if story.caution:
        mark = Words(story.caution, 14, bold=True, colour=WHITE)
        panel(slide, Area(top.left, 440, mark.width + 36, 32), CAUTION, mark, middle=True)


def _titled_slide(deck: Any, story: findings.Story, section: str, title: str) -> tuple[Any, Area]:
    """A new slide, and the room under its title."""
    layout = deck.slide_layouts.get_by_name(master.TITLE_ONLY)
    slide = deck.slides.add_slide(layout)
    place = master.TITLE
    words = Words(title, master.TITLE_SIZE, bold=True).fitted(place.width, place.height, 17)
    slide.shapes.title.text = text.printable(words.text)
    slide.shapes.title.text_frame.paragraphs[0].runs[0].font.size = Pt(words.size)
    text_box(slide, master.KICKER, Words(section.upper(), 11, bold=True, colour=theme.ACCENT))
    if story.caution:
        mark = Words(story.caution, 11, bold=True, colour=CAUTION, align=PP_ALIGN.RIGHT)
        text_box(slide, master.CAUTION_MARK, mark)
    footer = Words(story.title, 10, colour=theme.HISTORY)
    text_box(slide, master.FOOTER, footer.fitted(master.FOOTER.width, master.FOOTER.height, 10))
    _add_number(slide, layout)
    top = place.top + words.height(place.width) + 8
    return slide, replace(master.BODY, top=top, height=master.BODY.top + master.BODY.height - top)


def _add_number(slide: Any, layout: Any) -> None:
    # A slide shows its layout's number only if it has a copy of the placeholder.
    for shape in layout.placeholders:
        if shape.placeholder_format.type == PP_PLACEHOLDER.SLIDE_NUMBER:
            copy = deepcopy(shape.element)
            copy.nvSpPr.cNvPr.id = 1 + max(each.shape_id for each in slide.shapes)
            slide.shapes[-1].element.addnext(copy)


def _show(finding: findings.Finding, new_slide: NewSlide) -> None:
    """Lay a finding out from top to bottom. Rows that do not fit go on to further slides."""
    slide, room = new_slide(finding.title)
    if finding.detail:
        words = Words(finding.detail, 15, colour=MUTED).fitted(room.width, 56, 12)
        strip, room = room.split(words.height(room.width), _GAP)
        text_box(slide, strip, words)
    else:
        _, room = room.split(6)
    if finding.stats:
        room = _stats(slide, room, finding)
    lists = [content for content in (finding.table, finding.points) if content]
    if finding.figures:
        # The charts take all the height that the lists do not need, and at least half.
        half = replace(room, height=room.height / 2)
        below = min(sum(SlideRows.fitted(each, half).height + _GAP for each in lists), half.height)
        strip, room = room.split(room.height - below)
        _figures(slide, strip, finding)
    for content in lists:
        here, rest = SlideRows.fitted(content, room).split(room.height, at_least=0)
        while True:
            if here.body:
                _, room = room.split(here.draw(slide, room), _GAP)
            if not rest.body:
                break
            slide, room = new_slide(f"{finding.title} (continued)")
            here, rest = rest.split(room.height, at_least=1)


def _stats(slide: Any, room: Area, finding: findings.Finding) -> Area:
    """Draw the key figures as cards, and return the room that is left.

    They go across the top or, to leave a chart its height, down the side.
    """
    count = len(finding.stats)
    if finding.figures:
        strip, room = room.beside(_STAT_WIDTH, 2 * _GAP)
        step = min((strip.height + 8) / count, _STAT_HEIGHT)
        cards = [replace(strip, top=strip.top + at * step, height=step - 8) for at in range(count)]
    else:
        strip, room = room.split(_STAT_HEIGHT, _GAP)
        cards = strip.columns(count, 12)
    for card, stat in zip(cards, finding.stats, strict=True):
        inside, size = card.width - 30, 22 if finding.figures else 30
        panel(
            slide,
            card,
            PANEL,
            Words(stat.label, 13, colour=MUTED).fitted(inside, 16, 10),
            Words(stat.value, size, bold=True).fitted(inside, 1.2 * size, 14),
            Words(stat.note, 12, colour=MUTED).fitted(inside, 29, 10),
            middle=bool(finding.figures),
        )
    return room


def _figures(slide: Any, room: Area, finding: findings.Finding) -> None:
    places = room.columns(len(finding.figures), 28)
    width, captions = places[0].width, []
    for figure in finding.figures:
        title, subtitle = finding.captions(figure)
        both = Words(title, 14, bold=True).fitted(width, 34, 12), Words(subtitle, 12, colour=MUTED)
        captions.append([words for words in both if words.text])
    height = max(sum(words.height(width) for words in caption) for caption in captions)
    for place, caption, figure in zip(places, captions, finding.figures, strict=True):
        strip, rest = place.split(height, 2)
        if caption:
            text_box(slide, strip, *caption)
        add_chart(slide, rest, figure)
