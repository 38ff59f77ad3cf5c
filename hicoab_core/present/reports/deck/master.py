"""An empty 16:9 deck whose master carries the look, so that slides added later match."""

import re
from datetime import UTC, datetime
from typing import Any

from pptx import Presentation
from pptx.enum.shapes import PP_PLACEHOLDER
from pptx.opc.constants import RELATIONSHIP_TYPE
from pptx.util import Pt

from hicoab_core.present import text, theme
from hicoab_core.present.reports.deck.canvas import Area, paint, rgb
from hicoab_core.present.theme import INK

COVER, CONTENT, TITLE_ONLY = "Title Slide", "Title and Content", "Title Only"

KICKER = Area(48, 26, 420, 14)
CAUTION_MARK = Area(492, 26, 420, 14)
TITLE = Area(48, 44, 864, 62)
BODY = Area(48, 112, 864, 388)
COVER_TITLE = Area(72, 130, 816, 150)
COVER_SCOPE = Area(72, 316, 816, 90)
FOOTER = Area(48, 510, 640, 16)
TITLE_SIZE = 25

_PLACES = {
    PP_PLACEHOLDER.TITLE: TITLE,
    PP_PLACEHOLDER.BODY: BODY,
    PP_PLACEHOLDER.FOOTER: FOOTER,
    PP_PLACEHOLDER.DATE: Area(700, 510, 140, 16),
    PP_PLACEHOLDER.SLIDE_NUMBER: Area(852, 510, 60, 16),
    PP_PLACEHOLDER.CENTER_TITLE: COVER_TITLE,
    PP_PLACEHOLDER.SUBTITLE: COVER_SCOPE,
}


def empty_deck(title: str) -> Any:
    deck = Presentation()
    deck.slide_width, deck.slide_height = Pt(960), Pt(540)
    del deck.element.sldSz.attrib["type"]
    for layout in list(deck.slide_layouts):
        if layout.name not in (COVER, CONTENT, TITLE_ONLY):
            deck.slide_layouts.remove(layout)
    cover = deck.slide_layouts.get_by_name(COVER)
    assert cover is not None
    paint(cover.background.fill, INK)
    for shape in (*deck.slide_master.placeholders, *list(cover.placeholders)[:2]):
        place = _PLACES[shape.placeholder_format.type]
        shape.left, shape.top, shape.width, shape.height = place.lengths()
        box = shape.text_frame._txBody.bodyPr
        box.attrib.update({"lIns": "0", "rIns": "0", "tIns": "0", "bIns": "0"})
        box.set("anchor", "b" if place is COVER_TITLE else "t")
    _set_type(deck.slide_master.element)
    _set_theme(deck.slide_master.part.part_related_by(RELATIONSHIP_TYPE.THEME))
    _describe(deck, title)
    return deck


def _set_type(master: Any) -> None:
    """Set the sizes and alignment of the master's title, body and footer text."""
    (title,) = master.xpath("p:txStyles/p:titleStyle/a:lvl1pPr")
    title.set("algn", "l")
    title[-1].attrib.update({"sz": str(100 * TITLE_SIZE), "b": "1"})
    for level, style in enumerate(master.xpath("p:txStyles/p:bodyStyle/*/a:defRPr")):
        style.set("sz", str(100 * max(18 - 2 * level, 12)))
    for style in master.xpath(".//p:sp//a:lstStyle/a:lvl1pPr/a:defRPr"):
        style.set("sz", "1000")
    master.xpath(".//p:sp[.//p:ph/@type='ftr']//a:lvl1pPr")[0].set("algn", "l")


def _set_theme(part: Any) -> None:
    """Put our font and colours in the theme's XML, for which python-pptx has no interface."""
    xml = part.blob.decode().replace('<a:latin typeface="Calibri"/>', '<a:latin typeface="Arial"/>')
    colours = {"dk1": INK} | {f"accent{n}": theme.CATEGORICAL[n - 1] for n in range(1, 7)}
    for name, colour in colours.items():
        swatch = f'<a:{name}><a:srgbClr val="{rgb(colour)}"/></a:{name}>'
        xml = re.sub(f"<a:{name}>.*?</a:{name}>", swatch, xml)
    flat = "<a:effectStyle><a:effectLst/></a:effectStyle>"
    part._blob = re.sub("<a:effectStyle>.*?</a:effectStyle>", flat, xml).encode()


def _describe(deck: Any, title: str) -> None:
    """Replace what the library's template says about itself."""
    about = deck.core_properties
    about.title = text.printable(title)[:255]
    about.author = about.last_modified_by = "HiCCAB"
    about.comments = ""
    about.created = about.modified = datetime.now(UTC)
    package = deck.part.package
    for key, link in list(package._rels.items()):
        if link.reltype == RELATIONSHIP_TYPE.THUMBNAIL:
            package.drop_rel(key)
