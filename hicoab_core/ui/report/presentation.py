"""The story on the screen, one finding at a time, with nothing to set."""

from typing import Any

import plotly.graph_objects as go
import streamlit as st

from hicoab_core.present import text
from hicoab_core.present.reports.findings import Finding, Story
from hicoab_core.ui import widgets

# In the address, so that a refresh in the middle of a meeting keeps the place.
_SLIDE = "slide"
_CHART_FONT = 16
# Sent only while presenting: a standing `html:has()` rule would slow the drawing of every chart.
_PROJECTOR = """<style>
html { font-size: clamp(16px, 1.12vw, 28px) !important; }
[data-testid="stSidebar"], [data-testid="stHeader"] { display: none !important; }
[data-testid="stMainBlockContainer"] { padding: 1.5rem 3rem 1rem !important; }
</style>"""


def is_showing() -> bool:
    return _SLIDE in st.query_params


def show(story: Story) -> None:
    st.html(_PROJECTOR)
    slides = story.slides
    asked = st.query_params[_SLIDE]
    number = min(max(int(asked), 1), len(slides)) if asked.isdecimal() and len(asked) < 5 else 1
    section, finding = slides[number - 1]
    with st.container(
        horizontal=True, vertical_alignment="center", gap="small", key="presentation"
    ):
        place = f"{text.markdown(story.title)} · {number} of {len(slides)}"
        st.markdown(f":primary[**{section}**] · :gray[{place}]", width="stretch")
        for label, key, target in (("Back", "Left", number - 1), ("Next", "Right", number + 1)):
            look: dict[str, Any] = {"shortcut": key, "disabled": not 1 <= target <= len(slides)}
            st.button(label, on_click=go_to, args=(target,), type="tertiary", **look)
        st.button("Close", on_click=st.query_params.clear, type="tertiary", shortcut="Esc")
    _finding(finding)


def go_to(number: int) -> None:
    st.query_params[_SLIDE] = str(number)


def _finding(finding: Finding) -> None:
    widgets.answer(finding.title, *finding.stats, detail=finding.detail)
    if finding.figures:
        columns = st.columns(len(finding.figures), gap="large")
        for column, figure in zip(columns, finding.figures, strict=True):
            title, subtitle = map(text.chart, finding.captions(figure))
            captions = {"text": title, "subtitle_text": subtitle}
            large = _enlarged(figure, crowded=bool(finding.stats or finding.table))
            with column:
                widgets.chart(large.update_layout(title=captions))
    if finding.table:
        widgets.text_table(finding.table.shown())
    for point in finding.points:
        lead, words = st.columns([2, 3], gap="medium")
        mark = widgets.MARKS[point.status] if point.status else ""
        lead.markdown(f"{mark} **{text.markdown(point.lead)}**")
        words.markdown(text.markdown(point.text))


def _enlarged(figure: go.Figure, crowded: bool) -> go.Figure:
    """A copy to be read from across a room."""
    height = figure.layout.height * (1 if crowded else 1.25)
    large = go.Figure(figure).update_layout(
        height=height, font_size=_CHART_FONT, legend_font_size=_CHART_FONT
    )
    sizes = {"tickfont_size": _CHART_FONT, "title_font_size": _CHART_FONT}
    return large.update_xaxes(**sizes).update_yaxes(**sizes)
