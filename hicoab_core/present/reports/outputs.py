"""The kinds of file that a story can be written as."""

from collections.abc import Callable
from dataclasses import dataclass

from hicoab_core.present.reports.deck.slides import slide_deck
from hicoab_core.present.reports.findings import Story
from hicoab_core.present.reports.story import Brief, tell
from hicoab_core.present.reports.web_page import web_page
from hicoab_core.present.reports.workbook import workbook
from hicoab_core.study.study import Study

_OFFICE = "application/vnd.openxmlformats-officedocument"


@dataclass(frozen=True)
class Output:
    """A file format for a story. `maps` says whether it can draw a map."""

    render: Callable[[Story], bytes]
    mime: str
    maps: bool = False

    def report(self, study: Study, brief: Brief) -> bytes:
        return self.render(tell(study, brief, self.maps, loadings=self.render is workbook))


OUTPUTS = {
    ".html": Output(web_page, "text/html", maps=True),
    ".pptx": Output(slide_deck, f"{_OFFICE}.presentationml.presentation"),
    ".xlsx": Output(workbook, f"{_OFFICE}.spreadsheetml.sheet"),
}
