"""Charts of what a test found."""

from dataclasses import astuple

import numpy as np
import plotly.graph_objects as go

from hicoab_core.present import formats, theme
from hicoab_core.present.figures.axes import add_line, timeline
from hicoab_core.present.figures.bars import add_intervals, bar_height, label_rows
from hicoab_core.present.sentences.shop_tests import decision
from hicoab_core.sales.history import SalesHistory
from hicoab_core.shop_tests.inference import LiftInterval
from hicoab_core.shop_tests.record import Readout, ShopTest


def found(history: SalesHistory, shop_test: ShopTest, readout: Readout) -> go.Figure:
    """Draw each decision's lift, or else the arms through time."""
    return (_decisions if shop_test.decisions else _arms)(history, shop_test, readout)


def _decisions(history: SalesHistory, shop_test: ShopTest, readout: Readout) -> go.Figure:
    lifts = [each.lifts["units"] for each in readout.decisions]
    clear = [_is_clear(lift) for lift in lifts]
    chart = theme.figure(
        f"{sum(clear)} of {formats.count(len(lifts), 'decision')} clearly moved their own sales",
        "Each with its interval. A grey one cannot be told from no change.",
        x="Lift in units",
        height=bar_height(len(lifts)),
    )
    colours = np.where(clear, theme.ACCENT, theme.HISTORY).tolist()
    add_intervals(chart, "Lift", np.transpose([astuple(lift) for lift in lifts]), colours)
    label_rows(chart, [decision(history, part) for part in shop_test.decisions])
    return chart.update_xaxes(tickformat="+~%")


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
        add_line(chart, x, table[name] - 1, name.capitalize(), colour)
    start = x[int((table.index < 0).sum())]
    line = {"color": theme.HISTORY, "dash": "dot", "width": 1}
    chart.add_shape(type="line", x0=start, x1=start, y0=0, y1=1, yref="paper", line=line)
    return chart.update_yaxes(tickformat="+~%", hoverformat="+.1%")


def _is_clear(lift: LiftInterval) -> bool:
    return lift.low > 0 or lift.high < 0
