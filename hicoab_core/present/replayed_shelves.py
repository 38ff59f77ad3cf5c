"""One replayed period: the shelf that HiCCAB chose, and the loadings that it had learnt."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.factors import listing, wording
from hicoab_core.factors.factor import Factor
from hicoab_core.factors.layout import ThetaLayout
from hicoab_core.present import text, theme
from hicoab_core.present.figures.bars import add_rows, bar_height, label_rows, sign_colours
from hicoab_core.replay.results import EVERY_LOCATION, Replay
from hicoab_core.study.study import Study

RUN, CHOSEN = "Price that was run", "HiCCAB's price"
_CHANGES = ("Added", "Dropped", "Dearer", "Cheaper", "Same")
_HALF_A_CENT = 0.005
BARS = 8


def shelf_comparison(study: Study, replay: Replay, period: int, location: int) -> pd.DataFrame:
    """A row for each product on either shelf, changes first."""
    offers, shelves = study.offers, replay.shelves
    ran = (offers.period == period) & (offers.location == location)
    chosen = shelves[
        (shelves["period"] == period) & shelves["location"].isin([location, EVERY_LOCATION])
    ]
    table = pd.DataFrame(
        {
            RUN: pd.Series(offers.price[ran], index=offers.product[ran]),
            CHOSEN: pd.Series(chosen["price"].to_numpy(float), index=chosen["product"].to_numpy()),
        }
    )
    move = table[CHOSEN] - table[RUN]
    tests = [table[RUN].isna(), table[CHOSEN].isna(), move > _HALF_A_CENT, move < -_HALF_A_CENT]
    kind = np.select(tests, range(len(tests)), len(tests))
    table.insert(0, "Product", [study.history.product_names[at] for at in table.index])
    table["Change"] = [_CHANGES[at] for at in kind]
    return table.iloc[np.argsort(kind, kind="stable")].reset_index(drop=True)


def shelf_summary(table: pd.DataFrame) -> str:
    counts = table["Change"].value_counts(sort=False).drop("Same", errors="ignore")
    moves = text.listing([f"{count:,} {str(change).lower()}" for change, count in counts.items()])
    return f"HiCCAB changes the shelf: {moves}." if moves else "HiCCAB chooses the same shelf."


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
    add_rows(chart, rows["learnt"], name="So far", marker_color=sign_colours(rows["learnt"]))
    diamond = {"symbol": "diamond", "size": 10, "color": theme.HISTORY}
    chart.add_scatter(x=rows["loading"], name="All of history", mode="markers", marker=diamond)
    label_rows(chart, list(rows["name"]))
    # One scale for every period, or the bars would not be seen to move.
    reach = 1.4 * rows["loading"].abs().max()
    chart.update_xaxes(range=[-reach, reach], showgrid=True, zeroline=True, hoverformat=".2f")
    return chart.update_layout(showlegend=False)
