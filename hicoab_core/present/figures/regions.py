"""A factor's locations on a map, drawn on plain axes because Plotly's own maps go online."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from hicoab_core.arrays import Floats
from hicoab_core.factors import wording
from hicoab_core.factors.factor import Factor
from hicoab_core.present import text, theme
from hicoab_core.present.boundaries import Outline, land, match_locations, read_outlines
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.study import Study

_SHADES = 6
_UNMATCHED = theme.translucent(theme.HISTORY, 0.1)


def regions(study: Study, multiples: Floats, title: str) -> go.Figure | None:
    """Each location's multiple of the usual share, as shaded outlines or else as points.

    None where the study has nothing to draw them on.
    """
    history, names = study.history, study.history.location_names
    outlines = read_outlines(study.geojson) if study.geojson else ()
    members = match_locations(outlines, history) if outlines else []
    placed = history.coordinates is not None and history.coordinates.notna().all(axis=1).any()
    if not (any(members) or placed):
        return None
    lifts = np.log(np.nan_to_num(multiples, nan=1.0).clip(min=0.05))
    fractions = lifts / (np.abs(lifts).max() or 1)
    key = "Blue places buy more than the usual share, and orange ones less."
    chart = theme.figure(title, key, height=440)
    if outlines:
        _add_outlines(chart, outlines, members, names, fractions)
    else:
        _add_shapes(chart, land(), _UNMATCHED)
    if any(members):
        extent = np.concatenate([ring for outline in outlines for ring in outline.rings])
    else:
        extent = _add_points(chart, history, multiples, fractions)
    return _framed(chart, extent)


def factor_map(study: Study, factor: Factor) -> go.Figure | None:
    lead = factor.leanings[0]
    title = f"Who buys {text.shorten(wording.what(lead.sets), 56)}"
    return regions(study, study.factors.places.multiples(lead.members), title)


def leading_map(study: Study) -> go.Figure | None:
    """The largest steady factor of place, where the study has a map to draw it on."""
    local = [factor for factor in study.factors.steady if factor.panel is study.factors.places]
    return factor_map(study, local[0]) if local else None


def _colour(fraction: float) -> str:
    if fraction == 0:
        return theme.translucent(theme.HISTORY, 0.25)
    hue = theme.ACCENT if fraction > 0 else theme.NEGATIVE
    return theme.translucent(hue, round(0.12 + 0.88 * abs(fraction), 2))


def _add_shapes(chart: go.Figure, rings: Sequence[Floats], colour: str) -> None:
    gap = np.full((1, 2), np.nan)
    x, y = np.concatenate([part for ring in rings for part in (ring, gap)]).T
    line = {"color": theme.translucent(theme.HISTORY, 0.7), "width": 0.7}
    chart.add_scatter(
        x=x, y=y, mode="lines", fill="toself", fillcolor=colour, line=line, hoverinfo="skip"
    )


def _add_outlines(
    chart: go.Figure,
    outlines: tuple[Outline, ...],
    members: list[list[int]],
    names: tuple[str, ...],
    fractions: Floats,
) -> None:
    """One trace for each shade, since a trace for each of thousands of outlines would crawl."""
    by_colour: dict[str, list[Floats]] = {}
    centres, labels = [], []
    for outline, places in zip(outlines, members, strict=True):
        colour = _UNMATCHED
        if places:
            colour = _colour(round(_SHADES * fractions[places].mean()) / _SHADES)
            centres.append(max(outline.rings, key=len)[:-1].mean(axis=0))
            labels.append(text.chart(text.shorten(", ".join(names[at] for at in places), 60)))
        by_colour.setdefault(colour, []).extend(outline.rings)
    for colour, rings in by_colour.items():
        _add_shapes(chart, rings, colour)
    if centres:
        x, y = np.transpose(centres)
        chart.add_scatter(x=x, y=y, mode="markers", opacity=0, hovertext=labels, hoverinfo="text")
        chart.update_layout(hoverdistance=60)


def _add_points(
    chart: go.Figure, history: SalesHistory, multiples: Floats, fractions: Floats
) -> Floats:
    """Draw the locations that have coordinates, and return where they are."""
    assert history.coordinates is not None
    points = history.coordinates[["longitude", "latitude"]].to_numpy(float)
    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    points, fractions = points[known], fractions[known]
    names = [history.location_names[at] for at in known]
    # More names would overlap, so only the two ends are written. The rest show on hovering.
    named = fractions.argmax(), fractions.argmin()
    chart.add_scatter(
        x=points[:, 0],
        y=points[:, 1],
        mode="markers+text",
        text=[text.chart(text.shorten(n, 20)) if at in named else "" for at, n in enumerate(names)],
        textposition=np.where(fractions > 0, "top center", "bottom center").tolist(),
        marker={
            "size": 8 + 14 * np.abs(fractions),
            "color": [_colour(fraction) for fraction in fractions],
            "opacity": 1,
            "line": {"color": theme.HISTORY, "width": 0.7},
        },
        hovertext=[
            text.chart(f"{name}: {wording.times(each) if np.isfinite(each) else 'not carried'}")
            for name, each in zip(names, multiples[known], strict=True)
        ],
        hoverinfo="text",
    )
    return points


def _framed(chart: go.Figure, extent: Floats) -> go.Figure:
    """Show `extent`, to scale: degrees of longitude shorten towards the poles."""
    margin = max(0.1 * np.ptp(extent, axis=0).max(), 0.05)
    (west, south), (east, north) = extent.min(axis=0) - margin, extent.max(axis=0) + margin
    middle = np.radians(np.clip((south + north) / 2, -75, 75))
    chart.update_xaxes(range=[west, east], visible=False)
    chart.update_yaxes(
        range=[south, north], scaleanchor="x", scaleratio=1 / np.cos(middle), visible=False
    )
    return chart.update_layout(showlegend=False, dragmode="pan")
