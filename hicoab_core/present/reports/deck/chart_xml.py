"""Chart features that python-pptx does not reach. Elements go in the order of the schema."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any

from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls, qn

from hicoab_core.present.reports.deck.canvas import rgb
from hicoab_core.present.reports.workbook import new_workbook, write_cell


def _element(name: str, inside: str = "", value: object = None) -> Any:
    attribute = "" if value is None else f' val="{value}"'
    return parse_xml(f"<c:{name} {nsdecls('c', 'a')}{attribute}>{inside}</c:{name}>")


def _solid(colour: str) -> str:
    return f'<a:solidFill><a:srgbClr val="{rgb(colour)}"/></a:solidFill>'


def keep_point_colours(series: Any) -> None:
    """Make bars below zero keep their colours.

    PowerPoint draws a bar below zero in white unless each point says otherwise.
    """
    for point in series._element.findall(qn("c:dPt")):
        point.insert(1, _element("invertIfNegative", value=0))


def add_error_bars(
    series: Any, above: Sequence[float], below: Sequence[float], colour: str
) -> None:
    def literal(values: Sequence[float]) -> str:
        points = "".join(f'<c:pt idx="{at}"><c:v>{v}</c:v></c:pt>' for at, v in enumerate(values))
        return f'<c:numLit><c:ptCount val="{len(values)}"/>{points}</c:numLit>'

    bars = (
        '<c:errBarType val="both"/><c:errValType val="cust"/><c:noEndCap val="0"/>'
        f"<c:plus>{literal(above)}</c:plus><c:minus>{literal(below)}</c:minus>"
        f'<c:spPr><a:ln w="12700">{_solid(colour)}</a:ln></c:spPr>'
    )
    series._element.find(qn("c:cat")).addprevious(_element("errBars", bars))


def skip_labels(axis: Any, step: int) -> None:
    offset = axis._element.find(qn("c:noMultiLvlLbl"))
    offset.addprevious(_element("tickLblSkip", value=step))


def describe(frame: Any, description: str) -> None:
    """Alternative text, for screen readers."""
    frame._element.xpath(".//p:cNvPr")[0].set("descr", description)


def cross_at_end(axis: Any) -> None:
    """Make the axis cross the other one at its far end."""
    axis._element.find(qn("c:crosses")).set("val", "max")


def keeping_text(data: Any) -> Any:
    """Return a chart's data, made to write its workbook with `write_cell`.

    python-pptx's own workbook would turn a product called "=1+1" into a formula.
    """

    @contextmanager
    def open_worksheet(file: BytesIO) -> Iterator[tuple[Any, Any]]:
        with new_workbook(file) as book:
            sheet = book.add_worksheet()
            sheet.add_write_handler(str, write_cell)
            yield book, sheet

    data._workbook_writer._open_worksheet = open_worksheet
    return data
