"""Charts of how well a fit predicts, and of what it says that a change does."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.demand.model import LineModel
from hicoab_core.demand.price_readings import PriceReadings, tenth_off
from hicoab_core.demand.track_record import clear_misses
from hicoab_core.evidence.fit import Fit, wape
from hicoab_core.present import formats, theme
from hicoab_core.present.figures import bars
from hicoab_core.present.figures.axes import money_label, timeline
from hicoab_core.study.study import Study

_AMOUNTS = ["actual", "predicted", "baseline"]
_HEIGHT = 320
_ROW_NAMES = {
    "Price rises": "its share",
    "Price falls": "its share",
    "Additions": "its share of units",
    "Removals": "shelf takings",
}


def over_time(study: Study, fit: Fit, location: int | None = None) -> go.Figure:
    """Actual against leave-one-out predictions, for one location or summed over all."""
    history, table = study.history, fit.validation.loo
    where = "Total"
    if location is not None:
        table, where = table[table["location"] == location], history.location_names[location]
    totals = table.groupby("period")[_AMOUNTS].sum()
    reward, period = study.recipe.reward, history.period_length
    summed = location is None and table["location"].nunique() > 1
    chart = timeline(
        history,
        f"{where} {reward} is predicted with an average miss of {formats.percent(wape(totals))}",
        f"Each {period} is left out and predicted from the rest, which is easier than forecasting."
        + (" Misses at different locations partly cancel." if summed else ""),
        money_label(study, f"{reward.capitalize()} a {period}"),
    )
    x = formats.period_axis(history, totals.index.to_numpy())
    chart.add_scatter(x=x, y=totals["actual"], name="Actual", line_color=theme.HISTORY)
    chart.add_scatter(x=x, y=totals["predicted"], name="Predicted", line_color=theme.ACCENT)
    chart.update_traces(mode="lines", line_width=1.8)
    return chart.update_yaxes(rangemode="tozero", hoverformat=",.0f")


def residuals(study: Study, fit: Fit) -> go.Figure:
    """Actual less leave-one-out predicted, by period, summed over locations."""
    history, totals = study.history, fit.validation.loo.groupby("period")[_AMOUNTS].sum()
    misses = totals["actual"] - totals["predicted"]
    worst = int(misses.abs().idxmax())
    side = "above" if misses[worst] > 0 else "below"
    chart = timeline(
        history,
        f"The largest surprise was {formats.period_phrase(history, worst)}: "
        f"{formats.money(abs(misses[worst]), history.currency)} {side} the prediction",
        "Spikes and long runs in these residuals point to events that the features leave out.",
        money_label(study, "Actual less predicted"),
    )
    chart.add_bar(
        x=formats.period_axis(history, totals.index.to_numpy()),
        y=misses,
        name="Actual less predicted",
        marker={"color": bars.sign_colours(misses), "line_width": 0},
    )
    return chart.update_layout(bargap=0.05).update_yaxes(hoverformat=",.0f")


def singular_values(fit: Fit) -> go.Figure:
    values = fit.singular_values
    title = "The model found no factor"
    if fit.rank:
        needed = int(np.searchsorted(np.cumsum(values**2), 0.9 * np.sum(values**2))) + 1
        title = f"Nine tenths of the model lies in {needed} of {formats.count(fit.rank, 'factor')}"
    chart = theme.figure(
        title, "Singular values of Θ.", x="Factor, strongest first", y="Strength", height=300
    )
    chart.add_bar(x=np.arange(1, fit.rank + 1), y=values, name="", marker_color=theme.ACCENT)
    return chart.update_xaxes(dtick=max(1, fit.rank // 10))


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
    bars.add_intervals(chart, "Change in share", np.column_stack([seen, lasting]), colours)
    bars.label_rows(chart, [*sources["source"], "Used in plans"])
    return chart.update_layout(showlegend=False)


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
    bars.add_rows(chart, record["predicted"], name="Predicted", marker_color=theme.ACCENT)
    chart.update_traces(hovertemplate="%{x:.1%}<extra></extra>")
    realised = record[["realised", "low", "high"]].to_numpy(float).T
    bars.add_intervals(chart, "Realised, with a 90% interval", realised, theme.HISTORY)
    names = zip(record["change"], record["count"], strict=True)
    bars.label_rows(
        chart, [f"{count:,} {name.lower()}: {_ROW_NAMES[name]}" for name, count in names]
    )
    return chart
