"""A page's Plotly figure, redrawn from its own traces as a chart that PowerPoint can edit."""

import math
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from pptx.chart.data import CategoryChartData
from pptx.enum.chart import (
    XL_CHART_TYPE,
    XL_LABEL_POSITION,
    XL_LEGEND_POSITION,
    XL_MARKER_STYLE,
    XL_TICK_LABEL_POSITION,
    XL_TICK_MARK,
)
from pptx.enum.dml import MSO_LINE
from pptx.enum.text import PP_ALIGN
from pptx.util import Pt

from hicoab_core.arrays import Floats
from hicoab_core.present import text, theme
from hicoab_core.present.reports.deck import chart_xml
from hicoab_core.present.reports.deck.canvas import Area, Words, paint, rgb, write
from hicoab_core.present.theme import INK, MUTED, RULE

_FONT_SIZE = 11
_ROOM_FOR_A_DATE = 90
# An axis reaches this multiple of its longest bar where values are written at the bars' ends.
_ROOM_FOR_A_VALUE = 1.4


def add_chart(slide: Any, area: Area, figure: go.Figure) -> None:
    """Draw bars by label or period, or else lines over periods."""
    draw = _bars if all(trace.type == "bar" for trace in figure.data) else _lines
    draw(slide, area, figure)


def _placed(slide: Any, area: Area, kind: XL_CHART_TYPE, data: Any, figure: go.Figure) -> Any:
    """Add a chart of `data` to the slide, with the deck's font, a legend and alternative text."""
    frame = slide.shapes.add_chart(kind, *area.lengths(), chart_xml.keeping_text(data))
    chart_xml.describe(frame, text.printable(theme.titles(figure)[0]))
    chart = frame.chart
    chart.has_title = False
    chart.font.size, chart.font.color.rgb = Pt(_FONT_SIZE), rgb(MUTED)
    chart.has_legend = len(figure.data) > 1
    if chart.has_legend:
        chart.legend.position, chart.legend.include_in_layout = XL_LEGEND_POSITION.TOP, False
    return chart


def _numbers(values: Any) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in np.asarray(values, float).tolist()]


