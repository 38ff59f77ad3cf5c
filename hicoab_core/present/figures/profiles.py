"""Charts for exploring: maps of products and locations, and one product's profile."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from hicoab_core.arrays import Bools, Floats
from hicoab_core.factors import wording
from hicoab_core.factors.factor import Factor
from hicoab_core.factors.finding import Factors
from hicoab_core.factors.headings import is_bare
from hicoab_core.factors.panels import ratio
from hicoab_core.factors.profiles import sales_per_period
from hicoab_core.present import formats, text, theme
from hicoab_core.present.figures.factors import multiple_columns, ranked_multiples

_TICKS = np.array([0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 4, 10])
_FINE_TICKS = np.array([0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.4, 1.6])
_LOWEST, _HIGHEST = 0.05, 20.0
_NAMED_POINTS = 8


@dataclass(frozen=True, eq=False)
class MapAxis:
    """Values are multiples of the usual, unless they are `money`. NaN leaves a point off."""

    title: str
    values: Floats
    money: bool = False


def factor_axes(factors: Factors, factor: Factor) -> tuple[MapAxis, MapAxis]:
    """For products, their share at the factor's leading end; for locations, its products' share."""
    lead, panel = factor.leanings[0], factor.panel
    return (
        MapAxis(
            f"Share {wording.where(factors, factor, lead.at, 2)}",
            ratio(lead.at.rows @ panel.sold, lead.at.rows @ panel.usual),
        ),
        MapAxis(f"Share of {wording.what(lead.sets[:3])}", factors.places.multiples(lead.members)),
    )


def sales_axes(factors: Factors) -> tuple[MapAxis, MapAxis]:
    title = f"Sales a {factors.history.period_length}"
    by_product = factors.places.sold.sum(axis=0) / factors.periods
    return MapAxis(title, by_product, True), MapAxis(title, sales_per_period(factors), True)


def trend_axes(factors: Factors) -> tuple[MapAxis, MapAxis]:
    """Each one's part of sales in the last quarter of history, over its part of them all."""
    latest, sold = factors.places.observed[-1], factors.places.sold
    totals = [(latest.sum(axis=k), sold.sum(axis=k)) for k in (0, 1)]
    scale = sold.sum() / max(latest.sum(), 1e-9)
    product, location = (
        MapAxis("Recent share, against usual", scale * ratio(recent, ever * (recent > 0)))
        for recent, ever in totals
    )
    return product, location


def point_map(
    title: str,
    names: Sequence[str],
    axes: tuple[MapAxis, MapAxis],
    sales: Floats,
    groups: Sequence[str],
    chosen: int | None,
) -> go.Figure:
    """Points sized by sales and coloured by group. Each carries its position as `customdata`."""
    across, up = axes
    known = np.isfinite(across.values) & np.isfinite(up.values) & (sales > 0)
    x, y = (a.values if a.money else np.clip(a.values, _LOWEST, _HIGHEST) for a in axes)
    left_off = int(((sales > 0) & ~known).sum())
    note = f" Left off, as not on offer there or then: {left_off:,}." if left_off else ""
    chart = theme.figure(
        title,
        f"Click one for its profile.{note}",
        text.shorten(across.title, 56),
        text.shorten(up.title, 56),
        440,
    )
    named = _uncrowded(np.log(np.column_stack([x, y]).clip(min=1e-9)), known, sales, chosen)
    kinds = list(dict.fromkeys(groups))
    for number, kind in enumerate(kinds):
        at = np.flatnonzero(known & (np.array(groups) == kind))
        chart.add_scatter(
            x=x[at],
            y=y[at],
            customdata=at.tolist(),
            name=text.chart(text.shorten(kind, 30)),
            mode="markers+text",
            text=[
                text.chart(text.shorten(names[k], 22)) if k in named else "" for k in at.tolist()
            ],
            textposition="top center",
            textfont_size=11,
            cliponaxis=False,
            marker={
                "size": 7 + 15 * np.sqrt(sales[at] / sales.max()),
                "color": theme.CATEGORICAL[min(number, len(theme.CATEGORICAL) - 1)],
                "opacity": 0.75,
                "line": {"color": theme.HISTORY, "width": np.where(at == chosen, 4, 0.5)},
            },
            unselected={"marker": {"opacity": 0.75}, "textfont": {"color": theme.HISTORY}},
            hovertext=[
                text.chart(f"{names[k]}: {_written(across, k)}, {_written(up, k)}")
                for k in at.tolist()
            ],
            hoverinfo="text",
        )
    for axis, values, update in ((across, x, chart.update_xaxes), (up, y, chart.update_yaxes)):
        update(type="log", showgrid=True, **_scale(axis, values[known]))
    return chart.update_layout(showlegend=len(kinds) > 1)


