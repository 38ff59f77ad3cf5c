"""Charts of a replay against history."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.arrays import Floats
from hicoab_core.present import formats, text, theme
from hicoab_core.present.figures.axes import money_label, timeline
from hicoab_core.present.sentences.replay import comparison, quoted_gain
from hicoab_core.replay.results import Replay, band
from hicoab_core.study.study import Study

_UNSUPPORTED = "The simulated gain, which this history does not support"
# The colours of curves other than HiCCAB's own and history's.
_OTHER_COLOURS = tuple(c for c in theme.CATEGORICAL if c not in (theme.ACCENT, theme.HISTORY))


def cumulative_gain(study: Study, replay: Replay, paper: Replay | None = None) -> go.Figure:
    """Draw history, HiCCAB, HiCCAB with no rules or else the ceiling, and any `paper` method."""
    free = replay.unconstrained
    title = f"HiCCAB ends with {comparison(study, replay)}"
    subtitle = f"{replay.label}." if free else f"{replay.label}. The ceiling is a clairvoyant's."
    chart = _gain_chart(study, replay, title, subtitle)
    x = formats.period_axis(study.history, replay.periods)
    _add_trials(chart, x, replay.gain_curves, "HiCCAB within your rules" if free else "HiCCAB")
    if free is None:
        _add_line(chart, x, replay.ceiling_curve, "Ceiling", theme.CEILING, dash="dash")
    else:
        _add_run(chart, study, free, "HiCCAB with no rules", theme.CEILING, dash="dash")
    if paper is not None:
        _add_run(chart, study, paper, "The paper's method", theme.NEGATIVE, dash="dot")
    if replay.assessment.verdict != "unsupported":
        _label_ends(chart)
    return chart


def runs_compared(study: Study, runs: Mapping[str, Replay]) -> go.Figure:
    """Draw each run's mean gain. The last of `runs` is the present one."""
    *earlier, (name, present) = runs.items()
    quoted = {key: run for key, run in runs.items() if run.assessment.verdict != "unsupported"}
    best = max(quoted or runs, key=lambda key: runs[key].gain)
    title = f"{best.partition(':')[0]} earns the most: {quoted_gain(runs[best])}"
    chart = _gain_chart(study, runs[best], title, f"{present.label}.")
    for (label, run), colour in zip(earlier, _OTHER_COLOURS, strict=False):
        _add_run(chart, study, run, label, colour)
    _add_run(chart, study, present, name, theme.ACCENT)
    return chart


def exploration(study: Study, replay: Replay) -> go.Figure:
    """Draw each period's gain, and how far exploring pulled it down."""
    history, explored = study.history, replay.exploring
    length, taken = history.period_length, np.maximum(np.abs(replay.historical), 1e-9)
    title = f"HiCCAB explored in {formats.count(int(explored.sum()), length)}"
    if not explored.any():
        title = "HiCCAB did not explore"
    elif np.isfinite(cost := replay.exploration_cost):
        amount = formats.money(abs(cost), history.currency)
        share = f"{abs(cost) / taken.sum():.2%} of {replay.aim or study.recipe.reward}"
        title += f", which {'cost' if cost >= 0 else 'happened to earn'} {amount} ({share})"
    chart = timeline(
        history,
        title,
        f"To learn, it strays from its best shelves for one {length} at a time. {replay.label}.",
        f"Each {length}'s gain over history",
    )
    x = formats.period_axis(history, replay.periods)
    gains = (replay.expected.mean(axis=0) - replay.historical) / taken
    _add_line(chart, x, gains, "HiCCAB", theme.ACCENT)
    dots = {"color": theme.NEGATIVE, "size": 7}
    chart.add_scatter(
        x=x[explored], y=gains[explored], name="Exploring", mode="markers", marker=dots
    )
    if replay.exploration_costs is not None:
        costs = replay.exploration_costs[explored]
        chart.update_traces(
            selector={"name": "Exploring"},
            text=[text.chart(formats.money(cost, history.currency)) for cost in costs],
            hovertemplate="cost %{text}",
        )
    chart.update_traces(selector={"name": "HiCCAB"}, line_width=1.5)
    return chart.update_yaxes(tickformat="+,~%", hoverformat="+,.1%", rangemode="tozero")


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


def _gain_chart(study: Study, replay: Replay, title: str, subtitle: str) -> go.Figure:
    """Return a chart of cumulative gains that holds only history's line, at zero."""
    chart = timeline(
        study.history,
        _UNSUPPORTED if replay.assessment.verdict == "unsupported" else title,
        subtitle,
        f"{(replay.aim or study.recipe.reward).capitalize()} so far, against history",
    )
    x = formats.period_axis(study.history, replay.periods)
    _add_line(chart, x, np.zeros(len(x)), "History", theme.HISTORY)
    return chart.update_yaxes(tickformat="+,~%", hoverformat="+,.1%")


def _add_run(
    chart: go.Figure, study: Study, run: Replay, name: str, colour: str, dash: str = "solid"
) -> None:
    x = formats.period_axis(study.history, run.periods)
    if run.assessment.verdict == "unsupported":
        name += " (not supported)"
    _add_line(chart, x, run.gain_curves.mean(axis=0), name, colour, dash)


def _label_ends(chart: go.Figure) -> None:
    """Write each curve's last value beside it, unless a label would cover an earlier one."""
    curves = [line for line in chart.data if line.line.color not in (None, theme.HISTORY)]
    room, written = np.ptp(np.concatenate([line.y for line in chart.data])) / 20, list[float]()
    for line in curves:
        end = line.y[-1]
        if "not supported" not in line.name and all(abs(end - y) > room for y in written):
            written.append(end)
            place = {"x": 1, "xref": "paper", "xanchor": "left", "y": end, "showarrow": False}
            label = formats.percent(end, signed=True)
            chart.add_annotation(text=label, font_color=line.line.color, **place)
    chart.update_layout(margin_r=60)


def _add_trials(chart: go.Figure, x: pd.Index, curves: Floats, name: str = "HiCCAB") -> None:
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
    _add_line(chart, x, curves.mean(axis=0), name, theme.ACCENT)
    chart.update_layout(legend_traceorder="normal")


def _add_line(
    chart: go.Figure, x: pd.Index, y: Floats, name: str, colour: str, dash: str = "solid"
) -> None:
    line = {"color": colour, "width": 2.4, "dash": dash}
    chart.add_scatter(x=x, y=y, name=name, mode="lines", line=line)
