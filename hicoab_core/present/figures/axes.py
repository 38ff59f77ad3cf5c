"""Axes, lines and bands that several charts share."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go
from numpy.typing import ArrayLike

from hicoab_core.present import theme
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.study import Study


def money_label(study: Study, what: str) -> str:
    """An axis title with the currency, where one is known."""
    currency = study.history.currency
    return f"{what} ({currency})" if currency else what


def timeline(history: SalesHistory, title: str, subtitle: str, y: str) -> go.Figure:
    """An empty chart over periods. Dates explain themselves; numbered periods get an axis title."""
    x = "" if history.first_number is None else history.period_length.capitalize()
    return theme.figure(title, subtitle, x=x, y=y).update_layout(hovermode="x unified")


def add_line(
    chart: go.Figure, x: ArrayLike, y: ArrayLike, name: str, colour: str, **style: Any
) -> None:
    line = {"color": colour, "width": 2.4}
    chart.add_scatter(x=x, y=y, name=name, mode="lines", line=line, **style)


def add_band(
    chart: go.Figure, x: ArrayLike, ends: Sequence[ArrayLike], shade: str, **style: Any
) -> None:
    """Shade between the low and the high of `ends`. Only the high can be in the legend."""
    look = {"x": x, "mode": "lines", "line_width": 0, "hoverinfo": "skip"} | style
    chart.add_scatter(y=ends[0], **look | {"name": "Low", "showlegend": False})
    chart.add_scatter(y=ends[1], fill="tonexty", fillcolor=shade, **look)
