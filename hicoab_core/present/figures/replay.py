"""Charts of a replay against history."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.arrays import Floats
from hicoab_core.present import formats, theme
from hicoab_core.present.figures.axes import money_label, timeline
from hicoab_core.present.sentences.replay import comparison
from hicoab_core.replay.results import Replay, band
from hicoab_core.study.study import Study


def cumulative_gain(study: Study, replay: Replay) -> go.Figure:
    title = f"HiCCAB ends with {comparison(study, replay)}"
    if replay.assessment.verdict == "unsupported":
        title = "The simulated gain, which this history does not support"
    chart = timeline(
        study.history,
        title,
        f"{replay.label}. The ceiling is a clairvoyant's gain.",
        f"{(replay.aim or study.recipe.reward).capitalize()} so far, against history",
    )
    x = formats.period_axis(study.history, replay.periods)
    _add_trials(chart, x, replay.gain_curves)
    _add_line(chart, x, np.zeros(len(x)), "History", theme.HISTORY)
    _add_line(chart, x, replay.ceiling_curve, "Ceiling", theme.CEILING, dash="dash")
    return chart.update_yaxes(tickformat="+,~%", hoverformat="+,.1%")


def regret(study: Study, replay: Replay) -> go.Figure:
    history = study.history
    ours, theirs = (
        formats.money(amount, history.currency)
        for amount in (replay.regret, replay.historical_regret)
    )
    title = f"HiCCAB falls {ours} a {history.period_length} short of the best; history, {theirs}"
    if replay.assessment.verdict == "unsupported":
        title = "The simulated shortfall, which this history does not support"
    chart = timeline(
        history,
        title,
        f"Time-averaged regret; lower is better. {replay.label}.",
        money_label(study, f"Short of the best, a {history.period_length}"),
    )
    x = formats.period_axis(history, replay.periods)
    _add_trials(chart, x, replay.regret_curves)
    _add_line(chart, x, replay.historical_regret_curve, "History", theme.HISTORY)
    return chart.update_yaxes(rangemode="tozero", hoverformat=",.0f")


def _add_trials(chart: go.Figure, x: pd.Index, curves: Floats) -> None:
    low, high = band(curves)
    edge = {"mode": "lines", "line_width": 0, "hoverinfo": "skip", "legendgroup": "band"}
    chart.add_scatter(x=x, y=low, name="5% of trials", showlegend=False, **edge)
    shade = theme.translucent(theme.ACCENT, 0.22)
    chart.add_scatter(
        x=x,
        y=high,
        name="5–95% of trials",
        fill="tonexty",
        fillcolor=shade,
        legendrank=2000,
        showlegend=len(curves) > 1,
        **edge,
    )
    _add_line(chart, x, curves.mean(axis=0), "HiCCAB", theme.ACCENT)
    chart.update_layout(legend_traceorder="normal")


def _add_line(
    chart: go.Figure, x: pd.Index, y: Floats, name: str, colour: str, dash: str = "solid"
) -> None:
    line = {"color": colour, "width": 2.4, "dash": dash}
    chart.add_scatter(x=x, y=y, name=name, mode="lines", line=line)
