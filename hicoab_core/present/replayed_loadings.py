"""A factor's loadings as the replay's learner saw them, beside those from all of history."""

import numpy as np
import plotly.graph_objects as go

from hicoab_core.factors import listing, wording
from hicoab_core.factors.factor import Factor
from hicoab_core.factors.layout import ThetaLayout
from hicoab_core.present import theme
from hicoab_core.present.figures.bars import add_rows, bar_height, label_rows
from hicoab_core.study.study import Study

BARS = 8


def learnt_loadings(study: Study, factor: Factor, estimate: object) -> go.Figure:
    """Draw the loadings under the model `estimate`, for the products that the factor rests on."""
    assert isinstance(estimate, type(study.fits[study.recipe.method].model))
    factors, final, weights = study.factors, factor.loadings.products, factor.panel.product_shares
    learnt = ThetaLayout(estimate, study.history, study.offers).product_loadings(factor)
    missed = weights @ (learnt - final) ** 2 / (weights @ final**2)
    named = [each for leaning in factor.leanings for each in leaning.sets]
    by_product = any(each.form == "product" for each in named)
    labelled = listing.by_product if by_product else listing.by_attribute
    rows = labelled(factors, final).assign(learnt=labelled(factors, learnt)["loading"])
    rows = rows if by_product else rows[rows["group"].isin([each.kind for each in named])]
    weight = rows["loading"].abs() * np.sqrt(rows["share"])
    rows = rows.loc[weight.nlargest(BARS).index].sort_values("loading", ascending=False)
    chart = theme.figure(
        wording.name(factors, factor, study.factor_names),
        f"HiCCAB has learned {max(1 - missed, 0):.0%} of this. Diamonds are from all of history.",
        x="Loading",
        height=bar_height(len(rows)),
    )
    colours = np.where(rows["learnt"] >= 0, theme.ACCENT, theme.NEGATIVE)
    add_rows(chart, rows["learnt"], name="Learned so far", marker_color=colours)
    diamond = {"symbol": "diamond", "size": 10, "color": theme.HISTORY}
    chart.add_scatter(x=rows["loading"], name="All of history", mode="markers", marker=diamond)
    label_rows(chart, list(rows["name"]))
    # One scale for every period, or the bars would not be seen to move.
    reach = 1.4 * rows["loading"].abs().max()
    chart.update_xaxes(range=[-reach, reach], showgrid=True, zeroline=True, hoverformat=".2f")
    return chart.update_layout(showlegend=False)
