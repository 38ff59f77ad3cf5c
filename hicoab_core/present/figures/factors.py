"""Charts of who buys what: multiples of the usual share, by place, by time and by product."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go

from hicoab_core.arrays import Floats
from hicoab_core.factors import wording
from hicoab_core.factors.factor import Factor
from hicoab_core.factors.finding import Factors
from hicoab_core.factors.panels import ratio
from hicoab_core.factors.profiles import Standout
from hicoab_core.present import text, theme
from hicoab_core.present.figures.bars import bar_height, extremes, label_rows

AGAINST_USUAL = "Share of sales, against usual"
MOST_BARS = 12
_MOST_LEVELS = 8
_ROOM_FOR_A_LABEL = 0.16


def effect(factors: Factors, factor: Factor) -> go.Figure:
    """The named products at each level of the factor's condition."""
    kind, level = factor.condition.kind, factor.shape.level
    series = {
        wording.capital(wording.what(each.sets)): factor.panel.multiples(each.members, level)
        for each in factor.leanings
    }
    lead = next(iter(series.values()))
    shown = np.flatnonzero(np.isfinite(lead))
    if kind in ("location", "location kind", "kind"):
        sign = 1 if factor.leanings[0].multiple > 1 else -1
        shown = shown[extremes(sign * lead[shown], _MOST_LEVELS)]
    elif kind.endswith("amount"):
        shown = shown[::-1]
    labels = [_level_name(factor, factor.shape.labels[at]) for at in shown]
    if kind.startswith("location ") and not kind.endswith("amount"):
        labels = [
            f"{label} ({np.sum(level == at)})" for label, at in zip(labels, shown, strict=True)
        ]
    by = factors.noun if kind == "location" else factor.condition.name
    chart = theme.figure(f"By {by}")
    drawn = {name: values[shown] for name, values in series.items()}
    if kind in ("season", "weekday"):
        return multiple_columns(chart, labels, drawn)
    return multiple_bars(chart, labels, drawn)


def _level_name(factor: Factor, label: str) -> str:
    if factor.condition.kind.endswith("amount"):
        return wording.capital(f"{label} {factor.condition.name}")
    return wording.capital(label) if label else "Other times"


def products(factors: Factors, factor: Factor) -> go.Figure:
    """Every product at the leading end of a factor, whether it is named or not."""
    lead, panel = factor.leanings[0], factor.panel
    sold, usual = lead.at.rows @ panel.sold, lead.at.rows @ panel.usual
    # A product with few sales there would top the chart by chance.
    sure = np.flatnonzero((usual > 0) & (lead.at.rows @ panel.counts >= 10))
    return ranked_multiples(
        f"What sells {wording.where(factors, factor, lead.at, 2)}",
        [factors.history.product_names[at] for at in sure],
        ratio(sold, usual)[sure],
    )


def standout_bars(title: str, standouts: Sequence[Standout]) -> go.Figure:
    labels = [wording.capital(wording.what([each.products])) for each in standouts]
    return ranked_multiples(title, labels, np.array([each.multiple for each in standouts]))


def ranked_multiples(title: str, labels: Sequence[str], multiples: Floats) -> go.Figure:
    """Highest first, leaving out those that are unknown, and the middle of a long list."""
    known = np.flatnonzero(np.isfinite(multiples))
    kept = known[extremes(multiples[known], MOST_BARS)]
    cut = f"Highest and lowest of {len(known):,}." * (len(kept) < len(known))
    return multiple_bars(
        theme.figure(title, cut), [labels[at] for at in kept], {"": multiples[kept]}
    )


def multiple_bars(
    chart: go.Figure, labels: Sequence[str], series: Mapping[str, Floats]
) -> go.Figure:
    reach = _add_bars(chart, labels, series, "h")
    label_rows(chart, labels)
    height = bar_height(round(len(labels) * (0.4 + 0.6 * len(series)))) + 30 * any(series)
    chart.update_layout(height=height, xaxis_title_text=AGAINST_USUAL)
    return chart.update_xaxes(range=reach, tickformat="+.0%", showticklabels=False, zeroline=True)


def multiple_columns(
    chart: go.Figure, labels: Sequence[str], series: Mapping[str, Floats]
) -> go.Figure:
    """For months and weekdays, which run from left to right."""
    reach = _add_bars(chart, labels, series, "v")
    ticks = [text.chart(label[:3] if label.isalpha() else label) for label in labels]
    chart.update_xaxes(tickvals=list(range(len(labels))), ticktext=ticks, zeroline=False)
    chart.update_layout(height=260, yaxis_title_text="Against usual")
    return chart.update_yaxes(range=reach, tickformat="+.0%", showticklabels=False, showgrid=False)


def _add_bars(
    chart: go.Figure, labels: Sequence[str], series: Mapping[str, Floats], orientation: str
) -> list[float]:
    """Bars from the usual share. One with no name is coloured by its sign. Returns their range."""
    for (name, multiples), colour in zip(series.items(), theme.CATEGORICAL, strict=False):
        written = [wording.times(each) if np.isfinite(each) else "" for each in multiples]
        crowded = orientation == "v" and len(labels) * len(series) > MOST_BARS
        outermost = (
            np.isin(multiples, (np.nanmin(multiples), np.nanmax(multiples))) if crowded else True
        )
        position, lifts = np.arange(len(labels)), multiples - 1
        chart.add_bar(
            x=lifts if orientation == "h" else position,
            y=position if orientation == "h" else lifts,
            orientation=orientation,
            name=text.chart(text.shorten(name, 48)),
            showlegend=bool(name),
            marker_color=colour if name else np.where(lifts >= 0, theme.ACCENT, theme.NEGATIVE),
            text=np.where(outermost, written, "").tolist(),
            constraintext="none",
            textposition="outside",
            cliponaxis=False,
            hovertext=[text.chart(f"{a}: {b}") for a, b in zip(labels, written, strict=True)],
            hoverinfo="text",
        )
    ends = np.concatenate([[1.0], *series.values()]) - 1
    low, high = np.nanmin(ends), np.nanmax(ends)
    # Slight differences are drawn small.
    room = _ROOM_FOR_A_LABEL * (high - low) + max(0.3 - (high - low), 0) / 2
    return [float(low - room), float(high + room)]
