"""The sales history at a glance: revenue, prices, the range and its best sellers."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.present import formats, theme
from hicoab_core.present.figures.axes import add_band, money_label, timeline
from hicoab_core.present.figures.bars import ranked_bars
from hicoab_core.study.study import Study

# A price within this fraction of the product's median is rounding, and not a move.
_PRICE_MOVE = 0.02
# Prices that moved on a smaller share of lines are said to have hardly changed.
_RARELY_MOVED = 0.01
_BEST_SELLERS = 10


def revenue_over_time(study: Study) -> go.Figure:
    history = study.history
    revenue = history.lines.groupby("period")["revenue"].sum()
    typical = formats.money(revenue.median(), history.currency)
    chart = timeline(
        history,
        f"A typical {history.period_length} took {typical}",
        f"The best was {formats.period_phrase(history, int(revenue.idxmax()))}, at "
        f"{formats.money(revenue.max(), history.currency)}.",
        money_label(study, "Revenue"),
    )
    _add_line(chart, study, revenue, "Revenue", "%{y:,.0f}")
    return chart.update_yaxes(rangemode="tozero")


def prices_over_time(study: Study) -> go.Figure:
    """Prices against each product's median, by period: the mean and the middle 80%."""
    history = study.history
    lines = history.lines.dropna(subset="price")
    lines = lines[~history.products.index.isin(history.pooled_products)[lines["product"]]]
    relative = lines["price"] / lines.groupby("product")["price"].transform("median") - 1
    moved = float((relative.abs() > _PRICE_MOVE).mean()) if len(relative) else 0.0
    chart = timeline(
        history,
        f"Prices were away from their usual level {moved:.0%} of the time"
        if moved >= _RARELY_MOVED
        else "Prices hardly ever changed",
        "The line is the average. The band holds eight prices in ten.",
        "Against usual price",
    )
    by_period = relative.groupby(lines["period"])
    low, high = by_period.quantile(0.1), by_period.quantile(0.9)
    x, shade = formats.period_axis(history, low.index), theme.translucent(theme.HISTORY, 0.2)
    add_band(chart, x, (low, high), shade, name="High", hoverinfo="y+name", yhoverformat="+.1%")
    _add_line(chart, study, by_period.mean(), "Average", "%{y:+.1%}")
    return chart.update_yaxes(tickformat="+.0%", labelalias={"+0%": "Usual"})


def range_over_time(study: Study) -> go.Figure:
    history, offers = study.history, study.offers
    period, _, cell = offers.cells()
    sizes = pd.Series(np.bincount(cell))
    typical = formats.count(round(sizes.median()), "product")
    several = len(history.locations) > 1
    chart = timeline(
        history,
        f"A typical location offered {typical}" if several else f"The range was about {typical}",
        f"Out of {len(history.products):,} in all."
        + (" The line is the average over locations." if several else ""),
        "Products on offer",
    )
    _add_line(chart, study, sizes.groupby(period).mean(), "On offer", "%{y:,.0f}")
    return chart.update_yaxes(rangemode="tozero")


def best_sellers(study: Study) -> go.Figure:
    history = study.history
    revenue = history.lines.groupby("product")["revenue"].sum()
    single = ~history.products.index.isin(history.pooled_products)[revenue.index]
    top = revenue[single].nlargest(_BEST_SELLERS)
    title = "Revenue by product"
    if len(top) and revenue.sum() > 0:
        leaders = top.iloc[: max(1, min(_BEST_SELLERS, len(revenue) // 3))]
        who = "best seller" if len(leaders) == 1 else f"top {len(leaders)} products"
        title = f"The {who} took {leaders.sum() / revenue.sum():.0%} of revenue"
    return ranked_bars(
        [history.product_names[product] for product in top.index],
        top.to_numpy(),
        title,
        x=money_label(study, "Revenue"),
        shown_as=lambda amount: formats.money(amount, history.currency),
    ).update_traces(marker_color=theme.HISTORY)


def _add_line(chart: go.Figure, study: Study, values: pd.Series, name: str, hover: str) -> None:
    """Draw `values`, indexed by period. Periods with nothing on record are left as gaps."""
    periods = np.arange(study.history.period_count)
    chart.add_scatter(
        x=formats.period_axis(study.history, periods),
        y=values.reindex(periods).to_numpy(),
        name=name,
        mode="lines" if len(values) == len(periods) > 12 else "lines+markers",
        marker_size=3,
        line_color=theme.HISTORY,
        hovertemplate=hover,
    )
    chart.update_layout(showlegend=False, height=300)
