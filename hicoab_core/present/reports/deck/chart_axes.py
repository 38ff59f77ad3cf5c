"""A native chart's axes, styled after the Plotly axes that they stand for."""

import math
from typing import Any

import numpy as np
import pandas as pd
from pptx.enum.chart import XL_TICK_LABEL_POSITION, XL_TICK_MARK
from pptx.enum.text import PP_ALIGN
from pptx.util import Pt

from hicoab_core.arrays import Floats
from hicoab_core.present import text, theme
from hicoab_core.present.reports.deck import chart_xml
from hicoab_core.present.reports.deck.canvas import Words, rgb, write
from hicoab_core.present.reports.palette import MUTED, RULE

_ROOM_FOR_A_DATE = 75
_DAYS_A_MONTH = 30.4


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
    axis.tick_labels.number_format = _tick_format(source, finite)
    axis.tick_labels.number_format_is_linked = False
    if source.type == "log":
        chart_xml.use_log_scale(axis)
        axis.minimum_scale = 10.0 ** math.floor(math.log10(finite.min()))
    elif finite.min(initial=0) >= 0 and (source.rangemode == "tozero" or source.showgrid):
        # Left to itself, PowerPoint cuts off the foot of bars that are much alike.
        axis.minimum_scale = 0


def set_limits(axis: Any, values: Floats, steps: int = 5) -> None:
    """Give the axis round limits that hold all of `values`, with about `steps` ticks."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if not low < high:
        return
    power = 10.0 ** math.floor(math.log10((high - low) / steps))
    step = next(n * power for n in (1, 2, 5, 10) if (steps + 1) * n * power >= high - low)
    axis.minimum_scale = round(math.floor(low / step) * step, 12)
    axis.maximum_scale = round(math.ceil(high / step) * step, 12)
    axis.major_unit = step


def style_periods(axis: Any, periods: pd.Index, width: float) -> None:
    """Space and format the labels of a time axis, so that they fit in `width` points."""
    labels = width / _ROOM_FOR_A_DATE - 1
    if not isinstance(periods, pd.DatetimeIndex):
        chart_xml.skip_labels(axis, math.ceil(len(periods) / labels))
        return
    days = max((periods[-1] - periods[0]).days / labels, 1)
    monthly = days > _DAYS_A_MONTH / 2
    axis.tick_labels.number_format = "mmm yyyy" if monthly else "d mmm yy"
    axis.tick_labels.number_format_is_linked = False
    apart = max((periods[-1] - periods[0]).days // max(len(periods) - 1, 1), 1)
    step, unit = (
        (days / _DAYS_A_MONTH, "months") if monthly else (apart * -(-days // apart), "days")
    )
    chart_xml.space_dates(axis, math.ceil(step), unit)


def label_format(source: Any, values: Floats) -> str:
    """The number format for values written at the ends of bars."""
    if _in_percent(source):
        return "+0%;-0%;0%" if source.tickformat == "+.0%" else "0.0%"
    return "#,##0" if np.nanmax(np.abs(values), initial=0) >= 100 else "0.00"


def _in_percent(source: Any) -> bool:
    return "%" in (source.tickformat or "")


def _tick_format(source: Any, values: Floats) -> str:
    reach = np.abs(values).max(initial=0)
    if _in_percent(source):
        form = "0%" if reach >= 0.1 else "0.0%" if reach >= 0.01 else "0.00%"
        return f"+{form};-{form};0%" if "+" in source.tickformat else form
    if reach >= 1e6 and source.type != "log":
        return '#,##0.0,,"M";-#,##0.0,,"M";0'
    # "General" would show a zero that is reached by adding steps as 5.6E-17.
    return "#,##0" if reach >= 10 else "0.0#" if reach >= 0.1 else "0.0####"
