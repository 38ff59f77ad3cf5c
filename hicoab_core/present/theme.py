"""One look for every chart.

Backgrounds are transparent and colours are mid-toned, so that the same figure reads on a light
page, a dark page and paper. Blue against orange is safe for the common kinds of colour blindness.
"""

import plotly.graph_objects as go

from hicoab_core.present import text

ACCENT = "#2f7be5"
HISTORY = "#8a93a3"
NEGATIVE = "#e07b1a"
CEILING = "#17a589"
CATEGORICAL = (ACCENT, NEGATIVE, CEILING, "#cc79a7", "#56b4e9", "#c9a400", "#8465d6", HISTORY)
STATUS_COLOURS = {"pass": "#12866f", "warn": "#b7791f", "fail": "#c8442c"}
# Slides and sheets are always on white.
INK = "#182233"
MUTED = "#566174"
RULE = "#dde2ea"
PANEL = "#f4f6fa"
WHITE = "#ffffff"
CAUTION = "#6b3fc0"
FONT = '"Source Sans", "Segoe UI", system-ui, sans-serif'

PLOTLY_CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": [
        "toImage",
        "select2d",
        "lasso2d",
        "autoScale2d",
        "zoomIn2d",
        "zoomOut2d",
    ],
}


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


_CLEAR = "rgba(0,0,0,0)"
_AXIS = {
    "automargin": True,
    "separatethousands": True,
    "labelalias": {"+0%": "0%"},
    "gridcolor": translucent(HISTORY, 0.18),
    "zerolinecolor": translucent(HISTORY, 0.6),
}


def figure(
    title: str, subtitle: str = "", x: str = "", y: str = "", height: int = 360
) -> go.Figure:
    """An empty chart. The title states its finding; all four texts are plain."""
    return go.Figure(
        layout={
            "template": {"layout": {"font": {"family": FONT, "size": 13}}},
            "title": {
                "text": text.chart(title),
                "subtitle": {"text": text.chart(subtitle)},
                "x": 0,
            },
            "height": height,
            "colorway": CATEGORICAL,
            "paper_bgcolor": _CLEAR,
            "plot_bgcolor": _CLEAR,
            "margin": {"l": 8, "r": 16, "t": 96, "b": 8},
            "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
            "xaxis": {**_AXIS, "showgrid": False, "title": _axis_title(x)},
            "yaxis": {**_AXIS, "title": _axis_title(y)},
        }
    )


def _axis_title(words: str) -> dict[str, object]:
    return {"text": text.chart(words) or None, "standoff": 16, "font": {"size": 13}}


def titles(chart: go.Figure) -> tuple[str, str]:
    """A chart's title and subtitle as plain text."""
    title = chart.layout.title
    return text.from_chart(title.text or ""), text.from_chart(title.subtitle.text or "")


def untitled(chart: go.Figure) -> go.Figure:
    """A copy for pages that set the title as text, which wraps where Plotly's would be clipped."""
    bare = go.Figure(chart)
    bare.layout.title = {"text": ""}
    bare.layout.margin.t = 28 if len(chart.data) > 1 else 12
    return bare
