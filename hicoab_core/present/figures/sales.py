"""The sales history at a glance: its revenue over time, and its best sellers."""

import numpy as np
import plotly.graph_objects as go

from hicoab_core.present import formats, theme
from hicoab_core.present.figures.axes import add_line, money_label, timeline
from hicoab_core.present.figures.bars import ranked_bars
from hicoab_core.study.study import Study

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
    # Periods with nothing on record are gaps, and a period between two of them needs its marker.
    periods = np.arange(history.period_count)
    x, y = formats.period_axis(history, periods), revenue.reindex(periods).to_numpy()
    add_line(chart, x, y, "Revenue", theme.HISTORY, marker_size=3)
    chart.update_traces(mode="lines+markers", line_width=1.8)
    return chart.update_yaxes(rangemode="tozero", hoverformat=",.0f")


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
