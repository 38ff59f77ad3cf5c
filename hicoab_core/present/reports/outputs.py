"""The kinds of file that a story can be written as."""

from collections.abc import Callable
from dataclasses import dataclass

import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from hicoab_core.present import text, theme
from hicoab_core.present.reports.deck.slides import slide_deck
from hicoab_core.present.reports.findings import Story
from hicoab_core.present.reports.story import Brief, tell
from hicoab_core.present.reports.workbook import workbook
from hicoab_core.study.study import Study

_OFFICE = "application/vnd.openxmlformats-officedocument"


def web_page(story: Story) -> bytes:
    """The story as one HTML file that needs nothing else."""
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = templates.get_template("report.html")
    plotly = Markup(get_plotlyjs())
    page = template.render(story=story, theme=theme, figure_json=_figure_json, plotly=plotly)
    return page.encode(errors="replace")


def _figure_json(figure: go.Figure) -> Markup:
    return Markup(text.script_json(theme.untitled(figure).to_json()))


@dataclass(frozen=True)
class Output:
    """A file format for a story. `maps` says whether it can draw a map."""

    render: Callable[[Story], bytes]
    mime: str
    maps: bool = False

    def report(self, study: Study, brief: Brief, advised: Study | None = None) -> bytes:
        return self.render(tell(study, brief, self.maps, self.render is workbook, advised))


OUTPUTS = {
    ".html": Output(web_page, "text/html", maps=True),
    ".pptx": Output(slide_deck, f"{_OFFICE}.presentationml.presentation"),
    ".xlsx": Output(workbook, f"{_OFFICE}.spreadsheetml.sheet"),
}