def _written(axis: MapAxis, at: int) -> str:
    return (formats.number if axis.money else wording.times)(float(axis.values[at]))


def _scale(axis: MapAxis, values: Floats) -> dict[str, object]:
    logs = np.log10(values) if len(values) else np.zeros(1)
    margin = 0.14 * np.ptp(logs) + 0.02
    scale: dict[str, object] = {"range": [logs.min() - margin, logs.max() + margin]}
    if axis.money:
        powers = 10.0 ** np.arange(np.floor(logs.min()) - 1, logs.max() + 1)
        ticks = np.outer(powers, [1, 2, 5] if np.ptp(logs) < 2.5 else [1]).ravel()
        return scale | {"tickvals": ticks, "ticktext": [formats.number(tick) for tick in ticks]}
    ticks = _FINE_TICKS if np.ptp(logs) < 0.4 else _TICKS
    return scale | {"tickvals": ticks, "ticktext": [f"{tick:g}×" for tick in ticks]}


def _uncrowded(points: Floats, known: Bools, sales: Floats, chosen: int | None) -> list[int]:
    """The points to name: the chosen one, then large outliers, where there is room above."""
    if not known.any():
        return []
    spread = (points - np.median(points[known], axis=0)) / (np.ptp(points[known], axis=0) + 1e-9)
    order = np.argsort(-np.where(known, np.hypot(*spread.T) * sales**0.25, 0))[: known.sum()]
    named = [] if chosen is None else [chosen]
    for at in order.tolist():
        covers = np.abs(spread[known] - spread[at] - [0, 0.07]) < [0.2, 0.05]
        collides = np.abs(spread[named] - spread[at]) < [0.45, 0.1]
        if not (covers.all(axis=1).any() or collides.all(axis=1).any()):
            named.append(at)
    return named[:_NAMED_POINTS]


def product_places(factors: Factors, product: int) -> go.Figure | None:
    names = factors.history.location_names
    multiples = factors.places.multiples(np.arange(len(factors.usual_price)) == product)
    if np.isfinite(multiples).sum() < 2:
        return None
    best = text.shorten(names[int(np.nanargmax(multiples))], 40)
    best = f"{factors.noun} {best}" if is_bare(best) else best
    return ranked_multiples(f"Its share is highest in {best}", names, multiples)


def product_cycles(factors: Factors, product: int) -> list[go.Figure]:
    """Its share by month of the year and by weekday, where the history has them."""
    charts = []
    for panel in (factors.months, *factors.occasions):
        for condition in (each for each in panel.conditions if each.kind in ("season", "weekday")):
            shape = condition.shapes[0]
            multiples = panel.multiples(np.arange(len(factors.usual_price)) == product, shape.level)
            if np.isfinite(multiples).sum() > 1:
                peak = shape.labels[int(np.nanargmax(multiples))]
                when = f"on {peak}s" if condition.kind == "weekday" else f"in {peak}"
                if not peak.isalpha():
                    when = f"in {factors.history.period_length}s {peak} of the year"
                steady = any(
                    factor.condition is condition and leaning.members[product]
                    for factor in factors.steady
                    for leaning in factor.leanings
                )
                doubt = "" if steady else "No steady factor backs this, so it may not recur."
                chart = theme.figure(f"Its share {'is' if steady else 'was'} highest {when}", doubt)
                charts.append(
                    multiple_columns(chart, shape.labels[: len(multiples)], {"": multiples})
                )
    return charts
