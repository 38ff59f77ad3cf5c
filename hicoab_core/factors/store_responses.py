"""Where shoppers answer more to a price cut or a promotion: a factor of Θ̂ that is no taste."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Floats, Ints, sum_by
from hicoab_core.demand.terms import PRICE
from hicoab_core.factors.baseline import Baseline, newton_step
from hicoab_core.factors.conditions import Condition, Shape
from hicoab_core.factors.describing import Profile, named_ends
from hicoab_core.factors.factor import BORNE_OUT, End, FactorLoadings
from hicoab_core.factors.layout import LOG_PRICE_CUT, ThetaLayout
from hicoab_core.factors.panels import FOLDS, SharePanel, quarters
from hicoab_core.factors.rotation import rotated_loadings
from hicoab_core.factors.search import LogMultiples

# The chance of a false response, over all moves and conditions.
_ALPHA = 0.005
# A smaller gap between the ends, in log sales, changes no decision. It is 0.3 in elasticity.
_LEAST_GAP = 0.03


@dataclass(frozen=True, eq=False)
class StoreResponse:
    """Locations `at` one end of `condition` answer more to `move` than those `against` it.

    `move` is a lever's heading, or `PRICE.name` for a 10% cut. With it, a product sells `multiple`
    times what the chain's usual response would give at the one end, and `contrast` times at the
    other. `money` is that excess in an average period. `folds_agreeing` counts the quarters of
    history that show the gap.
    """

    move: str
    panel: SharePanel
    condition: Condition
    shape: Shape
    at: End
    multiple: float
    against: End
    contrast: float
    money: float
    folds_agreeing: int
    loadings: FactorLoadings

    @property
    def steady(self) -> bool:
        return self.folds_agreeing == FOLDS


def find_responses(
    places: SharePanel, base: Baseline, layout: ThetaLayout, draws: Sequence[Floats] | Floats
) -> Iterator[StoreResponse]:
    """Yield the leading factor of each move's rows of Θ̂, where the sales bear it out.

    Θ̂ is shrunk towards locations' attributes, so it cannot vouch for them. The test is on each
    location's own measured response, with locations as the units of evidence.
    """
    count, fold = len(places.sold), quarters(base, base.period.max() + 1)[base.period]
    slopes = _own_slopes(base, base.location, count)
    by_fold = _own_slopes(base, fold * count + base.location, FOLDS * count)
    for number, (move, values) in enumerate(base.moves.items()):
        table = layout.responses(places, move)
        refits = [layout.responses(places, move, draw) for draw in draws]
        leading = rotated_loadings(places, table, refits, responses=True)
        if not (leading and leading[0].steady):
            continue
        loadings = leading[0].signed(places.product_shares @ leading[0].products)
        step = LOG_PRICE_CUT if move == PRICE.name else 1.0
        measured = step * slopes[number]
        precision = sum_by(base.location, values**2 * base.mean, count)
        # Locations differ by more than their sampling error, so a large one counts little more.
        weights = precision / (precision + np.median(precision) + 1e-12)
        shapes = [(each, shape) for each in places.conditions for shape in each.shapes]
        condition, shape = min(shapes, key=lambda it: it[1].log_p_value(loadings.levels, weights))
        tests = len(base.moves) * len(places.conditions)
        if shape.log_p_value(measured, weights) > np.log(_ALPHA / tests):
            continue
        profile = Profile.of_loadings(LogMultiples.of(places), loadings.levels, weights, shape)
        at, against = named_ends(condition, shape, *profile.ends(cyclic=False))
        if not (at.rows.any() and against.rows.any()):
            continue
        ends = np.array([at.rows, against.rows]) * (precision + 1e-12)
        ends /= ends.sum(axis=1, keepdims=True)
        more, less = ends @ measured
        if more - less < _LEAST_GAP or more <= 0:
            continue
        gaps = step * by_fold[number].reshape(FOLDS, count) @ (ends[0] - ends[1])
        promoted = (base.mean * np.maximum(values / step, 0)) @ at.rows[base.location]
        yield StoreResponse(
            move=move,
            panel=places,
            condition=condition,
            shape=shape,
            at=at,
            multiple=float(np.exp(more)),
            against=against,
            contrast=float(np.exp(less)),
            money=float(more * promoted / len(np.unique(base.period))),
            folds_agreeing=int(np.sum(gaps >= BORNE_OUT * (more - less))),
            loadings=loadings,
        )


def _own_slopes(base: Baseline, group: Ints, count: int) -> Floats:
    """Return each group's slope on each move beyond the baseline's, as (moves, groups)."""
    moves = np.array(list(base.moves.values()))
    dispersion = np.full(count, np.mean(base.dispersion[base.product]))
    start = np.zeros((len(moves), count))
    return newton_step(start, moves, group, base.revenue, base.mean, dispersion)
