"""Charts of a forecast against its past."""

import numpy as np
import plotly.graph_objects as go

from hicoab_core.forecasts.forecaster import SERVICE_LEVEL, SalesForecast, Selection, selected
from hicoab_core.present import formats, theme
from hicoab_core.present.figures.axes import timeline
from hicoab_core.present.figures.bars import ranked_bars
from hicoab_core.present.sentences.forecast import span

# Enough to show the same time last year, or for days the pattern of the week.
PAST_PERIODS = {"day": 91, "week": 78, "month": 36}


def against_the_past(forecast: SalesForecast, only: Selection) -> go.Figure:
    history, before = forecast.history, forecast.drivers(only)[0]
    ahead = forecast.totals(["period"], SERVICE_LEVEL, only).set_index("period")
    change = formats.whole_percent(ahead["units"].sum() / before - 1) if before else "up from none"
    title = f"Units against the last {span(forecast)}: {change}"
    chart = timeline(history, title, "Past forecasts were made without seeing the sales.", "Units")
    shade = {"line_width": 0, "fill": "tonexty", "fillcolor": theme.translucent(theme.ACCENT, 0.22)}
    for name, table, column, style in (
        ("Sold", selected(forecast.past, only), "units", {"line_color": theme.HISTORY}),
        (
            "Past forecast",
            selected(forecast.forecaster.held_out, only),
            "units",
            {"line_dash": "dot"},
        ),
        ("High", ahead, "high", {"line_width": 0, "showlegend": False}),
        ("80% range", ahead, "low", shade),
        ("Forecast", ahead, "units", {"mode": "lines+markers", "marker_size": 5}),
    ):
        values = table.groupby("period")[column].sum().round(1)
        values = values[values.index >= history.period_count - PAST_PERIODS[history.period_length]]
        look = {"mode": "lines", "line_color": theme.ACCENT, "name": name} | style
        chart.add_scatter(x=formats.period_axis(history, values.index), y=values, **look)
    return chart.update_layout(legend_traceorder="normal", yaxis_rangemode="tozero")


def reasons(forecast: SalesForecast, only: Selection) -> go.Figure:
    before, parts = forecast.drivers(only)
    title = f"What moves it most: {max(parts, key=lambda name: abs(parts[name])).lower()}"
    subtitle = f"From the {formats.number(before)} units of the last {span(forecast)}."
    values = np.round(list(parts.values()), 1)
    return ranked_bars(list(parts), values, title, subtitle=subtitle, x="Units")
