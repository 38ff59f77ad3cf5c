"""Charts of a replay against history."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.arrays import Floats
from hicoab_core.present import formats, text, theme
from hicoab_core.present.figures.axes import add_band, add_line, money_label, timeline
from hicoab_core.present.sentences.replay import comparison, run_names
from hicoab_core.replay.results import Replay, band
from hicoab_core.study.study import Study

# A single orange day must show among hundreds.
_PALE_ACCENT = "#a9c8f3"


def cumulative_gain(study: Study, replay: Replay) -> go.Figure:
    """Draw history, HiCCAB, and HiCCAB with no rules or else the ceiling."""
    free, title = replay.unconstrained, f"HiCCAB ends with {comparison(study, replay)}"
    chart = _gain_chart(study, replay, title)
    x = formats.period_axis(study.history, replay.periods)
    _add_trials(chart, x, replay.gain_curves, "HiCCAB within your rules" if free else "HiCCAB")
    add_line(chart, x, np.zeros(len(x)), "History", theme.HISTORY)
    name, curve = "The best possible", replay.ceiling_curve
    if free is not None:
        name, curve = "HiCCAB with no rules", free.gain_curves.mean(axis=0)
    add_line(chart, x, curve, name, theme.CEILING, line_dash="dash")
    return chart


def runs_compared(study: Study, runs: Sequence[Replay]) -> go.Figure:
    best = int(np.argmax([run.gain for run in runs]))
    chart = _gain_chart(study, runs[best], f"Run {best + 1} earns the most")
    for run, name, colour in zip(runs, run_names(runs), theme.CATEGORICAL, strict=False):
        x = formats.period_axis(study.history, run.periods)
        add_line(chart, x, run.gain_curves.mean(axis=0), text.chart(name), colour)
    return chart.update_layout(hovermode="closest").update_yaxes(rangemode="tozero")


def exploration(study: Study, replay: Replay) -> go.Figure:
    """Draw each period's gain, and mark the periods that explored."""
    history, explored, length = study.history, replay.exploring, study.history.period_length
    title = f"HiCCAB explored in {formats.count(int(explored.sum()), length)}"
    if explored.any() and replay.exploration_costs is not None:
        cost = replay.exploration_costs.sum()
        amount = formats.money(abs(cost), history.currency)
        title += f", which {'cost' if cost >= 0 else 'happened to earn'} {amount} in all"
    subtitle = f"In orange {length}s it strayed from its best shelves to learn. {replay.label}."
    chart = timeline(history, title, subtitle, f"Each {length}'s gain over history")
    x = formats.period_axis(history, replay.periods)
    gains = np.array([replay.gain_in(slice(step, step + 1)) for step in range(len(x))])
    colours = [theme.NEGATIVE if exploring else _PALE_ACCENT for exploring in explored]
    chart.add_bar(x=x, y=gains, name="HiCCAB", marker={"color": colours, "line_width": 0})
    chart.update_layout(bargap=0)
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
    add_line(chart, x, replay.historical_regret_curve, "History", theme.HISTORY)
    return chart.update_yaxes(rangemode="tozero", hoverformat=",.0f")


def _gain_chart(study: Study, replay: Replay, title: str) -> go.Figure:
    """Return an empty chart of cumulative gains, whose `title` an unsupported replay loses."""
    if replay.assessment.verdict == "unsupported":
        title = "The simulated gain, which this history does not support"
    measure = f"{(replay.aim or study.recipe.reward).capitalize()} so far, against history"
    chart = timeline(study.history, title, f"{replay.label}.", measure)
    return chart.update_yaxes(tickformat="+,~%", hoverformat="+,.1%")


def _add_trials(chart: go.Figure, x: pd.Index, curves: Floats, name: str = "HiCCAB") -> None:
    legend = {"legendgroup": "band", "legendrank": 2000, "showlegend": len(curves) > 1}
    shade = theme.translucent(theme.ACCENT, 0.22)
    add_band(chart, x, band(curves), shade, name="5–95% of trials", **legend)
    add_line(chart, x, curves.mean(axis=0), name, theme.ACCENT)
    chart.update_layout(legend_traceorder="normal")
