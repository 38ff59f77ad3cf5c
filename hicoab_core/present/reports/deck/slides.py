"""A slide for each finding, titled with it."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from functools import partial
from io import BytesIO
from typing import Any

from pptx.enum.shapes import PP_PLACEHOLDER
from pptx.enum.text import PP_ALIGN
from pptx.util import Pt

from hicoab_core.evidence.verdict import Verdict
from hicoab_core.present import text, theme
from hicoab_core.present.reports.deck import master
from hicoab_core.present.reports.deck.canvas import Area, Words, panel, text_box, write
from hicoab_core.present.reports.deck.charts import add_chart
from hicoab_core.present.reports.deck.rows import SlideRows
from hicoab_core.present.reports.findings import VERDICT_STATUS, Finding, Story
from hicoab_core.present.reports.palette import CAUTION, MUTED, PANEL, RULE, WHITE
from hicoab_core.present.sentences.verdict import MEANINGS

NewSlide = Callable[[str], tuple[Any, Area]]
"""Adds a slide with the given title, and returns it with the room left under the title."""

_GAP = 14
_STAT_WIDTH, _STAT_HEIGHT = 215, 104
_VERDICT_HEIGHT = 40


def slide_deck(story: Story) -> bytes:
    deck = master.empty_deck(story.title)
    _cover(deck, story)
    for section, finding in story.main:
        _show(finding, partial(_titled_slide, deck, story, section))
    if story.appendix:
        _cover(deck, replace(story, title="Appendix", scope="The detail behind each finding"))
    for section, finding in story.appendix:
        _show(finding, partial(_titled_slide, deck, story, section))
    file = BytesIO()
    deck.save(file)
    return file.getvalue()


def _cover(deck: Any, story: Story) -> None:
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


def _titled_slide(deck: Any, story: Story, section: str, title: str) -> tuple[Any, Area]:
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


def _show(finding: Finding, new_slide: NewSlide) -> None:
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
    if finding.verdict:
        strip, room = room.split(_VERDICT_HEIGHT, _GAP)
        _verdict(slide, strip, finding.verdict)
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


def _stats(slide: Any, room: Area, finding: Finding) -> Area:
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
            Words(stat.value, size, bold=True).fitted(inside, 1.2 * size, 18),
            Words(stat.note, 12, colour=MUTED).fitted(inside, 29, 10),
            middle=bool(finding.figures),
        )
    return room


def _verdict(slide: Any, strip: Area, verdict: Verdict) -> None:
    colour = theme.STATUS_COLOURS[VERDICT_STATUS[verdict]]
    badge, rest = strip.beside(190, 0)
    name = Words(f"Verdict: {verdict}", 15, bold=True, colour=WHITE, align=PP_ALIGN.CENTER)
    panel(slide, badge, colour, name, middle=True)
    panel(slide, rest, theme.translucent(colour, 0.1), Words(MEANINGS[verdict], 15), middle=True)


def _figures(slide: Any, room: Area, finding: Finding) -> None:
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
