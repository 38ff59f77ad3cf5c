"""Where shoppers answer more to a price cut or a promotion: a factor of Θ̂ that is no taste."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from hicoab_core.arrays import Floats, sum_by
from hicoab_core.demand.terms import PRICE
from hicoab_core.factors.baseline import Baseline
from hicoab_core.factors.conditions import Condition, Shape
from hicoab_core.factors.describing import Profile, named_ends
from hicoab_core.factors.factor import BORNE_OUT, End, FactorLoadings
from hicoab_core.factors.layout import LOG_PRICE_CUT, ThetaLayout
from hicoab_core.factors.panels import FOLDS, SharePanel, quarters
from hicoab_core.factors.rotation import rotated_loadings
from hicoab_core.factors.search import LogMultiples

# The chance of a false response, over all moves and conditions.
_ALPHA = 0.005
# A smaller gap between the two ends, in log sales, would change no decision.
_LEAST_GAP = 0.04


@dataclass(frozen=True, eq=False)
class Response:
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
) -> Iterator[Response]:
    """Yield the leading factor of each move's rows of Θ̂, where the sales bear it out.

    Θ̂ is shrunk towards locations' attributes, so it cannot vouch for them. The test is on each
    location's own measured response, with locations as the units of evidence.
    """
    scores, information = _normal_equations(base, len(places.sold))
    slopes = _solved(scores.sum(axis=0), information.sum(axis=0))
    by_fold = _solved(scores, information)
    for number, (move, values) in enumerate(base.moves.items()):
        table = layout.responses(places, move)
        refits = [layout.responses(places, move, draw) for draw in draws]
        leading = rotated_loadings(places, table, refits, responses=True)
        if not (leading and leading[0].steady):
            continue
        loadings = leading[0].signed(places.product_shares @ leading[0].products)
        step = LOG_PRICE_CUT if move == PRICE.name else 1.0
        measured, precision = step * slopes[:, number], information[..., number, number].sum(axis=0)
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
        gaps = step * by_fold[..., number] @ (ends[0] - ends[1])
        promoted = (base.mean * np.maximum(values / step, 0)) @ at.rows[base.location]
        yield Response(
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


def _normal_equations(base: Baseline, locations: int) -> tuple[Floats, Floats]:
    """Return the Poisson score and information for a location's own slope on each move.

    Their shapes are (folds, locations, moves) and (folds, locations, moves, moves).
    """
    moves, size = list(base.moves.values()), FOLDS * locations
    key = quarters(base, base.period.max() + 1)[base.period] * locations + base.location
    dispersion = base.dispersion[base.product]
    missed, weight = (base.revenue - base.mean) / dispersion, base.mean / dispersion
    scores = np.column_stack([sum_by(key, move * missed, size) for move in moves])
    information = np.empty((size, len(moves), len(moves)))
    for row, column in combinations_with_replacement(range(len(moves)), 2):
        total = sum_by(key, moves[row] * moves[column] * weight, size)
        information[:, row, column] = information[:, column, row] = total
    shape = FOLDS, locations, len(moves)
    return scores.reshape(shape), information.reshape(*shape, len(moves))


def _solved(scores: Floats, information: Floats) -> Floats:
    """Return the slopes from one Newton step, under a standard normal prior."""
    return np.linalg.solve(information + np.eye(scores.shape[-1]), scores[..., None])[..., 0]
