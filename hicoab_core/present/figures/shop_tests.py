"""Charts of a test: what it could find, and what it found."""

import math
from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.present import formats, theme
from hicoab_core.present.figures.axes import add_line, timeline
from hicoab_core.present.figures.bars import add_intervals, bar_height, label_rows
from hicoab_core.present.sentences import shop_tests as words
from hicoab_core.sales.history import SalesHistory
from hicoab_core.shop_tests.record import Readout, ShopTest

# The lift to find is drawn only up to this multiple of the chart's highest point.
_FURTHEST_ABOVE = 2


def reach(history: SalesHistory, shop_test: ShopTest) -> go.Figure:
    """The smallest lift that can be found, by length and size."""
    table = shop_test.alternatives[np.isfinite(shop_test.alternatives["detectable"])]
    sought, length = abs(shop_test.sought), history.period_length
    enough = int((table["detectable"] <= sought).sum())
    verdict = "Every one" if enough == len(table) > 0 else "Only the larger" if enough else "None"
    subtitle = "The smallest lift found four times in five. Lower is better."
    if shop_test.design == "calendar":
        subtitle += " A longer calendar counts less of each block, so it is not always lower."
    chart = theme.figure(
        f"{verdict} of these tests can be counted on to find a change of {words.sought(shop_test)}",
        subtitle,
        x=f"Length in {length}s",
        y=f"Lift in {shop_test.measure}",
        height=320,
    )
    greys = cycle(("dot", "dash", "dashdot"))
    for changed, rows in table.groupby("changed"):
        chosen = changed == shop_test.layout.changed
        chart.add_scatter(
            x=rows["periods"],
            y=rows["detectable"],
            name=formats.count(rows["changed"].iloc[0], "location"),
            showlegend=shop_test.design == "locations",
            mode="lines+markers",
            line={"color": theme.ACCENT, "width": 2.4}
            if chosen
            else {"color": theme.HISTORY, "width": 1.4, "dash": next(greys)},
            marker_size=np.where(chosen & (rows["periods"] == shop_test.periods), 14, 6),
        )
    # A lift far above them all would flatten the lines into one.
    if sought <= _FURTHEST_ABOVE * table["detectable"].max():
        ends = [table["periods"].min(), table["periods"].max()]
        add_line(chart, ends, [sought, sought], "The lift to find", theme.CEILING)
    chart.update_layout(showlegend=True).update_xaxes(tickvals=table["periods"].unique())
    return chart.update_yaxes(tickformat="~%", hoverformat=".1%", rangemode="tozero")


def arms(history: SalesHistory, shop_test: ShopTest, readout: Readout) -> go.Figure:
    """Test against control, through time."""
    title = "The test arm and the control cannot be told apart"
    if readout.lift_low > 0 or readout.lift_high < 0:
        title = f"The test arm ran {'ahead of' if readout.lift > 0 else 'behind'} the control"
    table, calendar = _by_stretch(shop_test, readout), shop_test.design == "calendar"
    begins = formats.period_name(history, shop_test.first_period(history))
    usual = f"what the time before would predict. Test start: {begins}"
    if calendar:
        usual = "the control's average"
    chart = timeline(
        history,
        title,
        f"Each arm's {readout.measure}, allowing for its size, against {usual}.",
        readout.measure.capitalize(),
    )
    x = formats.period_axis(history, shop_test.first_period(history) + table.index.to_numpy())
    for name, colour in (("control", theme.HISTORY), ("test", theme.ACCENT)):
        shown = {"x": x, "y": table[name] - 1, "name": name.capitalize()}
        if calendar:
            chart.add_bar(marker_color=colour, **shown)
        else:
            chart.add_scatter(mode="lines", line={"color": colour, "width": 2.4}, **shown)
    if calendar:
        chart.update_layout(barmode="overlay" if shop_test.layout.together else "group")
    else:
        start = x[int((table.index < 0).sum())]
        line = {"color": theme.HISTORY, "dash": "dot", "width": 1}
        chart.add_shape(type="line", x0=start, x1=start, y0=0, y1=1, yref="paper", line=line)
        where = {"x": start, "y": 1, "yref": "paper", "xanchor": "left", "yanchor": "top"}
        chart.add_annotation(text="Test starts", showarrow=False, **where)
    return chart.update_yaxes(tickformat="+~%", hoverformat="+.1%")


def _by_stretch(shop_test: ShopTest, readout: Readout) -> pd.DataFrame:
    """The arms' means in each block or week, indexed by its first period."""
    table, timetable = readout.arms, shop_test.layout.timetable
    if shop_test.design != "calendar":
        week = int(timetable.looks[0])
        return table.groupby(table.index // week * week).mean()
    starts = np.searchsorted(timetable.block, timetable.block)[: len(table)]
    counted = timetable.counted[: len(table)]
    blocks = table[counted].groupby(starts[counted]).mean()
    return blocks / blocks["control"].mean()


def predicted_and_measured(shop_test: ShopTest, readout: Readout) -> go.Figure | None:
    """The promised lift beside the measured one, or None if either is not known."""
    promised, measured = shop_test.promised, readout.lifts[readout.measure]
    if not all(map(math.isfinite, (promised.estimate, measured.low, measured.high))):
        return None
    title = "The measured lift is in line with the prediction"
    if not measured.low <= promised.estimate <= measured.high:
        more = "more" if measured.low > promised.estimate else "less"
        title = f"The test measured {more} than was predicted"
    elif measured.low <= 0 <= measured.high:
        title = "The test neither confirms the prediction nor rules it out"
    chart = theme.figure(
        title, "Each with its interval.", x=f"Lift in {readout.measure}", height=bar_height(2)
    )
    lifts = {"Predicted": promised, "Measured": measured}
    ends = np.array([(lift.estimate, lift.low, lift.high) for lift in lifts.values()])
    add_intervals(chart, "Lift", ends.T, [theme.HISTORY, theme.ACCENT])
    label_rows(chart, [f"{n} {formats.percent(v.estimate, signed=True)}" for n, v in lifts.items()])
    return chart.update_xaxes(tickformat="+~%", showgrid=True, zeroline=True)
