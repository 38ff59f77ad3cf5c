"""Charts of who buys what: each factor's loadings, and multiples of the usual share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.arrays import Floats
from hicoab_core.factors import listing, wording
from hicoab_core.factors.factor import Factor, Untold
from hicoab_core.factors.finding import Factors
from hicoab_core.factors.headings import is_bare
from hicoab_core.factors.profiles import Standout
from hicoab_core.factors.store_responses import StoreResponse
from hicoab_core.present import text, theme
from hicoab_core.present.figures import bars

AGAINST_USUAL = "Share of sales, against usual"
MOST_BARS = 12
_MOST_LEVELS, _LONGEST_LABEL = 8, 26
# With fewer kinds of product than this to compare, single products are drawn too.
_FEWEST_KINDS = 3
_ROOM_FOR_A_LABEL = 0.16


def loading_charts(
    factors: Factors, factor: Factor | StoreResponse | Untold
) -> tuple[go.Figure, go.Figure]:
    """Return a chart of each side's loadings, in the terms that the factor's sentence uses."""
    panel, loadings = factor.panel, factor.loadings
    what = listing.by_attribute(factors, loadings.products)
    named = [s for each in factor.leanings for s in each.sets] if isinstance(factor, Factor) else []
    names = [wording.capital(wording.what([each])) for each in named]
    if named:
        what = what[what["group"].isin([each.kind for each in named])]
    if len(what) < _FEWEST_KINDS or any(each.form == "product" for each in named):
        products = listing.by_product(factors, loadings.products)
        what = pd.concat([what[what["name"].isin(names)], products], ignore_index=True)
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
    colours = bars.sign_colours(values)
    chart = theme.figure(title, height=bars.bar_height(len(rows)) - 30)
    if in_time and total > _MOST_LEVELS:
        bars.add_columns(chart, labels, values, map("{:+.2f}".format, values), marker_color=colours)
        ticks = [text.chart(label[:3] if label.isalpha() else label) for label in labels]
        chart.update_layout(height=bars.bar_height(_MOST_LEVELS) - 30, xaxis_ticktext=ticks)
        return chart.update_yaxes(title_text="Loading", zeroline=True)
    tips = [text.chart(f"{name}: {value:+.2f}") for name, value in zip(labels, values, strict=True)]
    bars.add_rows(chart, values, marker_color=colours, hovertext=tips, hoverinfo="text")
    bars.label_rows(chart, [text.shorten(label, _LONGEST_LABEL) for label in labels])
    cut = f", largest {len(rows)} of {total:,}" if len(rows) < total else ""
    return chart.update_xaxes(title_text=f"Loading{cut}", showgrid=True, zeroline=True)


def standout_bars(title: str, standouts: Sequence[Standout]) -> go.Figure:
    labels = [wording.capital(wording.what([each.products])) for each in standouts]
    return ranked_multiples(title, labels, np.array([each.multiple for each in standouts]))


def ranked_multiples(title: str, labels: Sequence[str], multiples: Floats) -> go.Figure:
    """Highest first, leaving out those that are unknown, and the middle of a long list."""
    known = np.flatnonzero(np.isfinite(multiples))
    kept = known[bars.extremes(multiples[known], MOST_BARS)]
    cut = f"Highest and lowest of {len(known):,}." if len(kept) < len(known) else ""
    return multiple_bars(theme.figure(title, cut), [labels[at] for at in kept], multiples[kept])


def multiple_bars(chart: go.Figure, labels: Sequence[str], multiples: Floats) -> go.Figure:
    """Add a bar from the usual share to each multiple. One that is NaN has no bar."""
    excess = multiples - 1
    written = [wording.times(each) if np.isfinite(each) else "" for each in multiples]
    bars.add_labelled_rows(chart, excess, written)
    bars.label_rows(chart, labels)
    low, high = np.nanmin([0, *excess]), np.nanmax([0, *excess])
    # Slight differences are drawn small.
    room = _ROOM_FOR_A_LABEL * (high - low) + max(0.3 - (high - low), 0) / 2
    chart.update_layout(height=bars.bar_height(len(labels)), xaxis_title_text=AGAINST_USUAL)
    return chart.update_xaxes(range=[low - room, high + room], showticklabels=False, zeroline=True)


def product_places(factors: Factors, product: int) -> go.Figure | None:
    names = factors.history.location_names
    multiples = factors.places.multiples(np.arange(len(factors.history.products)) == product)
    if np.isfinite(multiples).sum() < 2:
        return None
    best = text.shorten(names[int(np.nanargmax(multiples))], 40)
    best = f"{factors.noun} {best}" if is_bare(best) else best
    return ranked_multiples(f"Its share is highest in {best}", names, multiples)


def product_cycles(factors: Factors, product: int) -> list[go.Figure]:
    """Its share by month of the year and by weekday, where the history has them."""
    charts = []
    alone = np.arange(len(factors.history.products)) == product
    for panel in (factors.months, *factors.occasions):
        for condition in (each for each in panel.conditions if each.kind in ("season", "weekday")):
            shape = condition.shapes[0]
            multiples = panel.multiples(alone, shape.level)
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
                charts.append(multiple_bars(chart, shape.labels[: len(multiples)], multiples))
    return charts
