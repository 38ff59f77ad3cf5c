"""The factors of the fitted Θ̂, together with those that only the search of history finds."""

from dataclasses import replace

import numpy as np

from hicoab_core.evidence.fit import Fit
from hicoab_core.factors.baseline import fit_baseline
from hicoab_core.factors.factor import Factor, Untold
from hicoab_core.factors.finding import Factors, largest
from hicoab_core.factors.layout import ThetaLayout
from hicoab_core.factors.panels import correlation
from hicoab_core.factors.rotation import rotated_loadings
from hicoab_core.factors.store_responses import StoreResponse, find_responses
from hicoab_core.sales.history import Offers

# Two factors tell one story if the correlations of their products, and of their places or times,
# multiply to this much.
_SAME_STORY = 0.4


def with_theta(searched: Factors, fit: Fit, offers: Offers) -> Factors:
    """Return Θ̂'s factors in words, with any from the search that they do not already tell."""
    layout = ThetaLayout(fit.model, searched.history, offers)
    told: list[Factor] = []
    untold: list[Untold] = []
    for reader in searched.readers():
        panel = reader.panel
        refits = [layout.tastes(panel, draw) for draw in fit.theta_draws]
        for loadings in rotated_loadings(panel, layout.tastes(panel), refits):
            earlier = [factor for factor in told if factor.panel is panel]
            factor = reader.worded(loadings, earlier) if loadings.steady else None
            if factor is None or _is_redundant(factor, earlier, searched):
                untold.append(Untold(panel, loadings))
            else:
                told.append(factor)
    only_searched = []
    for factor in searched.searched:
        likeness = [_likeness(factor, other) for other in told]
        if max(likeness, default=0.0) < _SAME_STORY:
            only_searched.append(factor)
        else:
            at = int(np.argmax(likeness))
            told[at] = replace(told[at], replaces=(*told[at].replaces, factor))
    return replace(
        searched,
        found=largest(told + only_searched),
        responses=_responses(searched, layout, fit, offers),
        untold=tuple(sorted(untold, key=lambda each: -each.strength)),
    )


def _is_redundant(factor: Factor, earlier: list[Factor], searched: Factors) -> bool:
    """Whether Θ̂ has told this story already, or the search tells it in words that hold better."""
    steadier = [] if factor.steady else [each for each in searched.searched if each.steady]
    return any(_likeness(factor, other) >= _SAME_STORY for other in earlier + steadier)


def _responses(
    searched: Factors, layout: ThetaLayout, fit: Fit, offers: Offers
) -> tuple[StoreResponse, ...]:
    if not (searched.places.conditions and searched.places.sold.any()):
        return ()
    # The search does not keep its baseline, which has several numbers for every line.
    base = fit_baseline(searched.history, offers)
    found = find_responses(searched.places, base, layout, fit.theta_draws)
    return tuple(sorted(found, key=lambda response: -response.money))


def _likeness(first: Factor, second: Factor) -> float:
    """Return how nearly some claim of one factor is a claim of the other, from −1 to 1."""
    if first.panel is not second.panel:
        return 0.0
    rows, products = first.panel.sold.sum(axis=1), first.panel.product_shares
    return max(
        float(
            correlation(one.members, two.members, products)
            * correlation(one.rises, two.rises, rows)
        )
        for one in first.leanings
        for two in second.leanings
    )
