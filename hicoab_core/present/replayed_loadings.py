"""The leading factors' loadings as the replay's learner saw them, refit by refit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.arrays import Floats
from hicoab_core.factors import listing, wording
from hicoab_core.factors.factor import Factor
from hicoab_core.factors.layout import ThetaLayout
from hicoab_core.present import formats, theme
from hicoab_core.present.figures.bars import add_rows, bar_height, label_rows
from hicoab_core.replay.results import Replay
from hicoab_core.study.study import Study

# Two charts of this many bars fit side by side under the slider.
FACTORS_SHOWN, BARS = 2, 8


@dataclass(frozen=True, eq=False)
class FactorLearning:
    """One factor's loadings by product: `learnt` from each period on, and `final` in the fit."""

    factor: Factor
    learnt: dict[int, Floats]
    final: Floats

    @classmethod
    def of(cls, study: Study, replay: Replay) -> list["FactorLearning"]:
        """Follow the leading factors of Θ̂. There are none where it holds no taste."""
        assert study.fit is not None
        leading = [factor for factor in study.factors.found if factor.source == "theta"]
        fitted = ThetaLayout(study.fit.model, study.history, study.offers)
        layouts = {
            period: ThetaLayout(model, study.history, study.offers)
            for period, model in replay.estimates.items()
        }
        return [
            cls(
                factor,
                {period: layout.product_loadings(factor) for period, layout in layouts.items()},
                fitted.product_loadings(factor),
            )
            for factor in leading[:FACTORS_SHOWN]
        ]

    def share_learnt(self, period: int) -> float:
        """The part of the final loadings' variance, weighted by revenue, that was known by then."""
        weights = self.factor.panel.product_shares
        missed = weights @ (self.learnt[self._refit_before(period)] - self.final) ** 2
        return max(1 - float(missed) / max(float(weights @ self.final**2), 1e-12), 0.0)

    def chart(self, study: Study, period: int) -> go.Figure:
        """Draw the loadings in `period` as bars, with a mark where all of history puts each."""
        final = self._rows(study, self.final)
        weight = final["loading"].abs() * np.sqrt(final["share"])
        final = final.loc[weight.nlargest(BARS).index].sort_values("loading", ascending=False)
        path = {
            start: self._rows(study, loadings)["loading"][final.index]
            for start, loadings in self.learnt.items()
        }
        then = path[self._refit_before(period)]
        name = wording.name(study.factors, self.factor, study.factor_names)
        chart = theme.figure(
            f"“{name}”: {self.share_learnt(period):.0%} learned",
            f"HiCCAB's loadings in {formats.period_phrase(study.history, period)}.",
            x="Loading",
            height=bar_height(len(final)),
        )
        colours = np.where(then >= 0, theme.ACCENT, theme.NEGATIVE)
        add_rows(chart, then, name="Learned so far", marker_color=colours, showlegend=False)
        chart.add_scatter(
            x=final["loading"],
            y=np.arange(len(final)),
            name="With all of history",
            mode="markers",
            marker={"symbol": "diamond", "size": 10, "color": theme.HISTORY},
            showlegend=True,
        )
        label_rows(chart, list(final["name"]))
        # One scale for every period, or the bars would not be seen to move.
        reach = 1.1 * np.abs([final["loading"], *path.values()]).max()
        chart.update_traces(hovertemplate="%{x:.2f}")
        return chart.update_xaxes(range=[-reach, reach], showgrid=True, zeroline=True)

    def _refit_before(self, period: int) -> int:
        return max(start for start in self.learnt if start <= period)

    def _rows(self, study: Study, loadings: Floats) -> pd.DataFrame:
        """Return the loadings by the attributes that the factor's name uses, or by product."""
        named = [each for leaning in self.factor.leanings for each in leaning.sets]
        if any(each.form == "product" for each in named):
            return listing.by_product(study.factors, loadings)
        kinds = listing.by_attribute(study.factors, loadings)
        return kinds[kinds["group"].isin([each.kind for each in named])]
