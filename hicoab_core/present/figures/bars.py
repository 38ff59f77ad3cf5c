"""Ranked bars that stay readable with hundreds of products or stores."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from hicoab_core.arrays import Floats, Ints
from hicoab_core.present import formats, text, theme

# The share of the axis left free beyond the bars, for the values written at their ends.
_ROOM_FOR_A_VALUE = 0.24


def ranked_bars(
    labels: Sequence[str],
    values: Floats,
    title: str,
    *,
    subtitle: str = "",
    x: str = "",
    shown_as: Callable[[float], str] = formats.number,
    limit: int = 14,
) -> go.Figure:
    """Horizontal bars, largest first. Beyond `limit`, only the top and the bottom are drawn."""
    kept = extremes(values, limit)
    if len(kept) < len(values):
        subtitle = f"{subtitle} Highest and lowest of {len(values):,}.".strip()
    heights = np.asarray(values)[kept]
    names = [labels[index] for index in kept]
    chart = theme.figure(title, subtitle, x=x, height=bar_height(len(kept)))
    written = [shown_as(value) for value in heights]
    tips = [text.chart(f"{name}: {value}") for name, value in zip(names, written, strict=True)]
    add_labelled_rows(chart, heights, written, hovertext=tips, hoverinfo="text")
    label_rows(chart, names)
    return chart.update_xaxes(showgrid=True)


def add_rows(chart: go.Figure, values: ArrayLike, **style: Any) -> None:
    """A bar in each of the rows that `label_rows` names."""
    chart.add_bar(x=values, y=np.arange(np.size(values)), orientation="h", **style)


def add_labelled_rows(
    chart: go.Figure, values: ArrayLike, labels: Iterable[str], **style: Any
) -> None:
    """As `add_rows`, with a label written at the end of each bar in place of a tooltip.

    Bars are coloured by their sign unless `style` says otherwise, and the axis leaves room for the
    labels of all the bars so far.
    """
    look = {"textposition": "outside", "cliponaxis": False, "hoverinfo": "skip"} | style
    look.setdefault("marker_color", sign_colours(values))
    add_rows(chart, values, text=list(map(text.chart, labels)), **look)
    ends = np.nan_to_num(np.concatenate([[0], *(bars.x for bars in chart.data)]))
    room = _ROOM_FOR_A_VALUE * np.ptp(ends) or 1
    start = ends.min() - room if ends.min() < 0 else 0
    chart.update_xaxes(range=[start, ends.max() + room], zeroline=True)


def add_columns(
    chart: go.Figure, labels: Sequence[str], values: ArrayLike, written: Iterable[str], **style: Any
) -> None:
    """Add an upright bar for each label, with the `written` value in its tooltip."""
    places = list(range(len(labels)))
    tips = [text.chart(f"{label}: {value}") for label, value in zip(labels, written, strict=True)]
    chart.add_bar(x=places, y=values, hovertext=tips, hoverinfo="text", **style)
    chart.update_xaxes(tickvals=places, ticktext=list(map(text.chart, labels)), zeroline=False)


def sign_colours(values: ArrayLike) -> list[str]:
    return np.where(np.greater_equal(values, 0), theme.ACCENT, theme.NEGATIVE).tolist()


def add_intervals(chart: go.Figure, name: str, values: Floats, colour: str | list[str]) -> None:
    """Add a bar with whiskers to each row. `values` (3, rows) is estimates, lows and highs.

    All three are fractions, and are shown as percentages.
    """
    middle, low, high = values
    whiskers = {"array": high - middle, "arrayminus": middle - low, "thickness": 1.5, "width": 3}
    hover = "%{x:.1%}<extra></extra>"
    add_rows(chart, middle, name=name, marker_color=colour, error_x=whiskers, hovertemplate=hover)
    chart.update_xaxes(tickformat="~%", showgrid=True, zeroline=True, rangemode="tozero")


def extremes(values: Floats, limit: int) -> Ints:
    """Positions from largest to smallest, less the middle where there are more than `limit`."""
    order = np.argsort(-np.asarray(values), kind="stable")
    if len(order) <= limit:
        return order
    return np.concatenate([order[: limit - limit // 2], order[len(order) - limit // 2 :]])


def label_rows(chart: go.Figure, labels: Sequence[str]) -> None:
    """Name rows 0, 1, … from the top. By position, so equal or numeric names stay apart."""
    chart.update_yaxes(
        tickvals=list(range(len(labels))),
        ticktext=[text.chart(text.shorten(label, 38)) for label in labels],
        range=[len(labels) - 0.5, -0.5],
        ticklabelstandoff=6,
        showgrid=False,
        zeroline=False,
    )


def bar_height(rows: int) -> int:
    return max(190, 80 + 26 * rows)
