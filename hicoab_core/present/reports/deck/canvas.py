"""Text, panels and tables on a slide. Lengths are in points."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pptx.dml.color import RGBColor
from pptx.enum.shapes import MSO_SHAPE
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from hicoab_core.present import text
from hicoab_core.present.theme import INK, RULE

LINE_SPACING = 1.2
CELL_PADDING = 5
GUTTER = 14
# Text is measured as in the wide sans-serif that stands in for Arial where that is missing.
_NARROW, _WIDE = " .,:;!/'’()[]-fijlrtI", "mwMW%@…+−×"
_EMU_PER_POINT = 12_700
# PowerPoint's id for "No Style, No Grid".
_PLAIN_TABLE_STYLE = "{2D5ABB26-0587-4C30-8999-92F81FD0307C}"


@dataclass(frozen=True)
class Area:
    left: float
    top: float
    width: float
    height: float

    def lengths(self) -> tuple[int, int, int, int]:
        """Left, top, width and height in English Metric Units, as python-pptx takes them."""
        left, top, width, height = (round(_EMU_PER_POINT * side) for side in vars(self).values())
        return left, top, width, height

    def split(self, height: float, gap: float = 0) -> tuple["Area", "Area"]:
        """A strip off the top, and what is left below it."""
        rest = replace(self, top=self.top + height + gap, height=self.height - height - gap)
        return replace(self, height=height), rest

    def beside(self, width: float, gap: float) -> tuple["Area", "Area"]:
        """A strip off the left, and what is left beside it."""
        rest = replace(self, left=self.left + width + gap, width=self.width - width - gap)
        return replace(self, width=width), rest

    def columns(self, count: int, gap: float) -> list["Area"]:
        width = (self.width - gap * (count - 1)) / count
        return [
            replace(self, left=self.left + at * (width + gap), width=width) for at in range(count)
        ]


@dataclass(frozen=True)
class Words:
    """A paragraph in one style."""

    text: str
    size: float = 13
    bold: bool = False
    colour: str = INK
    align: PP_ALIGN = PP_ALIGN.LEFT

    @property
    def width(self) -> float:
        return self._width_of(self.text)

    def height(self, width: float) -> float:
        """The estimated height of the paragraph when it is wrapped to `width`."""
        lines, used = 1, 0.0
        for word in self.text.split():
            length = self._width_of(word)
            if used and used + length > width:
                lines, used = lines + 1, 0.0
            broken, used = divmod(used + length, width)
            lines += int(broken)
            used += self._width_of(" ")
        return lines * self.size * LINE_SPACING

    def _width_of(self, characters: str) -> float:
        """The width of some text, overestimated a little, as only a viewer can measure it."""
        return sum(map(_ems, characters)) * self.size * (1.14 if self.bold else 1)

    def fitted(self, width: float, height: float, smallest: float) -> "Words":
        """The paragraph made to fit a box: in type down to `smallest`, and then shortened."""
        words = self
        while words.height(width) > height and len(words.text) > 8:
            if words.size > smallest:
                words = replace(words, size=words.size - 1)
            else:
                words = replace(words, text=text.shorten(self.text, len(words.text) * 9 // 10))
        return words


def _ems(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF":
        return 1.0
    if character in _NARROW:
        return 0.35
    return 0.95 if character in _WIDE else 0.7 if character.isupper() else 0.64


def rgb(colour: str) -> RGBColor:
    """The colour "#rrggbb", or how "rgba(r,g,b,a)" looks on white."""
    if colour.startswith("#"):
        return RGBColor(*bytes.fromhex(colour[1:]))
    *channels, opacity = map(float, colour.removeprefix("rgba(").removesuffix(")").split(","))
    return RGBColor(*(round(255 + (channel - 255) * opacity) for channel in channels))


def paint(fill: Any, colour: str) -> None:
    fill.solid()
    fill.fore_color.rgb = rgb(colour)


def write(frame: Any, paragraphs: Sequence[Words]) -> None:
    """Put paragraphs into a python-pptx text frame."""
    frame.word_wrap = True
    for at, words in enumerate(paragraphs):
        paragraph = frame.add_paragraph() if at else frame.paragraphs[0]
        paragraph.alignment = words.align
        run = paragraph.add_run()
        # An empty cell would take the default size, and stretch its row.
        run.text = text.printable(words.text) or " "
        run.font.size, run.font.bold = Pt(words.size), words.bold
        run.font.color.rgb = rgb(words.colour)


def text_box(slide: Any, area: Area, *paragraphs: Words) -> None:
    frame = slide.shapes.add_textbox(*area.lengths()).text_frame
    frame.margin_left = frame.margin_right = frame.margin_top = frame.margin_bottom = 0
    write(frame, paragraphs)


def panel(slide: Any, area: Area, colour: str, *paragraphs: Words, middle: bool = False) -> None:
    """Add a filled rectangle with text, at its top or, with `middle`, centred vertically."""
    shape = slide.shapes.add_shape(MSO_SHAPE.RECTANGLE, *area.lengths())
    paint(shape.fill, colour)
    shape.line.fill.background()
    frame = shape.text_frame
    frame.margin_left = frame.margin_right = Pt(14)
    frame.margin_top = frame.margin_bottom = Pt(0 if middle else 11)
    frame.vertical_anchor = MSO_ANCHOR.MIDDLE if middle else MSO_ANCHOR.TOP
    write(frame, paragraphs)


def row_height(row: Sequence[Words], widths: Sequence[float]) -> float:
    pairs = zip(row, widths, strict=True)
    return max(words.height(width - GUTTER) for words, width in pairs) + 2 * CELL_PADDING


def grid(
    slide: Any, area: Area, rows: Sequence[Sequence[Words]], widths: Sequence[float], padding: float
) -> None:
    """A native table with a rule under each row."""
    table = slide.shapes.add_table(len(rows), len(widths), *area.lengths()).table
    table._tbl.tblPr[0].text = _PLAIN_TABLE_STYLE
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt(width)
    for line, row in zip(table.rows, rows, strict=True):
        line.height = Pt(row_height(row, widths) + 2 * (padding - CELL_PADDING))
        for cell, words in zip(line.cells, row, strict=True):
            cell.margin_left, cell.margin_right = 0, Pt(GUTTER)
            cell.margin_top = cell.margin_bottom = Pt(padding)
            write(cell.text_frame, [words])
            rule = f'<a:solidFill><a:srgbClr val="{rgb(RULE)}"/></a:solidFill>'
            cell._tc.tcPr.insert(0, parse_xml(f'<a:lnB {nsdecls("a")} w="9525">{rule}</a:lnB>'))
