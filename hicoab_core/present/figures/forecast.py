"""Charts of a forecast against its past."""

import numpy as np
import plotly.graph_objects as go

from hicoab_core.forecasts.forecaster import SERVICE_LEVEL, SalesForecast, Selection, selected
from hicoab_core.present import formats, theme
from hicoab_core.present.figures.axes import timeline
from hicoab_core.present.figures.bars import ranked_bars

# Enough to show the same time last year, or for days the pattern of the week.
PAST_PERIODS = {"day": 91, "week": 78, "month": 36}


def charts(forecast: SalesForecast, only: Selection) -> tuple[go.Figure, go.Figure]:
    """Return the units in each period, and the reasons why they differ from the latest ones."""
    history, coming = forecast.history, forecast.totals(["period"], SERVICE_LEVEL, only)
    length, (before, parts) = history.period_length, forecast.drivers(only)
    latest = f"the last {formats.count(forecast.lines['period'].nunique(), length)}"
    change = formats.more_or_less(coming["units"].sum() / before - 1, "units") if before else ""
    title = f"{change.capitalize()} against {latest}" if before else f"None sold in {latest}"
    chart = timeline(
        history, title, "The dotted line was forecast without seeing its sales.", "Units"
    )
    past, tested = (
        selected(lines, only) for lines in (forecast.past, forecast.forecaster.held_out)
    )
    ahead, edge = coming.set_index("period"), {"mode": "lines", "line_width": 0}
    shade = {"fill": "tonexty", "fillcolor": theme.translucent(theme.ACCENT, 0.22)}
    for name, values, style in (
        ("Sold", past.groupby("period")["units"].sum(), {"line_color": theme.HISTORY}),
        ("Past forecast", tested.groupby("period")["units"].sum(), {"line_dash": "dot"}),
        ("High", ahead["high"], edge | {"showlegend": False}),
        ("80% range", ahead["low"], edge | shade),
        ("Forecast", ahead["units"], {"mode": "lines+markers", "marker_size": 5}),
    ):
        values = values[values.index >= history.period_count - PAST_PERIODS[length]]
        look = {"mode": "lines", "line_color": theme.ACCENT, "name": name} | style
        chart.add_scatter(x=formats.period_axis(history, values.index), y=values, **look)
    chart.update_layout(legend_traceorder="normal").update_yaxes(
        rangemode="tozero", hoverformat=",.4~r"
    )
    largest = max(parts, key=lambda name: abs(parts[name]))
    subtitle = f"From the {formats.number(before)} units of {latest} to the forecast."
    title = f"The largest change: {largest.lower()}"
    return chart, ranked_bars(
        list(parts), np.round([*parts.values()]), title, subtitle=subtitle, x="Units"
    )
