"""Charts of what history says about price, and of how the model did on real changes."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.demand.model import LineModel
from hicoab_core.demand.price_readings import PriceReadings, tenth_off
from hicoab_core.demand.track_record import clear_misses
from hicoab_core.evidence.fit import Fit
from hicoab_core.present import formats, theme
from hicoab_core.present.figures.bars import add_intervals, add_rows, label_rows

_HEIGHT = 320
_ROW_NAMES = {
    "Price rises": "its share",
    "Price falls": "its share",
    "Additions": "its share of units",
    "Removals": "shelf takings",
}


def evidence_charts(fit: Fit) -> list[go.Figure]:
    """The charts of price response and of the track record, where the fit has data for them."""
    readings = fit.model.price_readings if isinstance(fit.model, LineModel) else None
    record = fit.validation.track_record
    charts = [_price_sources(readings)] if readings and len(readings.telling) else []
    return charts + ([_track_record(record)] if len(record) else [])


def _price_sources(readings: PriceReadings) -> go.Figure:
    """What 10% off does to a product's share, by each kind of price change and as plans use it."""
    sources = readings.telling
    lasting = tenth_off(np.array([readings.elasticity, readings.at(0.95), readings.at(0.05)]))
    change = formats.whole_percent(lasting[0])
    chart = theme.figure(
        f"A lasting 10% off changes a typical product's share by {change}",
        "Each kind of price change is measured on its own, with a 90% interval. "
        + (
            "They disagree, so prices move only where that pays on every credible reading."
            if readings.disagree
            else "Only a test can rule out a bias that they all share."
        ),
        x="Change in the product's share of units",
        height=_HEIGHT,
    )
    seen = tenth_off(sources[["elasticity", "high", "low"]].to_numpy().T)
    colours = [*[theme.HISTORY] * len(sources), theme.ACCENT]
    add_intervals(chart, "Change in share", np.column_stack([seen, lasting]), colours)
    label_rows(chart, [*sources["source"], "Used in plans"])
    return _with_percent_axis(chart).update_layout(showlegend=False)


def _track_record(record: pd.DataFrame) -> go.Figure:
    """Predicted against realised effects, for each kind of change that was really made."""
    missed = clear_misses(record)["change"].str.lower()
    chart = theme.figure(
        f"Real {' and '.join(missed)} did not turn out as predicted"
        if len(missed)
        else "Real changes turned out much as predicted",
        "Changes that were really made, each predicted by a fit that had not seen those periods.",
        x="Effect on the product or its shelf",
        height=_HEIGHT,
    )
    add_rows(
        chart,
        record["predicted"],
        name="Predicted",
        marker_color=theme.ACCENT,
        hovertemplate="%{x:.1%}<extra></extra>",
    )
    realised = record[["realised", "low", "high"]].to_numpy(float).T
    add_intervals(chart, "Realised, with a 90% interval", realised, theme.HISTORY)
    names = zip(record["change"], record["count"], strict=True)
    label_rows(chart, [f"{count:,} {name.lower()}: {_ROW_NAMES[name]}" for name, count in names])
    return _with_percent_axis(chart)


def _with_percent_axis(chart: go.Figure) -> go.Figure:
    return chart.update_xaxes(tickformat="~%", showgrid=True, zeroline=True, rangemode="tozero")
