"""Charts of what a test found."""

from dataclasses import astuple

import numpy as np
import plotly.graph_objects as go

from hicoab_core.present import formats, theme
from hicoab_core.present.figures.axes import timeline
from hicoab_core.present.figures.bars import add_intervals, bar_height, label_rows
from hicoab_core.present.sentences.shop_tests import decision
from hicoab_core.sales.history import SalesHistory
from hicoab_core.shop_tests.inference import LiftInterval
from hicoab_core.shop_tests.record import Readout, ShopTest


def found(history: SalesHistory, shop_test: ShopTest, readout: Readout) -> list[go.Figure]:
    """Each decision's lift; or else the arms through time, and the lift beside any promise."""
    if shop_test.decisions:
        names = (decision(history, part) for part in shop_test.decisions)
        lifts = [each.lifts["units"] for each in readout.decisions]
        clear = sum(map(_is_clear, lifts))
        title = f"{clear} of {formats.count(len(lifts), 'decision')} clearly moved their own sales"
        return [_intervals(title, "units", dict(zip(names, lifts, strict=True)))]
    promised, measured = shop_test.promised, readout.lifts[readout.measure]
    if not np.isfinite(promised.estimate + measured.half_width):
        return [_arms(history, shop_test, readout)]
    title = "The measured lift is in line with the prediction"
    if not measured.low <= promised.estimate <= measured.high:
        more = "more" if measured.low > promised.estimate else "less"
        title = f"The test measured {more} than was predicted"
    elif not _is_clear(measured):
        title = "The test neither confirms the prediction nor rules it out"
    compared = _intervals(title, readout.measure, {"Predicted": promised, "Measured": measured})
    return [_arms(history, shop_test, readout), compared]


def _arms(history: SalesHistory, shop_test: ShopTest, readout: Readout) -> go.Figure:
    """Test against control, in each block or week."""
    title = "The test arm and the control cannot be told apart"
    if _is_clear(readout.lifts[readout.measure]):
        title = f"The test arm ran {'ahead of' if readout.lift > 0 else 'behind'} the control"
    first, size = shop_test.first_period(history), int(shop_test.layout.timetable.looks[0])
    table = readout.arms.groupby(readout.arms.index // size * size).mean()
    chart = timeline(
        history,
        title,
        f"Each arm's {readout.measure}, allowing for its size, against what the time before would "
        f"predict. Test start: {formats.period_name(history, first)}.",
        readout.measure.capitalize(),
    )
    x = formats.period_axis(history, first + table.index.to_numpy())
    for name, colour in (("control", theme.HISTORY), ("test", theme.ACCENT)):
        style = {"mode": "lines+markers", "line": {"color": colour, "width": 2.4}}
        chart.add_scatter(x=x, y=table[name] - 1, name=name.capitalize(), **style)
    start = x[int((table.index < 0).sum())]
    line = {"color": theme.HISTORY, "dash": "dot", "width": 1}
    chart.add_shape(type="line", x0=start, x1=start, y0=0, y1=1, yref="paper", line=line)
    return chart.update_yaxes(tickformat="+~%", hoverformat="+.1%")


def _intervals(title: str, measure: str, lifts: dict[str, LiftInterval]) -> go.Figure:
    subtitle = "Each with its interval. A grey one cannot be told from no change."
    chart = theme.figure(title, subtitle, x=f"Lift in {measure}", height=bar_height(len(lifts)))
    colours = [theme.ACCENT if _is_clear(lift) else theme.HISTORY for lift in lifts.values()]
    add_intervals(chart, "Lift", np.array([astuple(lift) for lift in lifts.values()]).T, colours)
    label_rows(chart, list(lifts))
    return chart.update_xaxes(tickformat="+~%", showgrid=True, zeroline=True)


def _is_clear(lift: LiftInterval) -> bool:
    return lift.low > 0 or lift.high < 0
