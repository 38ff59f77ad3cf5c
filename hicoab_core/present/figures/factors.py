"""Charts of who buys what: each factor's loadings, and multiples of the usual share."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.arrays import Floats
from hicoab_core.factors import listing, wording
from hicoab_core.factors.factor import Factor, Untold
from hicoab_core.factors.finding import Factors
from hicoab_core.factors.profiles import Standout
from hicoab_core.factors.store_responses import Response
from hicoab_core.present import text, theme
from hicoab_core.present.figures.bars import bar_height, extremes, label_rows

AGAINST_USUAL = "Share of sales, against usual"
MOST_BARS = 12
_MOST_LEVELS, _LONGEST_LABEL = 8, 26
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
    labels = [wording.level_name(factor.condition, factor.shape.labels[at]) for at in shown]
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


def loading_charts(
    factors: Factors, factor: Factor | Response | Untold
) -> tuple[go.Figure, go.Figure]:
    """Return a chart of each side's loadings, in the terms that the factor's sentence uses."""
    panel, loadings = factor.panel, factor.loadings
    what = listing.by_attribute(factors, loadings.products)
    named = [s for each in factor.leanings for s in each.sets] if isinstance(factor, Factor) else []
    names = [wording.capital(wording.what([each])) for each in named]
    if named:
        what = what[what["group"].isin([each.kind for each in named])]
    if what.empty or any(each.form == "product" for each in named):
        what = pd.concat([what, listing.by_product(factors, loadings.products)], ignore_index=True)
        names += [each.label for each in named]
    where = listing.by_level(factors, panel, loadings.levels)
    if not isinstance(factor, Untold) and factor.condition in factors.places.conditions:
        where = listing.by_condition(panel, factor.condition, factor.shape, loadings.levels)
    side = "Where" if panel.axis == "place" else "When"
    by = factors.noun if (where["side"] == "location").all() else where["group"].iloc[0]
    kinds = what["group"].unique().tolist()
    title = f"What: by {wording.spoken_list(kinds)}" if len(kinds) <= 2 else "What"
    return loading_bars(title, what, names), loading_bars(f"{side}: by {by}", where)


def loading_bars(
    title: str, rows: pd.DataFrame, named: Sequence[str] = (), most: int = _MOST_LEVELS
) -> go.Figure:
    """Draw rows of a table of loadings. Times keep their order, and other rows are ranked.

    Of many rows, those `named` are kept first, and then those that carry most of the factor.
    """
    total, in_time = len(rows), (rows["side"] == "time").all()
    if not in_time:
        weight = (
            rows["loading"].abs() * np.sqrt(rows.get("share", 1.0)) + rows["name"].isin(named) * 1e6
        )
        rows = rows.loc[weight.nlargest(most).index].sort_values("loading", ascending=False)
    values, labels = rows["loading"].to_numpy(float), rows["name"].tolist()
    upright = in_time and total > _MOST_LEVELS
    position, written = np.arange(len(rows)), [f"{value:+.2f}" for value in values]
    chart = theme.figure(title, height=bar_height(_MOST_LEVELS if upright else len(rows)) - 30)
    chart.add_bar(
        x=position if upright else values,
        y=values if upright else position,
        orientation="v" if upright else "h",
        marker_color=np.where(values >= 0, theme.ACCENT, theme.NEGATIVE),
        hovertext=[text.chart(f"{a}: {b}") for a, b in zip(labels, written, strict=True)],
        hoverinfo="text",
    )
    if upright:
        ticks = [text.chart(label[:3] if label.isalpha() else label) for label in labels]
        chart.update_xaxes(tickvals=position, ticktext=ticks, zeroline=False)
        return chart.update_yaxes(title_text="Loading", zeroline=True)
    label_rows(chart, [text.shorten(label, _LONGEST_LABEL) for label in labels])
    cut = f", largest {len(rows)} of {total:,}" if len(rows) < total else ""
    return chart.update_xaxes(title_text=f"Loading{cut}", showgrid=True, zeroline=True)


def standout_bars(title: str, standouts: Sequence[Standout]) -> go.Figure:
    labels = [wording.capital(wording.what([each.products])) for each in standouts]
    return ranked_multiples(title, labels, np.array([each.multiple for each in standouts]))


def ranked_multiples(title: str, labels: Sequence[str], multiples: Floats) -> go.Figure:
    """Highest first, leaving out those that are unknown, and the middle of a long list."""
    known = np.flatnonzero(np.isfinite(multiples))
    kept = known[extremes(multiples[known], MOST_BARS)]
    cut = f"Highest and lowest of {len(known):,}." if len(kept) < len(known) else ""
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
        position, excess = np.arange(len(labels)), multiples - 1
        chart.add_bar(
            x=excess if orientation == "h" else position,
            y=position if orientation == "h" else excess,
            orientation=orientation,
            name=text.chart(text.shorten(name, 48)),
            showlegend=bool(name),
            marker_color=colour if name else np.where(excess >= 0, theme.ACCENT, theme.NEGATIVE),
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
