"""The chart of a finding in the review."""

from functools import partial

import numpy as np
import plotly.graph_objects as go

from hicoab_core.present import formats, text, theme
from hicoab_core.present.figures import bars
from hicoab_core.review.findings import ShopFinding

TOPICS = {
    "sales_change": "What changed",
    "product_trend": "Rising and falling",
    "location_trend": "Locations",
    "price_change": "Price changes",
    "price_response": "How shoppers answer to price",
    "loses_money": "Sold below cost",
    "cost_rise": "Rising costs",
    "spoilage": "Spoilage",
    "markdowns": "Markdowns",
    "discounts": "Discounts",
    "promotions": "Promotions",
    "taste": "What sells where and when",
    "stock_outs": "Running out",
    "busy_times": "Busy times",
    "unusual_period": "Peaks and dips",
    "season": "Seasons",
    "together": "Bought together",
    "slow_sellers": "Slow sellers",
}


def figure(finding: ShopFinding, currency: str = "") -> go.Figure | None:
    """Draw a finding's exhibit. Only an inconclusive one may have none."""
    if (exhibit := finding.exhibit) is None:
        return None
    table = exhibit.table
    labels, values = list(map(str, table.index)), table.iloc[:, 0].to_numpy(float)
    as_money = partial(formats.money, currency=currency, signed=values.min() < 0 < values.max())
    written = list(map(formats.percent if "share" in table else as_money, values))
    chart = theme.figure(exhibit.title, height=250)
    if "marked" not in table:
        _add_bars(chart, values, table.get("low", values), table.get("high", values), written)
        bars.label_rows(chart, labels)
        scale = "~%" if "share" in table else None
        return chart.update_layout(height=max(150, 40 + 30 * len(labels)), xaxis_tickformat=scale)
    # The columns that stand out are in the accent.
    colours = np.where(table["marked"], theme.ACCENT, theme.HISTORY).tolist()
    bars.add_columns(chart, labels, values, written, marker_color=colours)
    return chart


def _add_bars(
    chart: go.Figure, values: np.ndarray, low: np.ndarray, high: np.ndarray, written: list[str]
) -> None:
    """Add bars with their values written on them, or with whiskers and a scale."""
    if np.array_equal(low, high):
        bars.add_labelled_rows(chart, values, written)
        chart.update_xaxes(showticklabels=False)
        return
    whiskers = {"array": high - values, "arrayminus": values - low, "thickness": 1.5, "width": 3}
    tips = {"hovertext": list(map(text.chart, written)), "hoverinfo": "text"}
    bars.add_rows(chart, values, marker_color=bars.sign_colours(values), error_x=whiskers, **tips)
    chart.update_xaxes(showgrid=True, zeroline=True)
