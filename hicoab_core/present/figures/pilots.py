"""Charts of a test: what it could find, and what it found."""

import math

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.pilots.record import Pilot, Readout
from hicoab_core.present import formats, theme
from hicoab_core.present.figures.axes import timeline
from hicoab_core.sales.history import SalesHistory


def reach(history: SalesHistory, pilot: Pilot) -> go.Figure:
    """The smallest lift that can be found, by length and size."""
    table = pilot.alternatives[np.isfinite(pilot.alternatives["detectable"])]
    sought, length = abs(pilot.sought), history.period_length
    enough = int((table["detectable"] <= sought).sum())
    verdict = "Every one" if enough == len(table) > 0 else "Only the larger" if enough else "None"
    chart = theme.figure(
        f"{verdict} of these tests can be counted on to find {formats.percent(sought)}",
        "The smallest lift found four times in five. Lower is better.",
        x=f"Length in {length}s",
        y=f"Lift in {pilot.measure}",
        height=320,
    )
    for changed, rows in table.groupby("changed"):
        chosen = changed == pilot.layout.changed
        chart.add_scatter(
            x=rows["periods"],
            y=rows["detectable"],
            name=f"{changed:,} changed",
            mode="lines+markers",
            line={
                "color": theme.ACCENT if chosen else theme.HISTORY,
                "width": 2.4 if chosen else 1.4,
            },
            marker_size=np.where(chosen & (rows["periods"] == pilot.periods), 14, 6),
        )
        if pilot.design == "locations":
            last = rows.iloc[-1]
            label = formats.count(int(last["changed"]), "location")
            place = {"x": last["periods"], "y": last["detectable"], "xanchor": "left", "xshift": 10}
            chart.add_annotation(text=label, showarrow=False, **place)
    chart.add_scatter(
        x=[table["periods"].min(), table["periods"].max()],
        y=[sought, sought],
        name="The lift to find",
        mode="lines",
        line={"color": theme.CEILING, "dash": "dash"},
    )
    chart.update_traces(showlegend=False, selector={"mode": "lines+markers"})
    chart.update_layout(showlegend=True).update_xaxes(tickvals=table["periods"].unique())
    return chart.update_yaxes(tickformat="~%", hoverformat=".1%", rangemode="tozero")


def arms(history: SalesHistory, pilot: Pilot, readout: Readout) -> go.Figure:
    """Test against control, through time."""
    title = "The test arm and the control cannot be told apart"
    if readout.lift_low > 0 or readout.lift_high < 0:
        title = f"The test arm ran {'ahead of' if readout.lift > 0 else 'behind'} the control"
    table, calendar = _by_stretch(pilot, readout), pilot.design == "calendar"
    usual = "the control's average" if calendar else "what the time before would predict"
    chart = timeline(
        history,
        title,
        f"Each arm's {readout.measure}, allowing for its size, against {usual}.",
        readout.measure.capitalize(),
    )
    x = formats.period_axis(history, pilot.first_period(history) + table.index.to_numpy())
    for name, colour in (("control", theme.HISTORY), ("test", theme.ACCENT)):
        shown = {"x": x, "y": table[name] - 1, "name": name.capitalize()}
        if calendar:
            chart.add_bar(marker_color=colour, **shown)
        else:
            chart.add_scatter(mode="lines", line={"color": colour, "width": 2.4}, **shown)
    if calendar:
        chart.update_layout(barmode="overlay" if pilot.layout.together else "group")
    else:
        start = x[int((table.index < 0).sum())]
        line = {"color": theme.HISTORY, "dash": "dot", "width": 1}
        chart.add_shape(type="line", x0=start, x1=start, y0=0, y1=1, yref="paper", line=line)
        where = {"x": start, "y": 1, "yref": "paper", "xanchor": "left", "yanchor": "top"}
        chart.add_annotation(text="Test starts", showarrow=False, **where)
    return chart.update_yaxes(tickformat="+~%", hoverformat="+.1%")


def _by_stretch(pilot: Pilot, readout: Readout) -> pd.DataFrame:
    """The arms' means in each block or week, indexed by its first period."""
    table, timetable = readout.arms, pilot.layout.timetable
    if pilot.design != "calendar":
        week = int(timetable.looks[0])
        return table.groupby(table.index // week * week).mean()
    starts = np.searchsorted(timetable.block, timetable.block)[: len(table)]
    counted = timetable.counted[: len(table)]
    blocks = table[counted].groupby(starts[counted]).mean()
    return blocks / blocks["control"].mean()


def predicted_and_measured(pilot: Pilot, readout: Readout) -> go.Figure | None:
    """None where nothing was promised, or nothing can yet be said."""
    promised, measured = pilot.promised, readout.lifts[readout.measure]
    if not all(map(math.isfinite, (promised.estimate, measured.low, measured.high))):
        return None
    title = "The measured lift is in line with the prediction"
    if not measured.low <= promised.estimate <= measured.high:
        more = "more" if measured.low > promised.estimate else "less"
        title = f"The test measured {more} than was predicted"
    chart = theme.figure(title, "Each with its interval.", y=f"Lift in {readout.measure}")
    for name, lift, colour in (
        ("Predicted", promised, theme.HISTORY),
        ("Measured", measured, theme.ACCENT),
    ):
        chart.add_bar(
            x=[f"{name} {formats.percent(lift.estimate, signed=True)}"],
            y=[lift.estimate],
            name=name,
            marker_color=theme.translucent(colour, 0.7),
            width=0.5,
            error_y={
                "array": [lift.high - lift.estimate],
                "arrayminus": [lift.estimate - lift.low],
                "color": colour,
            },
        )
    chart.update_layout(showlegend=False)
    return chart.update_yaxes(tickformat="+~%", hoverformat="+.1%")
