"""Charts of one product's share, by location and by time."""

import numpy as np
import plotly.graph_objects as go

from hicoab_core.factors.finding import Factors
from hicoab_core.factors.headings import is_bare
from hicoab_core.present import text, theme
from hicoab_core.present.figures.factors import multiple_bars, ranked_multiples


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
                charts.append(multiple_bars(chart, shape.labels[: len(multiples)], multiples))
    return charts
