"""Charts of the Lab's experiments."""

from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from hicoab_core.lab.experiment import Curves, Findings, GainBars
from hicoab_core.present import formats, text, theme
from hicoab_core.present.figures.axes import add_band
from hicoab_core.present.figures.bars import add_labelled_rows, label_rows
from hicoab_core.replay.results import band

_MOST_POINTS = 250
# The first periods' regret is a single draw, whose spread would flatten the rest of the chart.
_SETTLING_SHARE = 0.03


def lab_charts(findings: Findings) -> list[go.Figure]:
    """A chart for each panel. A policy keeps its colour throughout."""
    names = [name for p in findings.panels if isinstance(p, Curves) for name in p.values]
    colours = _colours(list(dict.fromkeys(names)))
    return [
        _curves(panel, colours) if isinstance(panel, Curves) else _bars(panel)
        for panel in findings.panels
    ]


def _colours(names: list[str]) -> dict[str, str]:
    """A colour for each policy: grey for history, and the accent first for HiCCAB."""
    colours = {name: theme.HISTORY for name in names if name.startswith("Histor")}
    palette = cycle(theme.CATEGORICAL[:-1])
    for name in sorted(names, key=lambda name: not name.startswith("HiCCAB")):
        colours[name] = colours.get(name) or next(palette)
    return colours


def _curves(panel: Curves, colours: dict[str, str]) -> go.Figure:
    finals = {name: float(runs[:, -1].mean()) for name, runs in panel.values.items()}
    leader = min(finals, key=finals.__getitem__)
    shown = (formats.percent if panel.percent else formats.number)(finals[leader])
    count = len(panel.values[leader])
    spread = f"Mean and 5–95% band of {count} runs" if count > 1 else "One run"
    chart = theme.figure(
        f"{leader} ends best, at {shown}",
        f"{panel.setting}. {spread}; lower is better.",
        x="Period",
        y=panel.measure,
        height=420,
    )
    for name, runs in panel.values.items():
        last = runs.shape[1] - 1
        kept = np.unique(np.linspace(_SETTLING_SHARE * last, last, _MOST_POINTS).astype(int))
        x, colour = kept + panel.first_period, colours[name]
        shared = {"name": text.chart(name), "legendgroup": name, "mode": "lines"}
        if count > 1:
            shade = theme.translucent(colour, 0.13)
            add_band(chart, x, band(runs[:, kept]), shade, showlegend=False, **shared)
        chart.add_scatter(x=x, y=runs[:, kept].mean(axis=0), line_color=colour, **shared)
    chart.update_layout(hovermode="x unified", legend={"traceorder": "normal"})
    if panel.percent:
        chart.update_yaxes(tickformat="~%")
    if panel.log_scale:
        chart.update_yaxes(type="log", dtick="D2", minorloglabels="complete", tickformat="~g")
    hover = ".1%" if panel.percent else ",.3r"
    return chart.update_yaxes(rangemode="tozero", hoverformat=hover, title_standoff=14)


def _bars(panel: GainBars) -> go.Figure:
    """Each learner's claimed gain beside its true one."""
    true = panel.values["True"]
    title = f"{true.idxmax()} really gains most: {formats.percent(true.max())}"
    chart = theme.figure(
        "Nobody gains, whatever they claim" if np.allclose(true, 0) else title,
        panel.setting,
        x="Gain over the historical actions",
        height=420,
    )
    for name, colour in ("Claimed", theme.translucent(theme.ACCENT, 0.35)), ("True", theme.ACCENT):
        gains, look = panel.values[name], {"marker_color": colour, "hoverinfo": "name+text"}
        add_labelled_rows(chart, gains, map(formats.percent, gains), name=name, **look)
    label_rows(chart, list(panel.values.index))
    return chart.update_xaxes(showgrid=True, tickformat="~%")