def _bars(slide: Any, area: Area, figure: go.Figure) -> None:
    layout, horizontal = figure.layout, figure.data[0].orientation == "h"
    names, amounts = (layout.yaxis, layout.xaxis) if horizontal else (layout.xaxis, layout.yaxis)
    heights = [trace.x if horizontal else trace.y for trace in figure.data]
    data = CategoryChartData()
    data.categories = _categories(figure, names)
    for trace, values in zip(figure.data, heights, strict=True):
        data.add_series(plain(trace.name or amounts.title.text), _numbers(values))
    kind = XL_CHART_TYPE.BAR_CLUSTERED if horizontal else XL_CHART_TYPE.COLUMN_CLUSTERED
    chart = _placed(slide, area, kind, data, figure)
    plot = chart.plots[0]
    # A few bars stay slim, yet spread over the whole chart.
    plot.gap_width, plot.vary_by_categories = max(45, 400 // np.size(heights)), False
    if layout.barmode == "overlay":
        plot.overlap = 100
    style_axis(chart.value_axis, amounts, np.ravel(heights))
    style_axis(chart.category_axis, names)
    chart.category_axis.tick_labels.font.color.rgb = rgb(INK)
    every = 1 if names.ticktext else math.ceil(_ROOM_FOR_A_DATE * len(heights[0]) / area.width)
    chart_xml.skip_labels(chart.category_axis, every)
    if horizontal:
        chart.category_axis.reverse_order = True
        # Reversing the rows would otherwise move the value axis to the top.
        chart_xml.cross_at_end(chart.value_axis)
        chart.value_axis.tick_label_position = XL_TICK_LABEL_POSITION.NEXT_TO_AXIS
    for series, trace, values in zip(plot.series, figure.data, heights, strict=True):
        _colour_bars(series, trace.marker.color)
        errors = trace.error_x if horizontal else trace.error_y
        if errors.array is not None and np.isfinite(errors.array).any():
            above, below = np.nan_to_num([errors.array, errors.arrayminus]).tolist()
            chart_xml.add_error_bars(series, above, below, INK)
            # Axes are fitted to the bars alone, which would cut an interval short.
            ends = np.r_[0, np.add(values, above), np.subtract(values, below)]
            set_limits(chart.value_axis, ends, steps=3)
        elif horizontal and all(each.error_x.array is None for each in figure.data):
            labels = series.data_labels
            labels.show_value, labels.position = True, XL_LABEL_POSITION.OUTSIDE_END
            labels.number_format = _number_format(amounts, np.ravel(heights))
            labels.number_format_is_linked = False
            chart.value_axis.has_major_gridlines = False
            chart.value_axis.tick_label_position = XL_TICK_LABEL_POSITION.NONE
            set_limits(chart.value_axis, _ROOM_FOR_A_VALUE * np.append(heights, 0), steps=20)


def _colour_bars(series: Any, colours: Any) -> None:
    series.invert_if_negative = False
    each = [colours] if isinstance(colours, str) else list(colours)
    paint(series.format.fill, each[0])
    for at, colour in enumerate(each):
        if colour != each[0]:
            paint(series.points[at].format.fill, colour)
    chart_xml.keep_point_colours(series)


def _lines(slide: Any, area: Area, figure: go.Figure) -> None:
    traces = figure.data
    data = CategoryChartData()
    data.categories = periods = _categories(figure, figure.layout.xaxis)
    for trace in traces:
        data.add_series(plain(trace.name), _numbers(trace.y))
    chart = _placed(slide, area, XL_CHART_TYPE.LINE, data, figure)
    style_axis(chart.value_axis, figure.layout.yaxis, np.ravel([trace.y for trace in traces]))
    style_axis(chart.category_axis, figure.layout.xaxis)
    every = math.ceil(_ROOM_FOR_A_DATE * len(periods) / area.width)
    chart_xml.skip_labels(chart.category_axis, every)
    for series, trace in zip(chart.plots[0].series, traces, strict=True):
        _style_line(series, trace)


def _style_line(series: Any, trace: go.Scatter) -> None:
    """Style a line like its trace. The edges of a band, which have no width, are drawn fine."""
    series.smooth = False
    series.marker.style = XL_MARKER_STYLE.NONE
    line = series.format.line
    line.color.rgb = rgb(trace.line.color or theme.translucent(theme.ACCENT, 0.4))
    line.width = Pt(0.8 * (trace.line.width or 1))
    if trace.line.dash not in (None, "solid"):
        line.dash_style = MSO_LINE.DASH


def plain(label: str | None) -> str:
    """A Plotly label as the text that it stands for."""
    return text.printable(text.from_chart(label or ""))


def style_axis(axis: Any, source: Any, values: Floats | None = None) -> None:
    """Style a python-pptx `axis` like the Plotly axis `source`.

    Give `values` for an axis of numbers, and leave them out for one of labels or periods.
    """
    axis.major_tick_mark = XL_TICK_MARK.NONE
    axis.tick_label_position = XL_TICK_LABEL_POSITION.LOW
    axis.has_title = bool(source.title.text)
    if axis.has_title:
        write(
            axis.axis_title.text_frame,
            [Words(plain(source.title.text), 11, colour=MUTED, align=PP_ALIGN.CENTER)],
        )
    axis.has_major_gridlines = values is not None
    if values is None:
        axis.format.line.color.rgb = rgb(theme.HISTORY)
        return
    axis.format.line.fill.background()
    gridlines = axis.major_gridlines.format.line
    gridlines.color.rgb, gridlines.width = rgb(RULE), Pt(0.5)
    finite = values[np.isfinite(values)]
    axis.tick_labels.number_format = _number_format(source, finite)
    axis.tick_labels.number_format_is_linked = False
    if finite.min(initial=0) >= 0 and (source.rangemode == "tozero" or source.showgrid):
        # Left to itself, PowerPoint cuts off the foot of bars that are much alike.
        axis.minimum_scale = 0


def set_limits(axis: Any, values: Floats, steps: int) -> None:
    """Give the axis round limits that hold all of `values`, with about `steps` ticks."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if not low < high:
        return
    power = 10.0 ** math.floor(math.log10((high - low) / steps))
    step = next(n * power for n in (1, 2, 5, 10) if (steps + 1) * n * power >= high - low)
    axis.minimum_scale = round(math.floor(low / step) * step, 12)
    axis.maximum_scale = round(math.ceil(high / step) * step, 12)
    axis.major_unit = step


def _categories(figure: go.Figure, axis: Any) -> list[str]:
    """The labels along `axis`. Dates are text, since a date axis draws each bar one day wide."""
    if axis.ticktext is not None:
        return [plain(label) or " " for label in axis.ticktext]
    periods = pd.Index(figure.data[0].x)
    dated = isinstance(periods, pd.DatetimeIndex)
    return [f"{at.day} {at:%b %y}" if dated else str(at) for at in periods]


def _number_format(source: Any, values: Floats) -> str:
    """The format for an axis, and for any values written at the ends of bars."""
    reach = np.abs(values[np.isfinite(values)]).max(initial=0)
    if "%" in (source.tickformat or ""):
        form = "0%" if reach >= 0.2 else "0.0%" if reach >= 0.01 else "0.00%"
        return f"+{form};-{form};0%" if "+" in source.tickformat else form
    # "General" would show a zero that is reached by adding steps as 5.6E-17.
    return "#,##0" if reach >= 10 else "0.0#" if reach >= 0.1 else "0.0####"
